// Determinants, products, solves and derivatives on all fields of a stack in one call.
#include "api/keys.h"
#include "api/spread.h"
#include "gauge_io/gauge_order.h"
#include "stack/field_worker.h"

#include <math.h>

// A call on small fields is so quick that a larger sample would take longer than its work.
enum { SITES_TO_JUDGE_ORDER = 1024 };
#define LARGEST_MASS 1e6 // as for solve.masses

struct SchwingerFermions {
    SchwingerContext *context;
    Settings settings;
    WorkerOptions options;
    Lattice *lattice;
    struct {
        void **at; // a FieldWorker for each thread that a call has used
        size_t count, capacity;
    } workers;
};

// The arguments of a call. `masses` has `mass_count` for each field.
typedef struct {
    SchwingerFermions *fermions;
    int64_t count, mass_count;
    const double *stack, *masses;
    Transposition op;
    const Complex *in;
    const Complex *guess; // of a solve
    const Complex *left;  // of Re(left^H A in)
    Complex *out;
    int64_t columns; // of a solve on each field
    double *log_dets, *gradients, *mass_derivatives, *smeared;
    SchwingerReport *reports;
} Call;

static void release(void *handle) {
    SchwingerFermions *f = handle;
    for (size_t i = 0; i < f->workers.count; i++)
        owner_destroy(f->workers.at[i]);
    free(f->workers.at);
    settings_release(&f->settings);
}

static void start(SchwingerFermions *f, Error *error) {
    const Settings *s = &f->settings;
    f->options =
        (WorkerOptions){{s->lattice.size[X], s->lattice.size[Y]},
                        .fermions = settings_dirac_options(s),
                        .solving = settings_inverter_options(s, 0),
                        .request = request_from_keys(s->solve.tolerance, s->solve.max_iterations)};
    if (settings_choose_isa(s, COMM_ALONE, &f->options.isa, error))
        f->lattice = owner_adopt(
            f, lattice_create(COMM_ALONE, s->lattice.size, NULL, f->options.isa, error), error);
}

SchwingerStatus schwinger_fermions_create(SchwingerContext *context, const char *const *input,
                                          SchwingerFermions **fermions) {
    // Without a mass the keys of the solver would count as idle. Each call checks its own masses.
    static const KeyChoice choice = {
        {"lattice.size", "lattice.boundary", "fermions", "solve.operator", SOLVER_KEYS, "run.simd"},
        {"solve.masses=1e6", "solve.methods=auto", "solve.operator=D"}};
    SchwingerFermions *made = handle_create(context, fermions, sizeof *made);
    if (!made)
        return SCHWINGER_ERROR;
    made->context = context;
    if (owner_add(made, made, release, &context->error) &&
        demand(context, is_alone(context->comm),
               "these fermions take whole fields, so they need a context of one rank") &&
        read_keys(context, input, &choice, &made->settings))
        start(made, &context->error);
    *fermions = owner_finish(made, &context->error);
    return call_ends(context);
}

void schwinger_fermions_destroy(SchwingerFermions *fermions) {
    owner_destroy(fermions);
}

int schwinger_fermions_components(const SchwingerFermions *fermions) {
    return fermions ? fermions->options.fermions.action->components : 0;
}

SchwingerStatus schwinger_fermions_mass_of_kappa(SchwingerFermions *fermions, double kappa,
                                                 double *m0) {
    if (!call_demands(CONTEXT_OF(fermions), m0, "the place for the mass is NULL"))
        return SCHWINGER_ERROR;
    const FermionAction *action = fermions->options.fermions.action;
    if (action->has_chiral_symmetry)
        error_set(&fermions->context->error, "%s fermions have no hopping parameter; give m0",
                  action->name);
    else if (!(kappa > 0))
        error_set(&fermions->context->error, "kappa must be above 0, not %g", kappa);
    *m0 = mass_of_kappa(kappa);
    return call_ends(fermions->context);
}

