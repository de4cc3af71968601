// A program written against version 1.2, which uses all that this added:  program STACK_OF_4_BY_4
// It prints the lowest |eigenvalue| of Q and log det D on the first field, writes saved.npy, and
// fails if any call does not do what 1.2 did.
#include <complex.h>
#include <math.h>
#include <schwinger/schwinger.h>
#include <stdio.h>
#include <string.h>

#define EXPECT(condition) expect(condition, __LINE__, #condition)
#define KEYS(...) ((const char *[]){__VA_ARGS__, NULL})

enum { FIELDS = 4, N = 2 * 4 * 4, MOST_ENTRIES = 4096 };

static void expect(int condition, int line, const char *text) {
    if (condition)
        return;
    fprintf(stderr, "line %d: %s\n", line, text);
    MPI_Abort(MPI_COMM_WORLD, 1);
}

// |a + shift x - b|
static double distance(const SchwingerComplex *a, SchwingerComplex shift, const SchwingerComplex *x,
                       const SchwingerComplex *b) {
    double norm = 0;
    for (int i = 0; i < N; i++)
        norm = hypot(norm, cabs(a[i] + shift * x[i] - b[i]));
    return norm;
}

static void read_stack(SchwingerContext *context, const char *path, double *stack) {
    SchwingerEnsemble *ensemble;
    char files[1024];
    int chains[FIELDS];
    EXPECT(schwinger_ensemble_create(context, KEYS("gauge.files=none.h5"), &ensemble));
    EXPECT(schwinger_error_kind(context) == SCHWINGER_NO_FILE);
    snprintf(files, sizeof files, "gauge.files=%s", path);
    EXPECT(!schwinger_ensemble_create(context, KEYS(files), &ensemble));
    EXPECT(schwinger_error_kind(context) == SCHWINGER_NO_ERROR);
    EXPECT(!schwinger_ensemble_chains(ensemble, chains) && chains[0] == 1 && chains[3] == 2);
    EXPECT(!schwinger_ensemble_next(ensemble, FIELDS, stack));
    schwinger_ensemble_destroy(ensemble);
}

static int count_step(void *user, int64_t iterations, double residual, const SchwingerComplex *x) {
    *(int64_t *)user = iterations;
    return !(residual >= 0 && x);
}

static void solve(SchwingerOperator *d, const SchwingerComplex *b) {
    SchwingerSolver *solver;
    SchwingerStepMonitor *monitor = count_step;
    SchwingerComplex x[2 * N];
    SchwingerComplex image[N];
    int64_t steps = 0;
    EXPECT(!schwinger_solver_create(d, "direct", &solver));
    EXPECT(!schwinger_solver_set_adjoint(solver, 1) && !schwinger_solve_many(solver, 2, b, x));
    EXPECT(!schwinger_lattice_apply_adjoint(d, x + N, image));
    EXPECT(distance(image, 0, x, b + N) < 1e-8);
    schwinger_solver_destroy(solver);

    const char **keys = KEYS("methods=qfom", "preconditioner=polynomial");
    EXPECT(!schwinger_solver_create_from_keys(d, keys, &solver));
    EXPECT(!schwinger_solve(solver, b, NULL, x) && !schwinger_operator_apply(d, x, image));
    EXPECT(distance(image, 0, x, b) < 1e-8);
    schwinger_solver_destroy(solver);

    EXPECT(!schwinger_solver_create(d, "cg", &solver));
    EXPECT(!schwinger_solver_set_step_monitor(solver, monitor, &steps));
    EXPECT(!schwinger_solve(solver, b, NULL, x) && steps == schwinger_solver_iterations(solver));
    schwinger_solver_destroy(solver);
}

