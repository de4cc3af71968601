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

#include "base/stop_check.h"
#include "solvers/solver.h"

typedef enum { SET_W, SET_W2, SET_SPECTRUM, SET_FOM, SET_QFOM, SET_COUNT } PointSet;

typedef struct {
    void (*take)(void *context, PointSet set, Complex point);
    void *context;
    StopCheck stop;
} PointSink;

// Collective. `noise` is a random vector. False after a failure, or if the stop check stops it.
bool ranges_sample(Operator *a, Operator *adjoint, Vector noise, PointSink sink, Error *error);

// The eigenvalues that one long Arnoldi run finds: all of them if the operator is small.
bool ranges_spectrum(Operator *a, Vector noise, PointSink sink, Error *error);

// The eigenvalues of FOM's H and QFOM's H_x after so many steps from b.
bool ranges_reduced_models(Operator *a, Vector b, int steps, PointSink sink, Error *error);

// The most that these take on one rank, but for up to 100 MB that a small operator's spectrum may.
size_t ranges_bytes(const Space *space, int steps);

#endif
