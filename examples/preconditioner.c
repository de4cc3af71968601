// Preconditions three methods on Q by a few steps of GMRES on Q itself. It needs no mpirun.
#include <complex.h>
#include <schwinger/schwinger.h>
#include <stdio.h>

enum { SITES = 32 * 32, ROWS = 2 * SITES, LINKS = 2 * SITES };

// Q on a context of its own. A callback must not use the context of the solve that calls it.
typedef struct {
    SchwingerContext *context;
    SchwingerOperator *q;
} Copy;

static int create(Copy *copy) {
    const char *drawing[] = {"size=32", "beta=1.5", "seed=1", NULL};
    const char *acting[] = {"size=32", "boundary=periodic", "operator=Q", "masses=-0.1", NULL};
    static double angles[LINKS];
    SchwingerEnsemble *ensemble = NULL;
    const int failed = schwinger_context_create_serial(&copy->context) ||
                       schwinger_ensemble_create(copy->context, drawing, &ensemble) ||
                       schwinger_ensemble_next(ensemble, 1, angles) ||
                       schwinger_dirac_create(copy->context, acting, &copy->q) ||
                       schwinger_lattice_set_angles(copy->q, angles);
    schwinger_ensemble_destroy(ensemble);
    return failed;
}

static void destroy(Copy *copy) {
    if (copy->context && *schwinger_message(copy->context))
        fprintf(stderr, "%s\n", schwinger_message(copy->context));
    schwinger_operator_destroy(copy->q);
    schwinger_context_destroy(copy->context);
}

// It couples the two spins, and is not linear.
static int precondition(void *solver, int block, const SchwingerComplex *in,
                        SchwingerComplex *out) {
    (void)block;
    return schwinger_solve(solver, in, NULL, out) != SCHWINGER_OK;
}

static int print_cycle(void *method, int64_t iterations, double residual) {
    printf("%-8s %4d %.2e\n", (const char *)method, (int)iterations, residual);
    return 0;
}

// The right-hand side is Q (1, ..., 1), so the solution is known.
static int solve(SchwingerOperator *q, char *method, SchwingerSolver *inner) {
    static SchwingerComplex b[ROWS];
    static SchwingerComplex x[ROWS];
    for (int k = 0; k < ROWS; k++)
        x[k] = 1;
    SchwingerSolver *solver = NULL;
    int failed = schwinger_operator_apply(q, x, b) || schwinger_solver_create(q, method, &solver) ||
                 schwinger_solver_set_restart(solver, 20) ||
                 schwinger_solver_set_flexible_preconditioner(solver, precondition, inner) ||
                 schwinger_solver_set_monitor(solver, print_cycle, method) ||
                 schwinger_solve(solver, b, NULL, x) ||
                 schwinger_solver_outcome(solver) != SCHWINGER_CONVERGED;
    for (int k = 0; k < ROWS; k++)
        failed |= !(cabs(x[k] - 1) < 1e-6);
    schwinger_solver_destroy(solver);
    return failed;
}

int main(void) {
    const char *rough[] = {"methods=gmres", "max_iterations=4", "tolerance=0", NULL};
    Copy outer = {0};
    Copy inner = {0};
    SchwingerSolver *gmres = NULL;
    const int failed = create(&outer) || create(&inner) ||
                       schwinger_solver_create_from_keys(inner.q, rough, &gmres) ||
                       solve(outer.q, "gmres", gmres) || solve(outer.q, "qfom", gmres) ||
                       solve(outer.q, "qqgmres", gmres);
    schwinger_solver_destroy(gmres);
    destroy(&inner);
    destroy(&outer);
    return failed;
}
