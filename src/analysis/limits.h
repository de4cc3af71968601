// The massless and continuum limits over several runs.
//
// The points of one quantity are fitted together, as a series in the quark mass and the lattice
// spacing (analysis/expansion.h). The points of each beta are also fitted alone.
#ifndef SCHWINGER_ANALYSIS_LIMITS_H
#define SCHWINGER_ANALYSIS_LIMITS_H

#include "analysis/expansion.h"
#include "analysis/quantities.h"

enum { DISCRETISATION_CAPACITY = 128 };

// What all points of a run share.
typedef struct {
    // The actions, in words without commas. Runs that differ in them have limits of their own.
    char discretisation[DISCRETISATION_CAPACITY];
    int flavours;
    int artefact_power; // of the lattice spacing, at the first order
    int nx, ny;
    double beta, coupling;
    uint64_t ensemble; // the checksum of its first field
    double twist;
} LimitRun;

typedef struct {
    LimitRun run;
    Scaled scaled;
} LimitPoint;

typedef enum {
    MEASURED,     // a point
    AT_BETA,      // from the points of one beta
    IN_CONTINUUM, // from all points
    ON_CURVE      // the same, on the way from there to the coarsest lattice
} LimitKind;

// A number that does not apply is NaN.
typedef struct {
    LimitKind kind;
    const LimitPoint *point; // itself, or one of those that it comes from
    double coupling, quark_mass;
    Extrapolated y;
    double exact, chi2_per_dof;
    const char *reason; // why it has no value or enters no limit, or NULL
} Limit;

// Starts as {0}; free `at` when done.
typedef struct {
    Limit *at;
    size_t count, capacity;
} LimitList;

// Sorts the points, which must outlive the list.
bool take_limits(LimitPoint *points, size_t count, LimitList *limits, Error *error);

#endif
