// The observable `spectrum`: its edges on every field, and pictures of the first.
#include "app/observation.h"
#include "app/worker.h"
#include "lattice/spinor.h"
#include "measure/spectrum.h"
#include "solvers/ranges.h"

#include <inttypes.h>
#include <math.h>

static void explain_mass(Log *log, int64_t config, double mass, SpectrumEdges edges) {
    const Path start = path_of("config %" PRId64 ", m0 %s", config, numeral(mass).text);
    if (mass > -edges.alpha_min)
        log_detail(log, "%s: W^2(Q) has a gap of +-%.4g, so QFOM has its guarantee", start.text,
                   mass + edges.alpha_min);
    else if (mass > -edges.lambda_min)
        log_detail(log, "%s: below -alpha_min, so QFOM has no guarantee; not singular", start.text);
    else
        log_detail(log, "%s: below -lambda_min, where the operator can be singular", start.text);
}

static bool measure(Worker *worker, const Step *step, Record *record, Error *error) {
    (void)step;
    const RealList *masses = &worker->job->settings.solve.masses;
    Dirac *dirac = worker_operator(worker, 0, error);
    SpectrumEdges edges;
    if (!dirac || !spectrum_edges(dirac, stop_check_of(worker->stop), &edges, error) ||
        stop_is_due(worker->stop))
        return false;
    record->outcome.failed = isnan(edges.alpha_min) || isnan(edges.lambda_min);
    text_add(&record->rows[TABLE_SPECTRUM], "%" PRId64 ",%s,%s\n", worker->config,
             isnan(edges.alpha_min) ? "" : numeral(edges.alpha_min).text,
             isnan(edges.lambda_min) ? "" : numeral(edges.lambda_min).text);
    log_detail(worker->log, "config %" PRId64 ": alpha_min %.9f, lambda_min %.9f", worker->config,
               edges.alpha_min, edges.lambda_min);
    for (int i = 0; !record->outcome.failed && i < masses->count; i++)
        explain_mass(worker->log, worker->config, masses->at[i], edges);
    log_activity(worker->log, 1, "config %" PRId64 ", spectrum", worker->config);
    return true;
}

const Observation spectrum_observation = {"spectrum", ON_EACH_FIELD, .measure = measure};

typedef struct {
    Text *rows;
    Path cells;
} RangeRows;

static void add_point(void *context, PointSet set, Complex point) {
    static const char *const names[SET_COUNT] = {"W", "W2", "spectrum", "fom", "qfom"};
    RangeRows *rows = context;
    if (isfinite(cabs(point)))
        text_add(rows->rows, "%s,%s,%s,%s\n", rows->cells.text, names[set],
                 numeral(creal(point)).text, numeral(cimag(point)).text);
}

static bool sample(Worker *worker, Operator *a, Operator *adjoint, Vector b, Vector noise,
                   RangeRows *rows, Error *error) {
    const PointSink sink = {add_point, rows, stop_check_of(worker->stop)};
    log_activity(worker->log, 0, "numerical ranges");
    return ranges_sample(a, a->hermitian ? a : adjoint, noise, sink, error) &&
           ranges_spectrum(a, noise, sink, error) &&
           ranges_reduced_models(a, b, (int)worker->job->settings.solve.restart, sink, error);
}

static bool sample_matrix(Worker *worker, RangeRows *rows, Error *error) {
    MatrixSystem *system = &worker->matrix;
    BlockMatrix matrix = {0};
    PlainOperator *adjoint = block_matrix_load(&matrix, worker->comm, &worker->job->settings,
                                               ADJOINT, system->plain->space.isa, error);
    rows_set_random(&system->plain->rows, *system->x,
                    (RandomStream){.purpose = RANDOM_TEST_VECTORS});
    const bool done = adjoint && sample(worker, &system->plain->a, &adjoint->a, *system->b,
                                        *system->x, rows, error);
    block_matrix_release(&matrix);
    return done;
}

bool sample_ranges(Worker *worker, const Step *step, Record *record, Error *error) {
    RangeRows rows = {&record->rows[TABLE_RANGES], {","}};
    if (!worker->lattice)
        return sample_matrix(worker, &rows, error);
    rows.cells = path_of("%" PRId64 ",%s", worker->config, numeral(step->key.mass).text);
    Dirac *dirac = worker_operator(worker, step->key.mass, error);
    if (!dirac || !worker_make_rhs(worker, error))
        return false;
    const Form form = form_of(&worker->job->settings);
    Operator *adjoint = dirac_adjoint_create(dirac, form, error);
    spinor_set_random(worker->lattice, worker->spinors[1],
                      (RandomStream){.purpose = RANDOM_TEST_VECTORS});
    const bool done = adjoint && sample(worker, dirac_operator(dirac, form), adjoint,
                                        worker->spinors[0], worker->spinors[1], &rows, error);
    dirac_adjoint_destroy(adjoint);
    return done;
}
