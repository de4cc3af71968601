// The textbook HMC for two Wilson flavours on n x n sites: one pseudofermion, CG on Q^2 in double
// precision, and Omelyan's integrator with the gauge force on a finer scale.
#ifndef SCHWINGER_BENCH_PLAIN_HMC_KERNELS_H
#define SCHWINGER_BENCH_PLAIN_HMC_KERNELS_H

#include "base/isa.h"
#include "linalg/dense.h"

enum { PLAIN_HMC_SPINORS = 8, PLAIN_HMC_REALS = 3, PLAIN_HMC_NEIGHBOURS = 2 };

// The caller gives the memory, in so many arrays of 2 n^2 entries each. The angles [mu][y][x] are
// the first of the reals.
typedef struct {
    int n;
    double beta, mass;
    Complex *spinors;
    double *reals;
    int *neighbours;
} PlainHmc;

typedef struct {
    // One trajectory of length 1 with its Metropolis test. Returns delta H.
    double (*trajectory)(const PlainHmc *hmc, int steps);
} PlainHmcKernels;

DECLARE_KERNELS(PlainHmcKernels, plain_hmc_kernels_double);

#endif
