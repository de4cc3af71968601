// Both operators are 2 minus a hopping term that links even sites with odd ones. So their
// eigenvalues are 2 -+ sqrt(mu), for the eigenvalues mu of two hops on the even sites alone.
#include "measure/spectrum.h"

#include "lattice/spinor.h"
#include "solvers/eigen.h"

#include <math.h>
#include <stdlib.h>

enum { BASIS = 32, MOST_RESTARTS = 5000 };
enum { START, ODD_SITES, VECTOR_COUNT };

typedef struct {
    Wilson *wilson;
    StopCheck stop;
    Vector *v;
} Search;

// With only the first spin in the views, H is A0's hopping term.
static void hop_twice(void *context, Vector out, Vector in) {
    const Search *search = context;
    const Vector odd = vector_like(search->v[ODD_SITES], in);
    hopping_apply_twice(search->wilson->hopping, &(Hop){ONTO_ODD, odd, in, .hop = {0.5, 0.5}},
                        &(Hop){ONTO_EVEN, out, odd, .hop = {0.5, 0.5}});
}

static double root_score(Complex mu) {
    return creal(csqrt(mu));
}

// Waiting for several eigenvalues of D makes it unlikely that a still hidden one beats them.
static double find_edge(Search *search, EigenSolver *solver, Vector noise, bool both_spins) {
    const EigenProblem problem = {hop_twice,
                                  search,
                                  search->stop,
                                  root_score,
                                  both_spins ? 3 : 1,
                                  .tolerance = 1e-10,
                                  .most_restarts = MOST_RESTARTS};
    const Vector start = search->v[START];
    spinor_copy_parity(search->wilson->lattice, start, noise, EVEN);
    const int converged =
        eigen_solve(solver, &problem, both_spins ? start : vector_block(start, 0));
    return converged >= problem.wanted ? 2 - root_score(eigen_value(solver, 0)) : NAN;
}

size_t spectrum_bytes(const Lattice *lattice) {
    return (VECTOR_COUNT + 3 + 3 * BASIS / 2) * vector_bytes(&lattice->half_spinors, DOUBLE);
}

bool spectrum_edges(Wilson *wilson, StopCheck stop, SpectrumEdges *edges, Error *error) {
    const Lattice *lattice = wilson->lattice;
    Search search = {wilson, stop,
                     vectors_create(&lattice->half_spinors, DOUBLE, VECTOR_COUNT, error)};
    Vector *noise = vectors_create(&lattice->spinors, DOUBLE, 1, error);
    EigenSolver *solver = eigen_create(&lattice->half_spinors, BASIS, true, error);
    if (search.v && noise && solver) {
        spinor_set_random(lattice, *noise, (RandomStream){.purpose = RANDOM_TEST_VECTORS});
        edges->alpha_min = find_edge(&search, solver, *noise, false);
        edges->lambda_min = find_edge(&search, solver, *noise, true);
    }
    eigen_destroy(solver);
    free(noise);
    free(search.v);
    return !error->failed;
}