// Begins a call, and checks the arguments that all calls have.
static bool stack_call(const Call *call, bool has_arrays) {
    SchwingerContext *context = CONTEXT_OF(call->fermions);
    if (!call_demands(context, call->count >= 0 && call->mass_count >= 0, "a count is negative") ||
        !demand(context,
                (call->stack && (call->masses || call->mass_count == 0) && has_arrays) ||
                    call->count == 0,
                "an array is NULL"))
        return false;
    for (int64_t i = 0; i < call->count * call->mass_count; i++)
        if (!(fabs(call->masses[i]) <= LARGEST_MASS))
            return FAIL(&context->error, "m0 must be from -1e6 to 1e6, not %g", call->masses[i]);
    return call->count == 0 || angles_check_order(call->fermions->lattice, call->count, call->stack,
                                                  SITES_TO_JUDGE_ORDER, &context->error);
}

static SchwingerStatus run(Call *call, FieldTask *task, FieldWork work) {
    SchwingerFermions *f = call->fermions;
    Error *error = &f->context->error;
    const int threads = spread_threads(f->context, call->count, f->options.size, work);
    while (f->workers.count < (size_t)threads) {
        FieldWorker *worker = field_worker_create(&f->options, error);
        if (!worker || !APPEND(&f->workers, error, worker)) {
            owner_destroy(worker);
            return SCHWINGER_ERROR;
        }
    }
    return spread_fields(f->context, call->count, threads, task, call);
}

static int64_t links_in_field(const Call *call) {
    return 2 * lattice_volume(call->fermions->lattice);
}

// Where the vector of field k starts.
static int64_t vector_start(const Call *call, int64_t k) {
    return k * schwinger_fermions_components(call->fermions) *
           lattice_volume(call->fermions->lattice);
}

static Derivatives derivatives_at(const Call *call, int64_t place) {
    return (Derivatives){call->gradients ? call->gradients + place * links_in_field(call) : NULL,
                         call->mass_derivatives ? call->mass_derivatives + place : NULL};
}

// The thread's worker with field k in hand, or NULL after a failure.
static FieldWorker *worker_on(const Share *share, int64_t k) {
    const Call *call = share->call;
    FieldWorker *worker = call->fermions->workers.at[share->thread];
    if (k == share->first)
        field_worker_begin(worker, share->stop);
    const double *angles = call->stack + k * links_in_field(call);
    return field_worker_take(worker, angles, share->error) ? worker : NULL;
}

static bool smear_field(const Share *share, int64_t k) {
    const Call *call = share->call;
    const FieldWorker *worker = worker_on(share, k);
    if (worker)
        field_worker_smeared(worker, call->smeared + k * links_in_field(call));
    return worker;
}

static bool log_det_on_field(const Share *share, int64_t k) {
    const Call *call = share->call;
    FieldWorker *worker = worker_on(share, k);
    for (int64_t i = k * call->mass_count; worker && i < (k + 1) * call->mass_count; i++) {
        LogDet found;
        if ((i > k * call->mass_count && must_abandon(share->stop)) ||
            !field_worker_log_det(worker, call->masses[i], &found, derivatives_at(call, i),
                                  share->error))
            return false;
        call->log_dets[2 * i] = found.log_modulus;
        call->log_dets[2 * i + 1] = found.phase;
    }
    return worker;
}

static bool apply_on_field(const Share *share, int64_t k) {
    const Call *call = share->call;
    FieldWorker *worker = worker_on(share, k);
    const int64_t at = vector_start(call, k);
    return worker && field_worker_apply(worker, call->masses[k], call->op, call->out + at,
                                        call->in + at, share->error);
}

static bool solve_on_field(const Share *share, int64_t k) {
    const Call *call = share->call;
    FieldWorker *worker = worker_on(share, k);
    const int64_t at = call->columns * vector_start(call, k);
    const Systems systems = {call->op, call->columns, call->in + at,
                             call->guess ? call->guess + at : NULL, call->out + at};
    SolveResult result;
    if (!worker || !field_worker_solve(worker, call->masses[k], systems, &result, share->error))
        return false;
    call->reports[k] = (SchwingerReport){(SchwingerOutcome)result.reason, result.iterations,
                                         result.applications, result.residual};
    return true;
}

static bool differentiate_on_field(const Share *share, int64_t k) {
    const Call *call = share->call;
    FieldWorker *worker = worker_on(share, k);
    const int64_t at = vector_start(call, k);
    return worker &&
           field_worker_differentiate(worker, call->masses[k], call->left + at, call->in + at,
                                      derivatives_at(call, k), share->error);
}

