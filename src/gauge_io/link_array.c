#include "gauge_io/link_array.h"

#include "base/memory.h"
#include "gauge_io/gauge_order.h"

#include <ctype.h>
#include <inttypes.h>
#include <math.h>
#include <string.h>

enum { MOST_NAMES = 10, LONGEST_NAME = 60 };

// No extent of a lattice is 2, so the shape shows which axis is mu. -1 if none can be.
static int mu_axis_of(const LinkArray *array) {
    for (int axis = 0; axis < 3; axis++)
        if (array->shape[1 + axis] == 2)
            return axis;
    return -1;
}

static int64_t extent_along(const LinkArray *array, GaugeAxes axes, int direction) {
    return array->shape[1 + axis_along(axes, direction)];
}

static bool has_size(const LinkArray *array, GaugeAxes axes, const int size[2]) {
    return extent_along(array, axes, X) == size[X] && extent_along(array, axes, Y) == size[Y];
}

bool link_array_set_shape(LinkArray *array, int dimensions, const int64_t *extents, Error *error) {
    if (dimensions == 3 || dimensions == 4) {
        array->shape[0] = 1;
        memcpy(array->shape + BOX_AXES - dimensions, extents, (size_t)dimensions * sizeof *extents);
        const GaugeAxes axes = {.mu_axis = mu_axis_of(array)};
        if (axes.mu_axis >= 0 && array->shape[0] > 0)
            return lattice_check_size(extent_along(array, axes, X), extent_along(array, axes, Y),
                                      error);
    }
    Phrase shape = {""};
    for (int i = 0; i < dimensions; i++)
        shape = path_of("%s%s%" PRId64, shape.text, i ? ", " : "", extents[i]);
    return FAIL(error,
                "its shape is (%s), but it must be (2, ny, nx) or (n, 2, ny, nx), or such a shape "
                "in the order of gauge.axes",
                shape.text);
}

// Turns complex links into angles, in place. One that is not of modulus 1 is refused by its index.
static bool take_phases(Box box, double *values, Error *error) {
    const int64_t *start = box.start;
    const int64_t *count = box.count;
    for (int64_t i = 0; i < box_entries(box); i++) {
        const double re = values[2 * i];
        const double im = values[2 * i + 1];
        if (!(fabs(hypot(re, im) - 1) <= UNIT_MODULUS))
            return FAIL(error,
                        "the link at [%" PRId64 ", %" PRId64 ", %" PRId64 "] of field %" PRId64
                        " is %g%+gi, whose modulus is not 1",
                        start[1] + i / count[3] / count[2], start[2] + i / count[3] % count[2],
                        start[3] + i % count[3], start[0] + 1, re, im);
        values[i] = atan2(im, re);
    }
    return true;
}

// The angles of a rectangle of one field, in the file's order, for free(). NULL after a failure.
static double *read_rectangle(LinkArray *array, GaugeAxes axes, int64_t index, const int origin[2],
                              const int extent[2], Error *error) {
    Box box = {{index, 0, 0, 0}, {1, 2, 2, 2}};
    for (int mu = X; mu <= Y; mu++) {
        box.start[1 + axis_along(axes, mu)] = origin[mu];
        box.count[1 + axis_along(axes, mu)] = extent[mu];
    }
    double *values = allocate((size_t)box_entries(box),
                              array->is_complex ? sizeof(Complex) : sizeof(double), error);
    if (values && array->read_box(array, box, values, error) &&
        (!array->is_complex || take_phases(box, values, error)))
        return values;
    free(values);
    return NULL;
}

bool link_array_read(LinkArray *array, GaugeAxes axes, int64_t index, const Lattice *lattice,
                     double *angles, Error *error) {
    if (mu_axis_of(array) != axes.mu_axis || !has_size(array, axes, lattice->size) ||
        index >= array->shape[0])
        return FAIL(error, "it changed while it was being read");
    double *values = read_rectangle(array, axes, index, lattice->origin, lattice->local, error);
    if (!values)
        return false;
    const AxesStrides strides = axes_strides(axes, lattice->local);
    for (int mu = X; mu <= Y; mu++)
        for (int y = 0; y < lattice->local[Y]; y++)
            for (int x = 0; x < lattice->local[X]; x++)
                *angles++ = values[link_offset(strides, mu, x, y)];
    free(values);
    return true;
}

// The plaquette only shows whether mu = 0 points along the slower of the two lattice axes. Orders
// that agree in this are mirror images, and only the user knows which axis is time.
static bool mu0_is_slow(GaugeAxes axes) {
    return axes.x_before_y != axes.time_first;
}

typedef struct {
    LinkSample by_mu0_is_slow[2];
    bool ends_in_zeros; // the last field of a stack is the unit field, and the others are not
} StackSample;

static bool sample_stack(LinkArray *array, StackSample *stack, Error *error) {
    Reading reading = {.axes.mu_axis = mu_axis_of(array)};
    for (int mu = X; mu <= Y; mu++) {
        const int64_t whole = extent_along(array, reading.axes, mu);
        reading.extent[mu] = (int)MINIMUM(whole, SAMPLE_EXTENT);
        reading.is_periodic[mu] = whole <= SAMPLE_EXTENT;
    }
    const int sites = reading.extent[X] * reading.extent[Y];
    const int64_t fields = MINIMUM(array->shape[0], SAMPLE_SITES / sites);
    int zero_fields = 0;
    for (int64_t i = 1; i <= fields; i++) {
        const int64_t index = array->shape[0] / fields * i + array->shape[0] % fields * i / fields;
        double *angles =
            read_rectangle(array, reading.axes, index - 1, (int[]){0, 0}, reading.extent, error);
        if (!angles)
            return false;
        for (int slow = 0; slow < 2; slow++) {
            reading.axes.time_first = slow;
            sample_add(&stack->by_mu0_is_slow[slow], angles, 2 * (size_t)sites, reading);
        }
        bool is_zero = true;
        for (int link = 0; link < 2 * sites; link++)
            is_zero &= angles[link] == 0;
        zero_fields += is_zero;
        stack->ends_in_zeros = is_zero && zero_fields < fields;
        free(angles);
    }
    return true;
}

