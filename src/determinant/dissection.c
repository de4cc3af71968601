#include "determinant/dissection.h"

#include "determinant/leaf.h"

#include <math.h>
#include <string.h>

// Where the factors of a front lie, and its b_1 in a solve (front_kernels.h).
typedef struct {
    size_t forward, back, order, row;
} Place;

struct Dissection {
    const FrontKernels *kernels;
    SystemShape system;
    Complex *fronts; // a stack, with a front for each level of halving
    bool *row_marks;
    // The fronts follow each other in the order of their elimination. Without the inverse there is
    // only room for one `order`, and nothing of the rest.
    FrontFactors factors;
    Complex *reduced; // each b_1, except on the leaves, where it takes the place of b
    Complex *work;
    Place end;
};

// The state of one pass through the regions.
typedef struct {
    const Dissection *dissection;
    const Stencil *stencils;
    SiteInverse *inverse;
    Columns columns;
    StopCheck stop;
    Place place;
    // So far, 1 / det = mantissa * 2^exponent.
    Complex mantissa;
    int64_t exponent;
    double largest_reciprocal; // of a pivot
} Pass;

enum { SITES_BETWEEN_STOP_CHECKS = 64 * 64 };

static void step_past(Place *place, const Region *r) {
    place->forward += front_forward_size(&r->front);
    place->back += front_back_size(&r->front);
    place->order += front_order_size(&r->front);
    place->row += is_leaf(r) ? 0 : (size_t)r->front.pivots;
}

static void step_back_to(Place *place, const Region *r) {
    place->forward -= front_forward_size(&r->front);
    place->back -= front_back_size(&r->front);
    place->order -= front_order_size(&r->front);
    place->row -= is_leaf(r) ? 0 : (size_t)r->front.pivots;
}

static FrontFactors factors_at(const Pass *pass) {
    const FrontFactors all = pass->dissection->factors;
    const Place at = pass->place;
    return all.back
               ? (FrontFactors){all.forward + at.forward, all.back + at.back, all.order + at.order}
               : all;
}

static void multiply_mantissa(Pass *pass, Complex factor) {
    pass->largest_reciprocal =
        MAXIMUM(pass->largest_reciprocal, fabs(creal(factor)) + fabs(cimag(factor)));
    const Complex z = pass->mantissa * factor;
    const double size = fabs(creal(z)) + fabs(cimag(z));
    pass->mantissa = z;
    if (size < 0x1p-16 || size > 0x1p16) {
        int exponent;
        frexp(size, &exponent);
        pass->mantissa = CMPLX(ldexp(creal(z), -exponent), ldexp(cimag(z), -exponent));
        pass->exponent += exponent;
    }
}

static void clear_front(const Region *r) {
    memset(r->front.entries, 0, front_size(r) * sizeof(Complex));
}

static bool eliminate(Pass *pass, const Region *r) {
    const Dissection *dissection = pass->dissection;
    if (is_leaf(r)) {
        clear_front(r);
        leaf_set_rows(r, pass->stencils);
    }
    for (Side half = BACKWARD; !is_leaf(r) && half <= FORWARD; half++) {
        const Region part = half_of(r, half);
        if (!eliminate(pass, &part))
            return false;
        copy_half(r, &part, half, INTO_WHOLE);
    }
    if (r->extent[X] * r->extent[Y] >= SITES_BETWEEN_STOP_CHECKS && must_abandon(pass->stop))
        return false;
    if (dissection->kernels->eliminate(&r->front, factors_at(pass), dissection->row_marks) !=
        is_joining_odd(r))
        pass->mantissa = -pass->mantissa;
    step_past(&pass->place, r);
    for (int j = 0; j < r->front.pivots; j++)
        multiply_mantissa(pass, front_row(&r->front, j)[j]);
    return true;
}

// Takes the fronts in the reverse order of their elimination.
static void differentiate(Pass *pass, const Region *r) {
    step_back_to(&pass->place, r);
    pass->dissection->kernels->differentiate(&r->front, factors_at(pass), pass->dissection->work);
    if (is_leaf(r))
        leaf_read_inverse(r, pass->stencils, pass->inverse);
    for (int half = FORWARD; !is_leaf(r) && half >= BACKWARD; half--) {
        const Region part = half_of(r, (Side)half);
        clear_front(&part);
        copy_half(r, &part, (Side)half, INTO_HALF);
        differentiate(pass, &part);
    }
}

