// The step that solves for the user's right-hand side, and keeps the history of its residual.
#include "base/clock.h"
#include "base/ranks.h"
#include "hdf5/vector_file.h"
#include "run/steps.h"
#include "solvers/restarted.h"
#include "store/rows.h"

#include <inttypes.h>

typedef struct {
    Unit *unit;
    Phrase title;
    Measurement m; // its values are the history, on the group's first rank
    Error lost_history;
} Solve;

static bool note_cycle(void *context, const SolveResult *so_far) {
    Solve *solve = context;
    const Worker *worker = solve->unit->worker;
    const Settings *s = &worker->job->settings;
    // The modulus keeps a NaN from being printed with a sign.
    const double cycle[HISTORY_COLUMNS] = {[HISTORY_ITERATION] = (double)so_far->iterations,
                                           [HISTORY_RESIDUAL] = fabs(so_far->residual),
                                           [HISTORY_APPLICATIONS] = (double)so_far->applications};
    if (worker->journal)
        numbers_append(&solve->m.values, HISTORY_COLUMNS, cycle, &solve->lost_history);
    if (log_wants_activity(worker->log))
        log_activity(worker->log,
                     fmax(log(so_far->residual) / log(s->solve.tolerance),
                          (double)so_far->iterations / (double)s->solve.max_iterations),
                     "%s, residual %.1e", solve->title.text, so_far->residual);
    return true;
}

static bool save_solution(const Unit *unit, const SolveResult *result, Path *relative,
                          Error *error) {
    const Worker *worker = unit->worker;
    const Settings *s = &worker->job->settings;
    const UnitKey *key = &unit->outcome.key;
    const Smearing smearing = settings_dirac_options(s).smearing;
    const SolutionLabel label = {.config = key->config,
                                 .gauge_checksum = worker->field.checksum,
                                 .mass = key->mass,
                                 .residual = result->residual,
                                 .method = key->name,
                                 .operator_name = form_names[form_of(s)],
                                 .boundary = boundary_names[s->lattice.boundary],
                                 .status = stop_reason_name(result->reason),
                                 .fermions = fermion_action_name(s->fermions.action),
                                 .twist = worker->dirac ? worker->dirac->twist : 0,
                                 .csw = worker->dirac ? worker->dirac->csw : 0,
                                 .rho = smearing.rho,
                                 .smearing = smearing.steps};
    *relative = worker->lattice ? path_of("solutions/cfg_%06" PRId64 "_m%s_%s.h5", key->config,
                                          numeral(key->mass).text, key->name)
                                : path_of("solutions/%s.h5", key->name);
    if (is_root(worker->comm))
        make_directories(path_of("%s/solutions", s->run.directory.text).text, error);
    return all_succeeded(worker->comm, error) &&
           solution_file_write(path_of("%s/%s", s->run.directory.text, relative->text).text,
                               worker->layout, worker->vectors[SOURCE], worker->vectors[SOLUTION],
                               &label, error);
}

static void advise_on_divergence(const Solve *solve) {
    const Worker *worker = solve->unit->worker;
    const Method *method = method_named(solve->unit->outcome.key.name);
    const char *advice = !method || method->engine != &restarted_engine ? "another method"
                         : worker->lattice ? "a larger solve.restart, or auto"
                                           : "a larger solve.restart, or another matrix.split";
    log_warning(worker->log, "%s has diverged; try %s", solve->title.text, advice);
}

static bool finish(const Solve *solve, const SolveRequest *request, const SolveResult *result,
                   const char *choice, Error *error) {
    const Unit *unit = solve->unit;
    Path solution = {""};
    if (unit->worker->job->settings.solve.save_solutions &&
        !save_solution(unit, result, &solution, error))
        return false;
    Text *record = unit_record(unit, is_failure(request, result->reason));
    const double row[SOLVE_COLUMNS] = {
        [SOLVE_ITERATIONS] = (double)result->iterations,
        [SOLVE_APPLICATIONS] = (double)result->applications,
        [SOLVE_RESIDUAL] = result->residual,
        [SOLVE_SECONDS] = solve->m.seconds,
        [SOLVE_PRECONDITIONER] =
            settings_inverter_options(&unit->worker->job->settings, unit->step->method)
                .preconditioner};
    record_add_part(record, solves_table.name, stop_reason_name(result->reason), solution.text);
    record_add_rows(record, SOLVE_COLUMNS, SOLVE_COLUMNS, row);
    record_add_part(record, history_table.name, "", "");
    record_add_rows(record, HISTORY_COLUMNS, solve->m.values.count, solve->m.values.at);
    const Phrase fallbacks =
        phrase(", %" PRId64 " cycles redone more accurately", result->fallbacks);
    log_detail(unit->worker->log, "%s: %s, %" PRId64 " iterations, residual %.2e, %.3g s%s%s%s",
               solve->title.text, stop_reason_name(result->reason), result->iterations,
               result->residual, solve->m.seconds, result->fallbacks > 0 ? fallbacks.text : "",
               *choice ? "; by " : "", choice);
    if (result->reason == STOP_DIVERGED)
        advise_on_divergence(solve);
    return unit_finish(unit, error);
}

// Its time includes the set-up that it causes, but not the making of its source.
static bool run_solve(Solve *solve, double set_up_seconds, Error *error) {
    Worker *worker = solve->unit->worker;
    const Settings *s = &worker->job->settings;
    const double started = steady_seconds() - set_up_seconds;
    SolveRequest fresh = request_from_keys(s->solve.tolerance, s->solve.max_iterations);
    fresh.monitor = (Monitor){note_cycle, solve};
    fresh.stop = worker->stop;
    const SolveRequest request = request_to_resume(&fresh, &solve->m);
    if (!request.has_guess)
        solve->m.values.count = 0;
    Inverter *inverter = worker_inverter(worker, solve->unit->step->method, error);
    SolveResult result;
    if (!inverter || !inverter_solve(inverter, worker->vectors[SOLUTION], worker->vectors[SOURCE],
                                     &request, &result, error))
        return false;
    solve->m.seconds += steady_seconds() - started;
    if (!all_succeeded(worker->comm, &solve->lost_history))
        return FAIL(error, "%s", solve->lost_history.message);
    if (measurement_take_solve(&solve->m, &result))
        return finish(solve, &request, &result, inverter_choice(inverter), error);
    if (result.iterations > 0 && unit_save(solve->unit, &solve->m, error))
        log_line(worker->log,
                 "%s: stopped after %" PRId64 " iterations, from which the next job carries on",
                 solve->title.text, result.iterations);
    return false;
}

bool solve_unit(Unit *unit, Error *error) {
    Worker *worker = unit->worker;
    const double started = steady_seconds();
    if (!worker_prepare_operator(worker, error))
        return false;
    const double set_up_seconds = steady_seconds() - started;
    if (worker->dirac)
        dirac_set_mass(worker->dirac, unit->outcome.key.mass);
    if (!worker_make_source(worker, error))
        return false;
    Solve solve = {unit, .title = unit_title(unit)};
    unit_resume(unit, &solve.m);
    const bool is_done = run_solve(&solve, set_up_seconds, error);
    free(solve.m.values.at);
    return is_done;
}