// "gauge.axes = ..." with each order that fits the shape, the size if there is one, and the links.
static Phrase fitting_axes(const LinkArray *array, const int size[2], const LinkSample samples[2]) {
    Phrase list = {""};
    bool names_time = false;
    for (int number = 0; number < AXES_ORDERS; number++) {
        const GaugeAxes axes = axes_numbered(number);
        const bool slow = mu0_is_slow(axes);
        if (axes.mu_axis != mu_axis_of(array) || (size[X] > 0 && !has_size(array, axes, size)) ||
            evidence_for(samples[!slow], samples[slow]) != NO_EVIDENCE)
            continue;
        list = path_of("%s%s%s", list.text, *list.text ? " or " : "", axes_name(axes));
        names_time |= axes.time_first;
    }
    return phrase("gauge.axes = %s%s", list.text, names_time ? " (with t, mu = 0 is time)" : "");
}

void link_array_judge(GaugeAxes axes, const char *fitting, GaugeFileInfo *info, Error *error) {
    const Evidence evidence = evidence_for(info->transposed, info->as_read);
    if (evidence == NO_EVIDENCE)
        return;
    const Phrase finding =
        phrase("the plaquette is only %.2f, but it is %.2f with %s",
               sample_plaquette(info->as_read), sample_plaquette(info->transposed), fitting);
    if (evidence == CERTAINLY && !axes.is_given)
        error_set(error, "with the axes %s %s", axes_name(axes), finding.text);
    else
        warnings_add(&info->warnings, "with the axes %s %s", axes_name(axes), finding.text);
}

bool link_array_probe(LinkArray *array, GaugeAxes axes, GaugeFileInfo *info, Error *error) {
    StackSample stack = {0};
    if (!sample_stack(array, &stack, error) || (array->verify && !array->verify(array, error)))
        return false;
    const LinkSample *samples = stack.by_mu0_is_slow;
    const int wanted[2] = {info->size[X], info->size[Y]};
    const GaugeAxes by_shape = {mu_axis_of(array), .x_before_y = axes.x_before_y};
    info->count = array->shape[0];
    for (int mu = X; mu <= Y; mu++)
        info->size[mu] = (int)extent_along(array, by_shape, mu);
    const bool size_fits = wanted[X] == 0 || has_size(array, by_shape, wanted);
    if (!size_fits && !has_size(array, by_shape, (int[]){wanted[Y], wanted[X]}))
        return true; // no order gives that size, which the caller reports
    const Phrase fitting = fitting_axes(array, wanted, samples);
    if (!size_fits || by_shape.mu_axis != axes.mu_axis)
        return FAIL(error,
                    "a field of shape (%" PRId64 ", %" PRId64 ", %" PRId64 ") does not have the "
                    "axes %s%s; it fits %s",
                    array->shape[1], array->shape[2], array->shape[3], axes_name(axes),
                    size_fits ? "" : phrase(" on a %d x %d lattice", wanted[X], wanted[Y]).text,
                    fitting.text);
    info->as_read = samples[mu0_is_slow(axes)];
    info->transposed = samples[!mu0_is_slow(axes)];
    link_array_judge(axes, fitting.text, info, error);
    if (stack.ends_in_zeros)
        warnings_add(&info->warnings,
                     "its last field is all zeros; was the stack filled to its end?");
    return !error->failed;
}

static void add_name(ArrayNames *names, const char *name) {
    names->last = path_of("%s", name);
    Path shown = path_of("%.*s", LONGEST_NAME, name);
    for (char *c = shown.text; *c; c++)
        *c = iscntrl((unsigned char)*c) ? '?' : *c;
    if (++names->count <= MOST_NAMES + 1)
        names->list = path_of("%s%s%s", names->list.text, names->count > 1 ? ", " : "",
                              names->count <= MOST_NAMES ? shown.text : "...");
}

void array_choice_add(ArrayChoice *choice, const char *name, bool may_hold_fields) {
    add_name(&choice->all, name);
    if (may_hold_fields)
        add_name(&choice->fitting, name);
}

const char *array_choice_make(const ArrayChoice *choice, const char *wanted, Error *error) {
    const ArrayNames *all = &choice->all;
    const ArrayNames *fitting = &choice->fitting;
    if (all->count == 0)
        error_set(error, "it holds no array");
    else if (wanted)
        error_set(error, "gauge.dataset is '%s', but its arrays are %s", wanted, all->list.text);
    else if (fitting->count > 1)
        error_set(error,
                  "%" PRId64 " of its arrays have a field's shape (%s); name one in gauge.dataset",
                  fitting->count, fitting->list.text);
    else if (fitting->count == 0 && all->count > 1)
        error_set(error,
                  "none of its arrays (%s) has a field's shape, such as (n, 2, ny, nx) with even "
                  "ny and nx",
                  all->list.text);
    return error->failed ? NULL : (fitting->count == 1 ? fitting : all)->last.text;
}
