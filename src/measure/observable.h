// An observable takes a field and gives arrays with named axes. It knows no file or setting.
// Each is one Observable and one row of the table in observable.c.
#ifndef SCHWINGER_MEASURE_OBSERVABLE_H
#define SCHWINGER_MEASURE_OBSERVABLE_H

#include "base/effort.h"
#include "base/shape.h"
#include "base/text.h"
#include "determinant/determinant.h"
#include "inverter/inverter.h"
#include "lattice/fourier.h"
#include "measure/measurement.h"
#include "measure/slice_propagator.h"

typedef struct {
    int size[2]; // of the lattice
    Effort effort;
    uint64_t seed;    // of the noise vectors
    double tolerance; // of the solves
    const FermionAction *action;
    // The fermions in the weight of the fields, whose action is NULL unless it can be negative.
    DiracOptions sea;
    double sea_mass;
    const double *masses; // all at which the fields are measured
    int mass_count;
    Form form; // of the user's operator
} MeasureOptions;

// The equation a x = b of the user's solves, on a lattice or for a matrix.
typedef struct {
    Operator *a, *adjoint;
    Vector b, noise; // both may be overwritten
    int restart;
} Equation;

// An observable needs nothing of the elimination, the determinant, or also entries of D^-1.
typedef enum { EXACT_NOTHING, EXACT_DETERMINANT, EXACT_INVERSE } ExactNeed;

// The elimination of D on the field in hand, which the observables at one mass share.
typedef struct {
    Determinant *determinant;
    bool with_inverse;
    // Of the latest elimination:
    int64_t links_version;
    double mass;
    LogDet log_det;
} Elimination;

// The field to measure on, and the means to do it. A Measurer (measurer.h) provides them.
typedef struct {
    MeasureOptions options;
    const Gauge *gauge;
    uint32_t config; // the field's number, which picks its noise vectors
    StopCheck stop;
    // If the observable has fermions: the operator with this field loaded, and VECTOR_COUNT
    // vectors.
    Dirac *dirac;
    Vector *vectors;
    Inverter *inverter;       // if it solves
    Elimination *elimination; // if it needs exact values
    Fourier *fourier;         // if it needs Fourier transforms, with room for one field
    Complex *scalars;
    SlicePropagator *slices;  // if it needs that
    const double *phases;     // of the transformation to Landau gauge, once it has been found
    const Equation *equation; // if it needs that. For a matrix there is then no field
    int further_masses; // if it spans masses: how many measurements follow `m`, to finish in order
    // Unless NULL, this is called after each part, where a measurement can be saved without
    // vectors.
    bool (*after_part)(void *listener, const Measurement *m, Error *error);
    // Unless NULL, these save a measurement with vectors of the observable's own, and load those
    // again when it carries on. They use its member `steps`. Loading is false if they are lost.
    bool (*save_vectors)(void *listener, Measurement *m, const Vector *vectors, int count,
                         bool only_if_due, Error *error);
    bool (*load_vectors)(void *listener, const Measurement *m, const Vector *vectors, int count);
    void *listener;
} MeasureContext;

typedef enum {
    ON_EACH_FIELD,
    AT_EACH_MASS,      // and on each field
    AT_EACH_MASS_ONCE, // because it does not depend on the field
    AT_A_FEW_MASSES,   // of the first field, to make pictures from. It is for companions
} Schedule;

typedef struct Observable Observable;
struct Observable {
    const char *name; // of its stored results, so it never changes
    Schedule schedule;
    // Collective. Finishes the measurement. False after a failure or a stop.
    bool (*measure)(const MeasureContext *context, Measurement *m, Error *error);
    // The arrays that the values consist of, one after the other. If they depend on the options,
    // give the function instead, which is false past the last.
    Shape shapes[4];
    bool (*shape)(const MeasureOptions *options, int place, Shape *shape);

    // All that follows may be left out.
    Table table; // in place of the one that observable_table would choose
    // Unless this is 0, only so many arrays become rows of the table. The others would make it too
    // long, and are stored for the analysis in a part that has the observable's name.
    int arrays_in_table;
    bool is_not_averaged; // over the ensemble
    bool has_values_if_failed;
    const Observable *companion; // which a job measures whenever it measures this one
    // Adds lines for the log that explain a finished measurement.
    void (*explain)(const MeasureContext *context, const Measurement *m, Text *lines);
    bool depends_on[EFFORT_COUNT];
    bool needs[FEATURE_COUNT]; // of the fermion action
    bool has_fermions, needs_equation;
    bool spans_masses; // it takes all masses at once, because they share some of the work
    // It allocates fields of its own. `measure` is then called in a dry run too, where it must
    // return once it has allocated them.
    bool has_workspace;
    int64_t (*solves)(const MeasureOptions *options); // at each mass
    bool needs_fourier;                               // even if no momenta are asked for
    bool needs_slices;
    ExactNeed exact; // what it takes from the elimination, on lattices that are small enough
    // Fails, with a remedy, if it cannot be measured in this way.
    bool (*check)(const MeasureOptions *options, Error *error);
};

static inline bool is_on_each_field(const Observable *observable) {
    return observable->schedule == ON_EACH_FIELD || observable->schedule == AT_EACH_MASS;
}

static inline bool is_in_table(const Observable *observable, int place) {
    return observable->arrays_in_table == 0 || place < observable->arrays_in_table;
}

// The plaquette and the charge, which are measured on every field.
extern const Observable gauge_observable;
// Those that the analysis of others needs, or that have input keys of their own.
extern const Observable meson_observable, log_det_observable, eta_observable, channels_observable,
    index_observable, sea_sign_observable;

// The observables under the names that users give, some under two. Both are NULL past the last.
const Observable *observable_at(int place);
const char *observable_name(int place);
// By the name of its stored results, or NULL.
const Observable *observable_named(const char *name);

// False past the last array.
bool observable_shape(const Observable *observable, const MeasureOptions *options, int place,
                      Shape *shape);
// Of all its arrays together, in doubles.
size_t observable_size(const Observable *observable, const MeasureOptions *options);
// Real numbers and real arrays along TIME_AXIS go to correlators.csv. An observable with other
// arrays gets a table of its own name, with a column for each axis.
Table observable_table(const Observable *observable);

// Collective. Ends a measurement with these values. False after a failure.
bool finish_with(const MeasureContext *context, Measurement *m, const double *values, size_t count,
                 Error *error);

// Collective. The elimination of D on this field at the mass of `m`. If the overlap operator is not
// defined on the field, this marks `m` as failed.
const Elimination *eliminate_for(const MeasureContext *context, Measurement *m);

enum { MAX_LOOP = 32 };

// A loop longer than half the lattice would be a shorter one around the other side of the torus.
static inline int longest_loop(const int size[2], int64_t wanted) {
    return (int)MINIMUM(wanted, MINIMUM(size[X], size[Y]) / 2);
}

#endif
