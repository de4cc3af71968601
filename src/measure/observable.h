// An observable takes a field and gives an array of numbers. It knows no file, setting or table.
// Each is one Observable and one row of the table in observable.c.
#ifndef SCHWINGER_MEASURE_OBSERVABLE_H
#define SCHWINGER_MEASURE_OBSERVABLE_H

#include "base/extent.h"
#include "base/series.h"
#include "inverter/inverter.h"
#include "measure/measurement.h"
#include "measure/workspace.h"

typedef struct {
    int size[2]; // of the lattice
    Extent extent;
    uint64_t seed;    // of the noise vectors
    double tolerance; // of the solves
    bool lacks_axial; // the action has no FEATURE_AXIAL, so there is no series pcac
    bool has_twist;   // so the condensate also has a part along Sigma_3
    // The fermions in the weight of the fields, whose action is NULL unless it can be negative.
    DiracOptions sea;
    double sea_mass;
} MeasureOptions;

// The field to measure on, and the means to do it. The caller owns all of this.
typedef struct {
    MeasureOptions options;
    const Gauge *gauge;
    uint32_t config; // the field's number, which picks its noise vectors
    StopCheck stop;
    // If the observable has fermions: the operator with this field loaded, and VECTOR_COUNT
    // vectors.
    Dirac *dirac;
    Vector *vectors;
    Inverter *inverter;     // if it solves
    MeasureWorkspace *work; // if it needs Fourier transforms or exact values
    // Unless NULL, this is called after each part, where a measurement can be saved without
    // vectors.
    bool (*after_part)(void *listener, const Measurement *m, Error *error);
    void *listener;
} MeasureContext;

typedef enum {
    ON_EACH_FIELD,
    AT_EACH_MASS,      // and on each field
    AT_EACH_MASS_ONCE, // because it does not depend on the field
} Schedule;

typedef struct {
    const char *name; // of its stored results, so it never changes
    Schedule schedule;
    // Collective. Finishes the measurements in their order. False after a failure or a stop.
    // `count` is 1 unless the observable spans masses.
    bool (*measure)(const MeasureContext *context, Measurement *each, int count, Error *error);
    // The series that the values consist of, one after the other; false past the last. NULL if the
    // values are no series.
    bool (*series)(const MeasureOptions *options, int place, SeriesShape *shape);

    // All that follows may be left out.
    bool depends_on[EXTENT_COUNT];
    bool needs[FEATURE_COUNT]; // of the fermion action
    bool has_fermions;
    bool spans_masses; // it takes all masses at once, because they share some of the work
    // It allocates fields of its own. `measure` is then called in a dry run too, where it must
    // return once it has allocated them.
    bool has_workspace;
    int64_t (*solves)(const MeasureOptions *options, const FermionAction *action); // at each mass
    bool (*needs_fourier)(const MeasureOptions *options);
    ExactNeed exact; // what it takes from the elimination, on lattices that are small enough
    // Fails, with a remedy, if it cannot be measured in this way.
    bool (*check)(const MeasureOptions *options, const FermionAction *action, Error *error);
} Observable;

// Values that are no series:
extern const Observable spectrum_observable;   // alpha_min and lambda_min; NaN if not found
extern const Observable propagator_observable; // [kx][ky][scalar, vector_x, vector_y]
// Others that have input keys of their own:
extern const Observable meson_observable, condensate_observable, loop_observable,
    log_det_observable, eta_observable, index_observable, sea_sign_observable;

// The observables under the names that users give, some under two. Both are NULL past the last.
const Observable *observable_at(int place);
const char *observable_name(int place);

// Collective. The elimination of D on this field at the mass of `m`. If the overlap operator is not
// defined on the field, this marks `m` as failed.
const Elimination *eliminate_for(const MeasureContext *context, Measurement *m);

enum { MAX_LOOP = 32 };

// A loop longer than half the lattice would be a shorter one around the other side of the torus.
static inline int longest_loop(const int size[2], int64_t wanted) {
    return (int)MINIMUM(wanted, MINIMUM(size[X], size[Y]) / 2);
}

// Of all of an observable's series together.
size_t series_value_count(const Observable *observable, const MeasureOptions *options);

#endif
