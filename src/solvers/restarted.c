#include "solvers/restarted.h"

#include "base/memory.h"
#include "solvers/chebyshev.h"

#include <math.h>

typedef struct {
    Basis basis;
    const Iterate *iterate;
    Vector *spare;
    Chebyshev *chebyshev; // if there is one, it tries each cycle before the basis's process
} Workspace;

static bool needs_blocks(const SolverOptions *options) {
    const Iterate *iterate = options->method->variant;
    return iterate->needs != NEEDS_KRYLOV || options->two_level;
}

// On D, FOM and GMRES have nothing to gain over Arnoldi's process.
static bool has_fast_route(const Operator *a, const SolverOptions *options) {
    return !options->two_level && !options->preconditioner &&
           (a->hermitian || (a->sigma_3_hermitian && needs_blocks(options)));
}

static const Process *process_for(const Operator *a, const SolverOptions *options, Stage stage) {
    if (!stage.robust)
        return a->hermitian ? &lanczos_process : &gram_process;
    if (!needs_blocks(options))
        return &arnoldi_process;
    return options->splits_directions ? &split_process : &two_level_process;
}

// A basis with its sizes set and nothing allocated.
static Basis plan_basis(const Operator *a, const SolverOptions *options, Stage stage) {
    const Iterate *iterate = options->method->variant;
    const int capacity = (int)MINIMUM(options->restart, a->space->dimension);
    // Enough for every small matrix of a cycle and for LAPACK's workspace.
    const size_t squares = needs_blocks(options) ? 72 : 4;
    const size_t side = (size_t)capacity + 2;
    return (Basis){.process = process_for(a, options, stage),
                   .preconditioner = options->preconditioner,
                   .precision = stage.precision,
                   .needs = iterate->needs,
                   .capacity = capacity,
                   .arena.capacity = squares * side * side + 256 * side};
}

static void *create(Operator *a, const SolverOptions *options, Stage stage, Error *error) {
    Workspace *workspace = owner_create(a->space->comm, sizeof *workspace, error);
    if (!workspace)
        return NULL;
    workspace->iterate = options->method->variant;
    Basis *basis = &workspace->basis;
    *basis = plan_basis(a, options, stage);
    basis->a = a;
    const int chebyshev_steps = chebyshev_most_steps(basis, workspace->iterate);
    const size_t count = (size_t)MAXIMUM(basis->capacity, chebyshev_steps) + 1;
    WorkVectors work = {0};
    if (basis->process->work_vectors)
        work = basis->process->work_vectors(basis->needs, basis->capacity);
    basis->arena.data = owned_field(workspace, basis->arena.capacity * sizeof(Complex), error);
    basis->views = owned_array(workspace, 3 * count, sizeof(Vector), error);
    for (int i = 0; i < 2; i++)
        basis->dimension[i] = owned_array(workspace, count + 1, sizeof(int), error);
    // A wavefront stores no basis, and a good preconditioner ends a cycle early. So these vectors
    // may never be touched.
    const bool leaves_unset = chebyshev_steps > 0 || options->splits_directions;
    Vector *vectors = (leaves_unset ? vectors_create_unset
                                    : vectors_create)(a->space, stage.precision, (int)count, error);
    basis->vectors = owner_keep(workspace, vectors, error);
    vectors = (work.first_block_only ? vectors_create_first_block : vectors_create)(
        a->space, stage.precision, work.count, error);
    basis->work = owner_keep(workspace, vectors, error);
    if (basis->preconditioner) {
        vectors = (leaves_unset ? vectors_create_unset : vectors_create)(
            a->space, stage.precision,
            (basis->process == &two_level_process ? 2 : 1) * basis->capacity, error);
        basis->z = owner_keep(workspace, vectors, error);
    }
    workspace->spare = owned_vectors(workspace, a->space, stage.precision,
                                     workspace->iterate->spare_vectors, error);
    if (workspace->spare && chebyshev_steps > 0)
        workspace->chebyshev =
            owner_adopt(workspace, chebyshev_create(basis, workspace->iterate, error), error);
    return owner_finish(workspace, error);
}

