// The cycle that the six restarted methods share: build a basis, solve the method's small problem,
// add the correction. A method's variant is its Iterate.
#ifndef SCHWINGER_SOLVERS_RESTARTED_H
#define SCHWINGER_SOLVERS_RESTARTED_H

#include "solvers/small_problem.h"

extern const Engine restarted_engine;

// Collective. Shows FOM's H and QFOM's H_x after so many steps from b, unless b is zero. The arena
// has room for a few more matrices of their size.
typedef void ModelViewer(void *context, Arena *arena, Matrix h, Matrix h_cross);
bool restarted_show_models(Operator *a, Vector b, int steps, StopCheck stop, ModelViewer *view,
                           void *context, Error *error);

#endif
