// The cycle that the six restarted methods share: build a basis, solve the method's small problem,
// add the correction. A method's variant is its Iterate.
#ifndef SCHWINGER_SOLVERS_RESTARTED_H
#define SCHWINGER_SOLVERS_RESTARTED_H

#include "solvers/method.h"

extern const Engine restarted_engine;

#endif
