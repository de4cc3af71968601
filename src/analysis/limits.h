// Limits over several runs, each of which is one independent point.
#ifndef SCHWINGER_ANALYSIS_LIMITS_H
#define SCHWINGER_ANALYSIS_LIMITS_H

#include "base/error.h"

// Of one massless flavour, in units of the coupling g: exp(Euler's constant) / (2 pi^(3/2)).
#define CONTINUUM_CONDENSATE 0.1599288349216857

// A quantity in units of g, at the coupling a g.
typedef struct {
    double coupling, value, error;
} LatticeValue;

// A weighted straight line in (a g)^2, the first order of overlap fermions' lattice artefacts.
typedef struct {
    LatticeValue centre; // the weighted mean of the points, whose error is independent of the slope
    double slope, slope_error;
    double chi2_per_dof; // NaN for two points
} ContinuumLine;

// False unless there are two points or more, each with a coupling of its own. Points that share a
// coupling may share their fields, and so their noise.
bool fit_continuum_line(const LatticeValue *points, int count, ContinuumLine *line);
// The continuum limit is the value at the coupling 0.
LatticeValue continuum_line_at(const ContinuumLine *line, double coupling);

#endif