// The hops are of order 1, so rounding moves a singular value by about epsilon. If its mode is
// spread over n unknowns, a singular value shows as a pivot that is about n times as large.
static bool is_singular(const Pass *pass) {
    const SystemShape *system = &pass->dissection->system;
    const double unknowns = (double)system->components * system->size[X] * system->size[Y];
    return pass->mantissa == 0 || 4 * DBL_EPSILON * unknowns * pass->largest_reciprocal >= 1;
}

bool dissection_eliminate(Dissection *dissection, const Stencil *stencils, StopCheck stop,
                          LogDet *log_det) {
    Pass pass = {dissection, stencils, .stop = stop, .mantissa = 1};
    const Region whole = whole_region(&dissection->system, dissection->fronts);
    if (!eliminate(&pass, &whole))
        return false;
    const double phase = 0 - carg(pass.mantissa);
    *log_det = is_singular(&pass)
                   ? (LogDet){-INFINITY, 0}
                   : (LogDet){-log(cabs(pass.mantissa)) - (double)pass.exponent * M_LN2,
                              phase == -M_PI ? M_PI : phase};
    return true;
}

void dissection_invert(Dissection *dissection, const Stencil *stencils, SiteInverse *inverse) {
    const Region whole = whole_region(&dissection->system, dissection->fronts);
    clear_front(&whole);
    differentiate(&(Pass){dissection, stencils, inverse, .place = dissection->end}, &whole);
}

static Complex *row_of(const Pass *pass, Complex *array, size_t row) {
    return array + row * (size_t)pass->columns.width;
}

static size_t bytes_of_rows(const Pass *pass, int rows) {
    return (size_t)rows * (size_t)pass->columns.width * sizeof(Complex);
}

// Copies between a front's first `pivots` rows and the place where they are kept.
typedef enum { FETCH, KEEP } Transport;

static void move_pivot_rows(const Pass *pass, const Region *r, Complex *rows, Transport transport) {
    const SystemShape *system = r->system;
    const int pieces = is_leaf(r) ? LEAF_EXTENT : 1;
    const int count = r->front.pivots / pieces;
    for (int y = 0; y < pieces; y++, rows = row_of(pass, rows, (size_t)count)) {
        const size_t site =
            (size_t)(r->origin[Y] + y) * (size_t)system->size[X] + (size_t)r->origin[X];
        Complex *kept = is_leaf(r)
                            ? row_of(pass, pass->columns.entries, site * (size_t)system->components)
                            : row_of(pass, pass->dissection->reduced, pass->place.row);
        memcpy(transport == KEEP ? kept : rows, transport == KEEP ? rows : kept,
               bytes_of_rows(pass, count));
    }
}

static bool is_zero(const Complex *entries, int count) {
    for (int i = 0; i < count; i++)
        if (entries[i] != 0)
            return false;
    return true;
}

// Sets `b` to the front's [b_1; b_2 - W b_1], and uses the room behind it for the halves. It is
// false if the region holds no source, as most do for points or time slices, which saves their
// arithmetic.
static bool substitute_forward(Pass *pass, const Region *r, Complex *b) {
    const Front *front = &r->front;
    Complex *behind = row_of(pass, b, (size_t)front->rows);
    bool has_source = false;
    if (is_leaf(r)) {
        move_pivot_rows(pass, r, b, FETCH);
        memset(row_of(pass, b, (size_t)front->pivots), 0,
               bytes_of_rows(pass, front->rows - front->pivots));
        has_source = !is_zero(b, front->pivots * pass->columns.width);
    }
    for (Side half = BACKWARD; !is_leaf(r) && half <= FORWARD; half++) {
        const Region part = half_of(r, half);
        const int rows = part.front.rows - part.front.pivots;
        has_source |= substitute_forward(pass, &part, behind);
        memcpy(row_of(pass, b, half == BACKWARD ? 0 : (size_t)(front->rows - rows)),
               row_of(pass, behind, (size_t)part.front.pivots), bytes_of_rows(pass, rows));
    }
    if (has_source)
        pass->dissection->kernels->substitute_forward(front, factors_at(pass), b,
                                                      pass->columns.width);
    move_pivot_rows(pass, r, b, KEEP);
    step_past(&pass->place, r);
    return has_source;
}