// Returns the lowest |eigenvalue|.
static double check_spectrum(SchwingerOperator *q, const SchwingerComplex *b) {
    SchwingerComplex value;
    SchwingerComplex mode[N];
    SchwingerComplex x[2 * N];
    SchwingerComplex image[N];
    SchwingerShiftedResult result;
    double chirality;
    double residuals[2];
    EXPECT(!schwinger_lattice_modes(q, 1, 1e-10, &value, mode, &chirality, residuals));
    EXPECT(fabs(chirality) <= 1 && residuals[0] <= 1e-10);
    const double lowest = cabs(value);
    EXPECT(!schwinger_matrix_function(q, SCHWINGER_SIGN, 1e-10, 1000, mode, x));
    EXPECT(distance(x, 1 - value / lowest, mode, mode) < 1e-7);
    EXPECT(!schwinger_matrix_function(q, SCHWINGER_INVERSE_MODULUS, 1e-10, 1000, mode, x));
    EXPECT(distance(x, 1 - 1 / lowest, mode, mode) < 1e-7);
    EXPECT(schwinger_matrix_function(q, SCHWINGER_INVERSE_SQRT, 1e-10, 1000, b, x));
    EXPECT(!schwinger_solve_shifted(q, 2, (SchwingerComplex[]){0, 0.5 * I}, 1e-10, 1000, b, x,
                                    residuals, &result));
    EXPECT(result.outcome == SCHWINGER_CONVERGED && result.applications >= result.iterations);
    EXPECT(!schwinger_operator_apply(q, x + N, image) && distance(image, 0.5 * I, x + N, b) < 1e-8);
    return lowest;
}

// On all ranks. The columns of the prolongation have the norm 1.
static void check_multigrid(void) {
    enum { SIDE = 16 };
    static int64_t rows[MOST_ENTRIES];
    static int64_t columns[MOST_ENTRIES];
    static SchwingerComplex entries[MOST_ENTRIES];
    static SchwingerComplex in[2 * SIDE * SIDE] = {1};
    static SchwingerComplex out[2 * SIDE * SIDE];
    static const double angles[2 * SIDE * SIDE];
    SchwingerContext *context;
    SchwingerOperator *d;
    SchwingerMultigrid *levels;
    int shape[4] = {0};
    int64_t count = MOST_ENTRIES;
    double squares = 0;
    EXPECT(!schwinger_context_create(MPI_COMM_WORLD, &context));
    EXPECT(!schwinger_dirac_create(context, KEYS("size=16", "operator=D", "masses=0.5"), &d));
    EXPECT(!schwinger_lattice_set_angles(d, angles));
    EXPECT(!schwinger_multigrid_create(d, 4, 2, KEYS("postsmooth=10"), &levels));
    EXPECT(schwinger_multigrid_levels(levels) >= 2 && !schwinger_multigrid_shape(levels, 1, shape));
    EXPECT(shape[0] == 2 && shape[1] == 2 && shape[2] == 4 && shape[3] == 4);
    EXPECT(!schwinger_multigrid_prolongation(levels, 0, &count, rows, columns, entries));
    for (int64_t i = 0; i < count; i++)
        squares += pow(cabs(entries[i]), 2);
    MPI_Allreduce(MPI_IN_PLACE, &squares, 1, MPI_DOUBLE, MPI_SUM, MPI_COMM_WORLD);
    EXPECT(fabs(squares - 64) < 0.1);
    count = MOST_ENTRIES;
    EXPECT(!schwinger_multigrid_operator(levels, 1, &count, rows, columns, entries) && count > 0);
    EXPECT(!schwinger_multigrid_apply(levels, in, out) && !schwinger_operator_apply(d, out, in));
    EXPECT(cabs(in[0] - 1) < 0.1);
    schwinger_multigrid_destroy(levels);
    schwinger_operator_destroy(d);
    schwinger_context_destroy(context);
}

