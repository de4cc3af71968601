// The two edges of the spectrum that tell how hard a mass will be. For m0 > -alpha_min, W^2(Q)
// leaves out (-(m0 + alpha_min), m0 + alpha_min), and every QFOM iterate exists. For
// m0 > -lambda_min the operator cannot be singular. Each edge is a part of the measurement.
#include "measure/observable.h"
#include "solvers/eigen.h"

#include <inttypes.h>

extern const Observable ranges_observable;

enum { BASIS = 32, MOST_RESTARTS = 5000 };
enum { START, WORK, OWN_VECTORS };

typedef struct {
    const Dirac *dirac;
    EdgeProblem edge;
    Vector *vectors;
    EigenSolver *solver;
} Search;

static void apply(void *context, Vector out, Vector in) {
    const Search *search = context;
    search->edge.apply(search->dirac, out, in, search->vectors[WORK]);
}

// An edge may be sought on the even sites alone, whereas kept vectors cover all sites.
static void copy_sites(const Lattice *lattice, Vector out, Vector in) {
    if (out.space == in.space)
        vector_scale(out, 1, in);
    else
        spinor_copy_parity(lattice, out, in, EVEN);
}

// False if it was stopped.
static bool find_edge(const MeasureContext *context, Search *search, Measurement *m) {
    const Lattice *lattice = context->gauge->lattice;
    const Vector start = search->vectors[START];
    if (m->kept_vectors > 0)
        copy_sites(lattice, start, context->vectors[SOLUTION]);
    else
        spinor_set_random(lattice, start, (RandomStream){.purpose = RANDOM_TEST_VECTORS});
    const EigenProblem problem = {apply,
                                  search,
                                  context->stop,
                                  search->edge.score,
                                  search->edge.wanted,
                                  .tolerance = 1e-10,
                                  .most_restarts = MOST_RESTARTS - (int)m->steps};
    const EigenResult result = eigen_solve(
        search->solver, &problem, search->edge.first_block_only ? vector_block(start, 0) : start);
    m->kept_vectors = result.was_stopped;
    m->steps = result.was_stopped ? m->steps + result.restarts : 0;
    if (result.was_stopped) {
        copy_sites(lattice, context->vectors[SOLUTION], start);
        return false;
    }
    const bool is_found = result.converged >= problem.wanted;
    m->values.at[m->parts++] =
        is_found ? 2 - search->edge.score(eigen_value(search->solver, 0)) : NAN;
    return true;
}

static bool measure(const MeasureContext *context, Measurement *m, Error *error) {
    const Lattice *lattice = context->gauge->lattice;
    numbers_append(&m->values, EDGE_COUNT - m->values.count, NULL, error);
    for (bool goes_on = true; goes_on && m->parts < EDGE_COUNT;) {
        Search search = {.dirac = context->dirac};
        search.edge = context->dirac->action->edge_problem(lattice, (Edge)m->parts);
        if (search.edge.is_zero) {
            m->values.at[m->parts++] = 0;
            continue;
        }
        search.vectors = vectors_create(search.edge.space, DOUBLE, OWN_VECTORS, error);
        search.solver = eigen_create(search.edge.space, BASIS, true, error);
        goes_on = search.solver && !is_dry_run() && find_edge(context, &search, m);
        owner_destroy(search.solver);
        free(search.vectors);
    }
    m->is_finished = m->parts == EDGE_COUNT;
    for (int edge = 0; m->is_finished && edge < EDGE_COUNT; edge++)
        if (isnan(m->values.at[edge]))
            m->failure = stop_reason_name(
                operator_has_failed(dirac_operator(context->dirac, FORM_Q)) ? STOP_SINGULAR_KERNEL
                                                                            : STOP_MAX_ITERATIONS);
    return m->is_finished;
}

static void explain(const MeasureContext *context, const Measurement *m, Text *lines) {
    const double alpha_min = m->values.at[EDGE_ALPHA_MIN];
    const double lambda_min = m->values.at[EDGE_LAMBDA_MIN];
    text_add(lines, "config %" PRIu32 ": alpha_min %.9f, lambda_min %.9f", context->config,
             alpha_min, lambda_min);
    for (int i = 0; !m->failure && i < context->options.mass_count; i++) {
        const double mass = context->options.masses[i];
        // D is m0 + weight * D_0. The weight is 1, or 1 - m0 / 2 for overlap fermions.
        const double weight = 1 / action_propagator(context->dirac->action, mass).scale;
        if (weight <= 0)
            continue;
        text_add(lines, "\nconfig %" PRIu32 ", m0 %s: ", context->config, numeral(mass).text);
        if (mass > -weight * alpha_min)
            text_add(lines, "W^2(Q) has a gap of +-%.4g, so QFOM has its guarantee",
                     mass + weight * alpha_min);
        else if (mass > -weight * lambda_min)
            text_add(lines, "below -alpha_min, so QFOM has no guarantee; not singular");
        else
            text_add(lines, "below -lambda_min, where the operator can be singular");
    }
}

const Observable spectrum_observable = {
    "spectrum",
    ON_EACH_FIELD,
    measure,
    {[EDGE_ALPHA_MIN] = {.name = "alpha_min"}, [EDGE_LAMBDA_MIN] = {.name = "lambda_min"}},
    .table = {"spectrum", "config,alpha_min,lambda_min", "cSS", .labels = NULL},
    .is_not_averaged = true,
    .has_values_if_failed = true,
    .companion = &ranges_observable,
    .explain = explain,
    .needs = {[FEATURE_EDGES] = true},
    .has_fermions = true,
    .has_workspace = true,
};