// Ends early if K stops growing, if the residual has reached the cycle's target or the limit of the
// precision, or if the stop check says so.
static void build_basis(Basis *basis, const Iterate *iterate, Cycle *cycle) {
    basis->arena.used = 0;
    basis->steps = 0;
    basis->h = matrix_new(&basis->arena, basis->capacity + 1, basis->capacity);
    ResidualEstimate estimate = estimate_start(&basis->arena, basis->capacity);
    basis->process->start(basis, cycle->r, cycle->r_norm);
    cycle->reached_target = cycle->interrupted = false;
    while (basis->steps < MINIMUM(basis->capacity, cycle->max_steps)) {
        basis->process->step(basis);
        const int k = basis->steps++;
        if (!(creal(AT(basis->h, k + 1, k)) > 0) ||
            has_enough_steps(basis, iterate, &estimate, cycle) ||
            cycle_must_end(cycle, basis->steps))
            break;
    }
    cycle->steps = basis->steps;
}

static CycleOutcome find_correction(Workspace *workspace, const Cycle *cycle, BlockModel *model,
                                    Matrix *z) {
    Basis *basis = &workspace->basis;
    if (!isfinite(matrix_norm(hessenberg(basis))))
        return CYCLE_NOT_FINITE;
    if (basis->process->finish && !basis->process->finish(basis, model) && cycle->has_fallback)
        return CYCLE_INACCURATE;
    if (!solve_small_problem(basis, workspace->iterate, model, workspace->spare, z))
        return CYCLE_BREAKDOWN;
    return CYCLE_DONE;
}

static CycleOutcome run_cycle(void *context, Cycle *cycle) {
    Workspace *workspace = context;
    Basis *basis = &workspace->basis;
    if (workspace->chebyshev && chebyshev_cycle(workspace->chebyshev, cycle))
        return CYCLE_DONE;
    build_basis(basis, workspace->iterate, cycle);
    BlockModel model = {0};
    Matrix z;
    const CycleOutcome outcome = find_correction(workspace, cycle, &model, &z);
    if (outcome == CYCLE_BREAKDOWN && cycle->interrupted &&
        cycle->steps < MINIMUM(basis->capacity, cycle->max_steps)) {
        // FOM's iterate need not exist after every step, and an interruption must not fail a solve.
        cycle->max_steps = cycle->steps + 1;
        cycle->stop = (StopCheck){0};
        return run_cycle(context, cycle);
    }
    if (outcome != CYCLE_DONE)
        return outcome;
    const Update update = {cycle->next_x, cycle->x, cycle->r_norm};
    if (basis->needs == NEEDS_KRYLOV)
        basis->process->add_krylov(basis, update, z);
    else
        basis->process->add_blocks(basis, &model, update, z);
    return CYCLE_DONE;
}

const Engine restarted_engine = {create, run_cycle, has_fast_route};

bool restarted_show_models(Operator *a, Vector b, int steps, StopCheck stop, ModelViewer *view,
                           void *context, Error *error) {
    const SolverOptions options = {.method = method_named("qfom"), .restart = steps};
    Workspace *workspace = create(a, &options, (Stage){DOUBLE, true}, error);
    if (!workspace)
        return false;
    Basis *basis = &workspace->basis;
    // The models are those of a whole cycle, so the steps of a stopped one are lost.
    Cycle cycle = {
        .r = b, .r_norm = vector_norm(b), .max_steps = steps, .stop = keeping_no_work(&stop)};
    BlockModel model;
    if (cycle.r_norm > 0)
        build_basis(basis, workspace->iterate, &cycle);
    cycle.interrupted |= cycle.steps > 0 && a->inner && must_abandon(stop);
    if (cycle.steps > 0 && !cycle.interrupted && basis->process->finish(basis, &model))
        view(context, &basis->arena, matrix_corner(basis->h, basis->steps, basis->steps),
             model.h_cross);
    owner_destroy(workspace);
    return !cycle.interrupted;
}