static FieldWork work_of_product(const SchwingerFermions *fermions) {
    return fermions->options.fermions.action->is_dense ? THREADED_WORK : QUICK_WORK;
}

// NOLINTBEGIN(readability-non-const-parameter): the arrays are written through `call`.
SchwingerStatus schwinger_fermions_smear(SchwingerFermions *fermions, int64_t count,
                                         const double *stack, double *smeared) {
    Call call = {fermions, count, 0, stack, .smeared = smeared};
    return stack_call(&call, smeared) ? run(&call, smear_field, THREADED_WORK) : SCHWINGER_ERROR;
}

SchwingerStatus schwinger_fermions_log_det(SchwingerFermions *fermions, int64_t count,
                                           const double *stack, int64_t mass_count,
                                           const double *masses, double *log_dets,
                                           double *gradients, double *mass_derivatives) {
    Call call = {fermions,
                 count,
                 mass_count,
                 stack,
                 masses,
                 .log_dets = log_dets,
                 .gradients = gradients,
                 .mass_derivatives = mass_derivatives};
    if (!stack_call(&call, log_dets))
        return SCHWINGER_ERROR;
    const MeasureOptions options = settings_measure_options(&fermions->settings);
    SchwingerContext *context = fermions->context;
    if (!log_det_observable.check(&options, &context->error) ||
        run(&call, log_det_on_field, SERIAL_WORK) != SCHWINGER_OK)
        return SCHWINGER_ERROR;
    for (int64_t i = 0; i < count * mass_count && context->warnings.count == 0; i++)
        if (isnan(log_dets[2 * i]))
            warn_of_nan(&context->warnings, log_det_observable.name, i / mass_count,
                        stop_reason_name(STOP_SINGULAR_KERNEL));
    return SCHWINGER_OK;
}

SchwingerStatus schwinger_fermions_apply(SchwingerFermions *fermions, int64_t count,
                                         const double *stack, const double *masses, int is_adjoint,
                                         const SchwingerComplex *in, SchwingerComplex *out) {
    Call call = {fermions, count,     1, stack, masses, is_adjoint ? ADJOINT : PLAIN,
                 .in = in, .out = out};
    if (!stack_call(&call, in && out) ||
        !demand(fermions->context, in != out || count == 0, "in and out are the same array"))
        return SCHWINGER_ERROR;
    return run(&call, apply_on_field, work_of_product(fermions));
}

SchwingerStatus schwinger_fermions_solve(SchwingerFermions *fermions, int64_t count,
                                         const double *stack, const double *masses, int is_adjoint,
                                         int64_t columns, const SchwingerComplex *b,
                                         const SchwingerComplex *guess, SchwingerComplex *x,
                                         SchwingerReport *reports) {
    Call call = {fermions,
                 count,
                 1,
                 stack,
                 masses,
                 is_adjoint ? ADJOINT : PLAIN,
                 .in = b,
                 .guess = guess,
                 .out = x,
                 .columns = columns,
                 .reports = reports};
    if (!stack_call(&call, b && x && reports) ||
        !demand(fermions->context, b != x || count == 0, "b and x are the same array") ||
        !demand(fermions->context, columns == 1 || (columns > 1 && !guess),
                "a field needs 1 or more columns, and exactly 1 with a guess"))
        return SCHWINGER_ERROR;
    return run(&call, solve_on_field, THREADED_WORK);
}

SchwingerStatus schwinger_fermions_derivative(SchwingerFermions *fermions, int64_t count,
                                              const double *stack, const double *masses,
                                              const SchwingerComplex *y, const SchwingerComplex *x,
                                              double *gradients, double *mass_derivatives) {
    Call call = {fermions,
                 count,
                 1,
                 stack,
                 masses,
                 .in = x,
                 .left = y,
                 .gradients = gradients,
                 .mass_derivatives = mass_derivatives};
    return stack_call(&call, x && y) ? run(&call, differentiate_on_field, work_of_product(fermions))
                                     : SCHWINGER_ERROR;
}
// NOLINTEND(readability-non-const-parameter)