// `x` has a row for each column of the front, and holds the unknowns that cross the region's edge.
static void substitute_back(Pass *pass, const Region *r, Complex *x) {
    Complex *behind = row_of(pass, x, (size_t)r->front.columns);
    step_back_to(&pass->place, r);
    move_pivot_rows(pass, r, x, FETCH);
    pass->dissection->kernels->substitute_back(&r->front, factors_at(pass), x, pass->columns.width);
    if (is_leaf(r))
        move_pivot_rows(pass, r, x, KEEP);
    for (int half = FORWARD; !is_leaf(r) && half >= BACKWARD; half--) {
        const Region part = half_of(r, (Side)half);
        for (int s = 0; s < SIDES; s++)
            memcpy(row_of(pass, behind, (size_t)part.start[s]),
                   row_of(pass, x, (size_t)column_of_side(r, &part, (Side)half, s)),
                   bytes_of_rows(pass, 2 * part.outgoing[s]));
        substitute_back(pass, &part, behind);
    }
}

void dissection_solve(Dissection *dissection, Columns columns) {
    Pass pass = {dissection, .columns = columns};
    const Region whole = whole_region(&dissection->system, NULL);
    substitute_forward(&pass, &whole, dissection->work);
    substitute_back(&pass, &whole, dissection->work);
}

// The workspace that a region and all its parts need.
typedef struct {
    size_t fronts, unknowns, pivot_rows; // in complex numbers
    int rows;
} Room;

static Room room_for(const Region *r, Place *end) {
    const Front *front = &r->front;
    Room room = {.pivot_rows = (size_t)front->pivots * (size_t)front->columns, front->rows};
    for (Side half = BACKWARD; !is_leaf(r) && half <= FORWARD; half++) {
        const Region part = half_of(r, half);
        const Room needed = room_for(&part, end);
        room = (Room){MAXIMUM(room.fronts, needed.fronts), MAXIMUM(room.unknowns, needed.unknowns),
                      MAXIMUM(room.pivot_rows, needed.pivot_rows), MAXIMUM(room.rows, needed.rows)};
    }
    room.fronts += front_size(r);
    room.unknowns += (size_t)front->columns * WIDEST_COLUMNS;
    step_past(end, r);
    return room;
}

Dissection *dissection_create(const Lattice *lattice, const FermionAction *action,
                              bool with_inverse, Error *error) {
    static const FrontKernels *const kernels[ISA_COUNT] = KERNEL_TABLE(front_kernels_double);
    Dissection *self = owner_create(COMM_ALONE, sizeof *self, error);
    if (!self)
        return NULL;
    self->kernels = kernels[lattice->isa];
    self->system = (SystemShape){{lattice->size[X], lattice->size[Y]},
                                 action->components,
                                 action->has_rank_one_hops ? 1 : action->components};
    const Region whole = whole_region(&self->system, NULL);
    const Room room = room_for(&whole, &self->end);
    self->fronts = owned_field(self, room.fronts * sizeof(Complex), error);
    self->row_marks = owned_array(self, (size_t)room.rows, sizeof(bool), error);
    // No front has more pivots than that of the whole lattice.
    const size_t orders = with_inverse ? self->end.order : front_order_size(&whole.front);
    self->factors.order = owned_field(self, orders * sizeof(int), error);
    if (with_inverse) {
        self->factors.forward = owned_field(self, self->end.forward * sizeof(Complex), error);
        self->factors.back = owned_field(self, self->end.back * sizeof(Complex), error);
        self->reduced = owned_field(self, self->end.row * WIDEST_COLUMNS * sizeof(Complex), error);
        self->work =
            owned_field(self, MAXIMUM(room.unknowns, room.pivot_rows) * sizeof(Complex), error);
    }
    return owner_finish(self, error);
}
