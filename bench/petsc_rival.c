#include "petsc_rival.h"

#include "lattice/spinor.h"

#include <petscksp.h>

// PETSc stops on its recursive residual, so its true one is allowed to be a little larger.
#define LENIENCE 2
enum { GMRES_RESTART = 50, ATTEMPTS = 4, PRODUCT_TRIALS = 3 };

static void must(PetscErrorCode code) {
    if (code != 0)
        abandon("PETSc failed with the code %d", (int)code);
}

const char *petsc_start(void) {
    static char version[32];
    PETSC_COMM_WORLD = MPI_COMM_SELF;
    must(PetscInitializeNoArguments());
    snprintf(version, sizeof version, "%d.%d.%d", PETSC_VERSION_MAJOR, PETSC_VERSION_MINOR,
             PETSC_VERSION_SUBMINOR);
    return version;
}

void petsc_end(void) {
    must(PetscFinalize());
}

typedef struct {
    Mat a;
    Vec x, b;
} Assembled;

static void set_site(Mat a, const SiteRows *rows, PetscInt components) {
    for (int k = 0; k < STENCIL_SITES; k++)
        for (int i = 0; i < components; i++)
            for (int j = 0; j < components; j++)
                if (k > 0 || i == j)
                    must(MatSetValue(a, components * (PetscInt)rows->site[0] + i,
                                     components * (PetscInt)rows->site[k] + j, rows->block[k][i][j],
                                     INSERT_VALUES));
}

typedef enum { INTO_PETSC, FROM_PETSC } Way;

static void exchange(const Lattice *lattice, Vec theirs, Vector ours, Way way) {
    PetscScalar *data;
    must(VecGetArray(theirs, &data));
    PetscScalar *next = data;
    for (int y = 0; y < lattice->size[Y]; y++)
        for (int x = 0; x < lattice->size[X]; x++)
            for (int spin = 0; spin < spinor_components(lattice, ours); spin++, next++)
                if (way == INTO_PETSC)
                    *next = spinor_get(lattice, ours, spin, x, y);
                else
                    spinor_set(lattice, ours, spin, x, y, *next);
    must(VecRestoreArray(theirs, &data));
}

static Assembled assemble(const Problem *problem, bool blocked) {
    const PlainDirac *dirac = &problem->plain;
    const PetscInt components = plain_dirac_components(dirac);
    const PetscInt n = components * dirac->nx * dirac->ny;
    Assembled system;
    must(blocked
             ? MatCreateSeqBAIJ(PETSC_COMM_SELF, components, n, n, STENCIL_SITES, NULL, &system.a)
             : MatCreateSeqAIJ(PETSC_COMM_SELF, n, n, components * (STENCIL_SITES - 1) + 1, NULL,
                               &system.a));
    for (int y = 0; y < dirac->ny; y++)
        for (int x = 0; x < dirac->nx; x++) {
            const SiteRows rows = plain_dirac_rows(dirac, x, y);
            set_site(system.a, &rows, components);
        }
    must(MatAssemblyBegin(system.a, MAT_FINAL_ASSEMBLY));
    must(MatAssemblyEnd(system.a, MAT_FINAL_ASSEMBLY));
    must(MatCreateVecs(system.a, &system.x, &system.b));
    exchange(problem->lattice, system.b, *problem->b, INTO_PETSC);
    return system;
}

static void disassemble(Assembled *system) {
    must(MatDestroy(&system->a));
    must(VecDestroy(&system->x));
    must(VecDestroy(&system->b));
}

static void multiply(void *context) {
    const Assembled *system = context;
    must(MatMult(system->a, system->b, system->x));
}

static double time_product_in(const Problem *problem, bool blocked) {
    Assembled system = assemble(problem, blocked);
    double least = INFINITY;
    for (int trial = 0; trial < PRODUCT_TRIALS; trial++)
        least = fmin(least, seconds_per_call(multiply, &system));
    disassemble(&system);
    return least;
}

// In the faster of the two formats.
double time_petsc_product(void *problem) {
    return fmin(time_product_in(problem, false), time_product_in(problem, true));
}

bool petsc_blocked_product_is_faster(const Problem *problem) {
    return time_product_in(problem, true) < time_product_in(problem, false);
}

typedef struct {
    double deadline, b_norm;
} Limits;

static PetscErrorCode test_convergence(KSP ksp, PetscInt iteration, PetscReal norm,
                                       KSPConvergedReason *reason, void *context) {
    (void)ksp;
    (void)iteration;
    const Limits *limits = context;
    if (norm <= TOLERANCE * limits->b_norm)
        *reason = KSP_CONVERGED_RTOL;
    else
        *reason = isfinite(norm) && bench_seconds() < limits->deadline ? KSP_CONVERGED_ITERATING
                                                                       : KSP_DIVERGED_ITS;
    return 0;
}

static KSP make_solver(const Assembled *system, const PetscMethod *method, Limits *limits) {
    KSP ksp;
    PC pc;
    must(KSPCreate(PETSC_COMM_SELF, &ksp));
    must(KSPSetOperators(ksp, system->a, system->a));
    must(KSPSetType(ksp, method->ksp));
    must(KSPGMRESSetRestart(ksp, GMRES_RESTART));
    must(KSPGetPC(ksp, &pc));
    must(PCSetType(pc, method->pc));
    must(PCFactorSetLevels(pc, method->fill));
    if (method->package)
        must(PCFactorSetMatSolverType(pc, method->package));
    // On the right, the residual that it sees is the one that counts.
    if (strcmp(method->pc, PCILU) == 0)
        must(KSPSetPCSide(ksp, PC_RIGHT));
    must(KSPSetTolerances(ksp, TOLERANCE, 0, PETSC_DEFAULT, 1000000));
    must(VecNorm(system->b, NORM_2, &limits->b_norm));
    must(KSPSetConvergenceTest(ksp, test_convergence, limits, NULL));
    return ksp;
}

double time_petsc_solve(Problem *problem, const PetscMethod *method, double most_seconds) {
    Assembled system = assemble(problem, method->blocked);
    const double start = bench_seconds();
    Limits limits = {.deadline = start + most_seconds};
    KSP ksp = make_solver(&system, method, &limits);
    // BiCGStab breaks down on a point source. Its user would start it again from where it got.
    KSPConvergedReason reason = KSP_DIVERGED_BREAKDOWN;
    for (int attempt = 0; attempt < ATTEMPTS && reason < 0 && bench_seconds() < limits.deadline;
         attempt++) {
        if (attempt > 0)
            must(KSPSetInitialGuessNonzero(ksp, PETSC_TRUE));
        must(KSPSolve(ksp, system.b, system.x));
        must(KSPGetConvergedReason(ksp, &reason));
    }
    const double seconds = bench_seconds() - start;
    exchange(problem->lattice, system.x, *problem->x, FROM_PETSC);
    must(KSPDestroy(&ksp));
    disassemble(&system);
    return problem_residual(problem, problem->plain.form) <= LENIENCE * TOLERANCE ? seconds
                                                                                  : INFINITY;
}
