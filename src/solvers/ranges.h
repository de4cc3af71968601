// Points of the numerical range W and the quadratic numerical range W^2 of a block operator, as
// in section 3 of the paper:
//
//   W   = { x^H A x : |x| = 1 },
//   W^2 = the eigenvalues of all [x_i^H A_ij x_j] with |x_1| = |x_2| = 1.
//
// Every point given belongs to its set. Random vectors only show the middle, so they are pushed to
// the edges, direction by direction.
#ifndef SCHWINGER_SOLVERS_RANGES_H
#define SCHWINGER_SOLVERS_RANGES_H

#include "base/numbers.h"
#include "solvers/solver.h"

#include <math.h>

typedef enum { SET_W, SET_W2, SET_SPECTRUM, SET_FOM, SET_QFOM, SET_COUNT } PointSet;

// Each point is stored as three numbers: its PointSet, its real part and its imaginary part.
enum { NUMBERS_PER_POINT = 3 };

typedef struct {
    Operator *a, *adjoint;
    Vector noise; // a random vector
    Vector b;     // the reduced models are those after `steps` steps from it; it gets rescaled
    int steps;
    StopCheck stop;
} RangesProblem;

// The work goes in parts. Give the same progress again to carry on after a stop.
typedef struct {
    int64_t parts, restarts; // finished, and of the eigensolver within the part in hand
    const Vector *edges;     // two vectors, which are zero at first
    Numbers *points;
} RangesProgress;

// Collective. Finds the points of all sets. False after a failure, a stop or a dry run.
bool ranges_find(const RangesProblem *problem, RangesProgress *progress, Error *error);

// Its last two parts. The first adds the eigenvalues that one long Arnoldi run finds, which are all
// of them if the operator is small. The second adds those of FOM's H and of QFOM's H_x.
bool ranges_add_spectrum(const RangesProblem *problem, Numbers *points, Error *error);
bool ranges_add_reduced_models(const RangesProblem *problem, Numbers *points, Error *error);

static inline void ranges_add_point(Numbers *points, PointSet set, Complex z, Error *error) {
    if (isfinite(cabs(z)))
        numbers_append(points, NUMBERS_PER_POINT, (double[]){set, creal(z), cimag(z)}, error);
}

#endif
