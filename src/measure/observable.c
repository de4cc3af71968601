#include "measure/observable.h"

#include <math.h>
#include <stdio.h>

// In the order of --help, which is also the order in which a job measures them.
#define OBSERVABLES(ROW)                                                                           \
    ROW("pion", meson_observable)                                                                  \
    ROW("pcac", meson_observable)                                                                  \
    ROW("condensate", condensate_observable)                                                       \
    ROW("log-det", log_det_observable)                                                             \
    ROW("trace", trace_observable)                                                                 \
    ROW("sea-sign", sea_sign_observable)                                                           \
    ROW("eta", eta_observable)                                                                     \
    ROW("mesons", channels_observable)                                                             \
    ROW("two-pions", channels_observable)                                                          \
    ROW("wilson-loops", loop_observable)                                                           \
    ROW("spectrum", spectrum_observable)                                                           \
    ROW("modes", modes_observable)                                                                 \
    ROW("index", index_observable)                                                                 \
    ROW("propagator", propagator_observable)                                                       \
    ROW("free-pion", free_pion_observable)

#define DECLARE(name, observable) extern const Observable observable;
OBSERVABLES(DECLARE) // NOLINT(readability-redundant-declaration)

const Observable *observable_at(int place) {
#define ADDRESS(name, observable) &(observable),
    static const Observable *const observables[] = {OBSERVABLES(ADDRESS) NULL};
    return observables[place];
}

const char *observable_name(int place) {
#define NAME(name, observable) name,
    static const char *const names[] = {OBSERVABLES(NAME) NULL};
    return names[place];
}

const Observable *observable_named(const char *name) {
    for (int i = 0; observable_at(i); i++)
        if (strcmp(observable_at(i)->name, name) == 0)
            return observable_at(i);
    return NULL;
}

bool observable_shape(const Observable *observable, const MeasureOptions *options, int place,
                      Shape *shape) {
    if (observable->shape)
        return observable->shape(options, place, shape);
    *shape = place < COUNT_OF(observable->shapes) ? observable->shapes[place] : (Shape){0};
    return *shape->name;
}

size_t observable_size(const Observable *observable, const MeasureOptions *options) {
    size_t size = 0;
    Shape shape;
    for (int place = 0; observable_shape(observable, options, place, &shape); place++)
        size += shape_size(&shape);
    return size;
}

static void add_column(Table *table, const char *title, char kind) {
    const size_t length = strlen(table->header);
    snprintf(table->header + length, sizeof table->header - length, ",%s", title);
    table->cells[strlen(table->cells)] = kind;
}

Table observable_table(const Observable *observable) {
    static const Table correlators = {"correlators", "config,m0,observable,t,value",
                                      .cells = "cmnag"};
    if (observable->table.name)
        return observable->table;
    // The columns must not depend on the job, so they come from options that allow every array.
    MeasureOptions options = {{4, 4}, .action = &twisted_action};
    for (int i = 0; i < EFFORT_COUNT; i++)
        options.effort.of[i] = 1;
    Shape widest = {0};
    bool is_complex = false;
    Shape shape;
    for (int place = 0;
         is_in_table(observable, place) && observable_shape(observable, &options, place, &shape);
         place++) {
        widest = axis_count(&shape) > axis_count(&widest) ? shape : widest;
        is_complex |= shape.is_complex;
    }
    if (!is_complex && axis_count(&widest) == (last_axis_if(&widest, TIME_AXIS) != NULL))
        return correlators;
    Table table = {observable->name, "config,m0,observable", .cells = "cmn"};
    for (int i = 0; i < axis_count(&widest); i++)
        add_column(&table, widest.axes[i].name, 'a');
    add_column(&table, is_complex ? "re" : "value", 'g');
    if (is_complex)
        add_column(&table, "im", 'G');
    return table;
}

const Elimination *eliminate_for(const MeasureContext *context, Measurement *m) {
    Elimination *e = context->elimination;
    dirac_set_mass(context->dirac, m->mass);
    if (e->links_version != context->dirac->links->version || e->mass != m->mass)
        e->log_det = e->with_inverse ? determinant_invert(e->determinant)
                                     : determinant_evaluate(e->determinant);
    e->links_version = context->dirac->links->version;
    e->mass = m->mass;
    if (context->dirac->action->is_dense && isnan(e->log_det.log_modulus))
        m->failure = stop_reason_name(STOP_SINGULAR_KERNEL);
    return e;
}

bool finish_with(const MeasureContext *context, Measurement *m, const double *values, size_t count,
                 Error *error) {
    numbers_append(&m->values, count, values, error);
    return m->is_finished = all_succeeded(context->gauge->lattice->grid.comm, error);
}
