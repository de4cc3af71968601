#include "measure/spectrum.h"

#include "lattice/spinor.h"
#include "solvers/eigen.h"

#include <math.h>
#include <stdlib.h>

enum { BASIS = 32, MOST_RESTARTS = 5000 };
enum { START, WORK, VECTOR_COUNT };

typedef struct {
    const Dirac *dirac;
    EdgeProblem edge;
    Vector work;
} Search;

static void apply(void *context, Vector out, Vector in) {
    const Search *search = context;
    search->edge.apply(search->dirac, out, in, search->work);
}

static double find_edge(const Dirac *dirac, Edge which, StopCheck stop, Error *error) {
    const EdgeProblem edge = dirac->action->edge_problem(dirac->lattice, which);
    Vector *v = vectors_create(edge.space, DOUBLE, VECTOR_COUNT, error);
    EigenSolver *solver = eigen_create(edge.space, BASIS, true, error);
    double value = NAN;
    if (v && solver) {
        Search search = {dirac, edge, v[WORK]};
        const EigenProblem problem = {apply,
                                      &search,
                                      stop,
                                      edge.score,
                                      edge.wanted,
                                      .tolerance = 1e-10,
                                      .most_restarts = MOST_RESTARTS};
        spinor_set_random(dirac->lattice, v[START], (RandomStream){.purpose = RANDOM_TEST_VECTORS});
        const Vector start = edge.first_block_only ? vector_block(v[START], 0) : v[START];
        if (eigen_solve(solver, &problem, start) >= edge.wanted)
            value = edge.edge(eigen_value(solver, 0));
    }
    eigen_destroy(solver);
    free(v);
    return value;
}

size_t spectrum_bytes(const Lattice *lattice) {
    return (VECTOR_COUNT + 1 + 3 * BASIS / 2) * vector_bytes(&lattice->half_spinors, DOUBLE);
}

bool spectrum_edges(const Dirac *dirac, StopCheck stop, SpectrumEdges *edges, Error *error) {
    edges->alpha_min = find_edge(dirac, EDGE_ALPHA_MIN, stop, error);
    edges->lambda_min = find_edge(dirac, EDGE_LAMBDA_MIN, stop, error);
    return !error->failed;
}
