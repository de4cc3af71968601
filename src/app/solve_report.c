#include "app/solve_report.h"

#include "base/clock.h"
#include "base/ranks.h"
#include "io/vector_file.h"

#include <inttypes.h>
#include <math.h>

SolveReport solve_report_start(Worker *worker, Record *record) {
    const UnitKey *key = &record->outcome.key;
    SolveReport report = {.worker = worker, .record = record};
    if (worker->lattice) {
        snprintf(report.cells, sizeof report.cells, "%" PRId64 ",%s,%s", key->config,
                 numeral(key->mass).text, key->name);
        snprintf(report.title, sizeof report.title, "config %" PRId64 ", m0 %s, %s", key->config,
                 numeral(key->mass).text, key->name);
    } else {
        snprintf(report.cells, sizeof report.cells, ",,%s", key->name);
        snprintf(report.title, sizeof report.title, "%s", key->name);
    }
    report.started = steady_seconds();
    return report;
}

static bool note_cycle(void *context, int64_t iterations, double residual) {
    const SolveReport *report = context;
    const Settings *s = &report->worker->job->settings;
    // 17 digits always read back, and there are too many of these rows to look for fewer.
    if (report->worker->log->speaks)
        text_add(&report->record->rows[TABLE_HISTORY], "%s,%" PRId64 ",%.17g\n", report->cells,
                 iterations, isnan(residual) ? NAN : residual);
    log_activity(report->worker->log,
                 fmax(log(residual) / log(s->solve.tolerance),
                      (double)iterations / (double)s->solve.max_iterations),
                 "%s, residual %.1e", report->title, residual);
    return !stop_is_due(report->worker->stop);
}

SolveRequest solve_report_request(SolveReport *report) {
    const Settings *s = &report->worker->job->settings;
    return (SolveRequest){.tolerance = s->solve.tolerance,
                          .max_iterations = s->solve.max_iterations,
                          .monitor = {note_cycle, report},
                          .stop = stop_check_of(report->worker->stop)};
}

bool solve_report_end(SolveReport *report, const SolveResult *result) {
    report->seconds = steady_seconds() - report->started;
    if (result->reason != STOP_INTERRUPTED)
        return true;
    log_line(report->worker->log, "%s: given up after %s; the next job starts this solve again",
             report->title, duration(report->seconds).text);
    return false;
}

static bool solve_has_failed(const Settings *settings, const SolveResult *result) {
    return result->reason != STOP_CONVERGED &&
           !(result->reason == STOP_MAX_ITERATIONS && settings->solve.tolerance == 0);
}

static bool save_solution(const Worker *worker, const UnitKey *key, const SolveResult *result,
                          Vector b, Vector x, Path *relative, Error *error) {
    const Settings *s = &worker->job->settings;
    const VectorLayout vectors = {worker->lattice,
                                  worker->lattice ? NULL : &worker->matrix.plain->rows};
    const SolutionLabel label = {.config = key->config,
                                 .gauge_checksum = worker->field.checksum,
                                 .mass = key->mass,
                                 .residual = result->residual,
                                 .method = key->name,
                                 .operator_name = form_names[form_of(s)],
                                 .boundary = boundary_names[s->lattice.boundary],
                                 .status = stop_reason_name(result->reason)};
    *relative = worker->lattice ? path_of("solutions/cfg_%06" PRId64 "_m%s_%s.h5", key->config,
                                          numeral(key->mass).text, key->name)
                                : path_of("solutions/%s.h5", key->name);
    if (is_root(worker->comm))
        make_directories(path_of("%s/solutions", s->run.directory.text).text, error);
    return all_succeeded(worker->comm, error) &&
           solution_file_write(path_of("%s/%s", s->run.directory.text, relative->text).text,
                               vectors, b, x, &label, error);
}

bool solve_report_keep(const SolveReport *report, const SolveResult *result, Vector b, Vector x,
                       const char *choice, Error *error) {
    Path solution = {""};
    if (report->worker->job->settings.solve.save_solutions &&
        !save_solution(report->worker, &report->record->outcome.key, result, b, x, &solution,
                       error))
        return false;
    const char *status = stop_reason_name(result->reason);
    report->record->outcome.failed = solve_has_failed(&report->worker->job->settings, result);
    text_add(&report->record->rows[TABLE_SOLVES], "%s,%s,%" PRId64 ",%" PRId64 ",%s,%.6g,%s\n",
             report->cells, status, result->iterations, result->applications,
             numeral(result->residual).text, report->seconds, solution.text);
    const Path fallbacks =
        path_of(", %" PRId64 " cycles redone more accurately", result->fallbacks);
    log_detail(report->worker->log, "%s: %s, %" PRId64 " iterations, residual %.2e, %.3g s%s%s%s",
               report->title, status, result->iterations, result->residual, report->seconds,
               result->fallbacks > 0 ? fallbacks.text : "", *choice ? "; by " : "", choice);
    return true;
}