static void check_axes(SchwingerContext *context) {
    SchwingerMeasurer *measurer;
    int64_t length;
    const char **keys = KEYS("size=4", "masses=0.5", "observables=modes", "modes=3");
    EXPECT(!schwinger_measurer_create(context, keys, &measurer));
    EXPECT(strcmp(schwinger_measurer_series(measurer, 2, &length), "modes") == 0);
    EXPECT(strcmp(schwinger_measurer_axis(measurer, 2, 0, &length), "index") == 0 && length == 3);
    EXPECT(strcmp(schwinger_measurer_axis(measurer, 2, 1, &length), "complex") == 0);
    EXPECT(!schwinger_measurer_axis(measurer, 2, 2, &length));
    schwinger_measurer_destroy(measurer);
}

// Returns log det D. Its derivative by the mass is the trace of the inverse.
static double check_fermions(SchwingerContext *context, const double *field,
                             const SchwingerComplex *b) {
    SchwingerFermions *f;
    SchwingerReport report;
    SchwingerComplex x[N];
    SchwingerComplex image[N];
    double m0;
    double log_det[2];
    double gradient[N];
    double by_mass;
    double smeared[N];
    EXPECT(!schwinger_fermions_create(context, KEYS("size=4"), &f));
    EXPECT(schwinger_fermions_components(f) == 2);
    EXPECT(!schwinger_fermions_mass_of_kappa(f, 0.2, &m0) && fabs(m0 - 0.5) < 1e-14);
    EXPECT(!schwinger_fermions_smear(f, 1, field, smeared) && smeared[5] == field[5]);
    EXPECT(!schwinger_fermions_solve(f, 1, field, &m0, 1, 1, b, NULL, x, &report));
    EXPECT(report.outcome == SCHWINGER_CONVERGED && report.residual <= 1e-10);
    EXPECT(!schwinger_fermions_apply(f, 1, field, &m0, 1, x, image));
    EXPECT(distance(image, 0, x, b) < 1e-8);
    EXPECT(!schwinger_fermions_derivative(f, 1, field, &m0, b, b, gradient, &by_mass));
    EXPECT(fabs(by_mass - N) < 1e-10); // which is |b|^2
    EXPECT(!schwinger_fermions_log_det(f, 1, field, 1, &m0, log_det, gradient, &by_mass));
    double moved[2];
    EXPECT(!schwinger_fermions_log_det(f, 1, field, 1, &(double){m0 + 1e-6}, moved, NULL, NULL));
    EXPECT(fabs((moved[0] - log_det[0]) / 1e-6 - by_mass) < 1e-4);
    schwinger_fermions_destroy(f);
    return log_det[0];
}

static void work_alone(const char *path) {
    SchwingerContext *context;
    SchwingerOperator *op;
    double stack[FIELDS * N];
    SchwingerComplex b[2 * N];
    for (int i = 0; i < 2 * N; i++)
        b[i] = cexp(I * i * i);
    EXPECT(!schwinger_context_create_serial(&context));
    read_stack(context, path, stack);
    EXPECT(!schwinger_dirac_create(context, KEYS("size=4", "masses=0.5", "run.simd=auto"), &op));
    EXPECT(!schwinger_lattice_set_angles(op, stack));
    const double lowest = check_spectrum(op, b);
    EXPECT(!schwinger_lattice_set_form(op, SCHWINGER_D));
    solve(op, b);
    schwinger_operator_destroy(op);
    check_axes(context);
    printf("%.12f %.12f\n", lowest, check_fermions(context, stack, b));
    EXPECT(!schwinger_save(context, "saved.npy", KEYS("size=4"), NULL, FIELDS, stack));
    schwinger_context_destroy(context);
}

int main(int argc, char **argv) {
    int rank;
    MPI_Init(&argc, &argv);
    MPI_Comm_rank(MPI_COMM_WORLD, &rank);
    EXPECT(argc == 2 && SCHWINGER_VERSION_MAJOR * 1000 + SCHWINGER_VERSION_MINOR >= 1002);
    EXPECT(strcmp(schwinger_outcome_name(SCHWINGER_DIVERGED), "diverged") == 0);
    check_multigrid();
    if (rank == 0)
        work_alone(argv[1]);
    MPI_Finalize();
    return 0;
}
