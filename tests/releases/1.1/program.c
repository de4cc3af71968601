// A program written against version 1.1, which uses all that this added:  program STACK_OF_6_BY_4
// It prints log det D on the two fields, and fails if any call does not do what 1.1 did.
#include <complex.h>
#include <math.h>
#include <schwinger/schwinger.h>
#include <stdio.h>
#include <string.h>

#define EXPECT(condition) expect(condition, __LINE__, #condition)
#define KEYS(...) ((const char *[]){__VA_ARGS__, NULL})

enum { LINKS = 2 * 6 * 4, MOST_VALUES = 64, MOST_ENTRIES = 20 * LINKS };

static void expect(int condition, int line, const char *text) {
    if (condition)
        return;
    fprintf(stderr, "line %d: %s\n", line, text);
    MPI_Abort(MPI_COMM_WORLD, 1);
}

static double sum_over_ranks(double value) {
    MPI_Allreduce(MPI_IN_PLACE, &value, 1, MPI_DOUBLE, MPI_SUM, MPI_COMM_WORLD);
    return value;
}

// The matrix [3 1; 1 -2] on each rank, or with `user` its inverse.
static int apply(void *user, int block, const SchwingerComplex *in, SchwingerComplex *out) {
    out[0] = user ? (2 * in[0] + in[1]) / 7 : 3 * in[0] + in[1];
    out[1] = user ? (in[0] - 3 * in[1]) / 7 : in[0] - 2 * in[1];
    return block >= 0 && in[1 - block] != 0;
}

static void solve_matrix(SchwingerContext *context) {
    SchwingerFunction *function = apply;
    SchwingerOperator *a;
    SchwingerSolver *solver;
    SchwingerComplex x[2];
    EXPECT(!schwinger_matrix_create(context, (int64_t[]){1, 1}, function, NULL, 1, &a));
    EXPECT(!schwinger_solver_create_from_keys(a, KEYS("methods=gmres", "restart=3"), &solver));
    EXPECT(!schwinger_solver_set_flexible_preconditioner(solver, function, x));
    EXPECT(!schwinger_solve(solver, (SchwingerComplex[]){4, -1}, NULL, x));
    EXPECT(cabs(x[0] - 1) + cabs(x[1] - 1) < 1e-9);
    EXPECT(schwinger_solver_applications(solver) > 0);
    EXPECT(!schwinger_solver_set_flexible_preconditioner(solver, NULL, NULL));
    schwinger_solver_destroy(solver);
    schwinger_operator_destroy(a);
}

// Returns the length of this rank's part of a field.
static int read_stack(SchwingerContext *context, const char *path, double *stack) {
    SchwingerEnsemble *ensemble;
    char files[1024];
    int64_t count;
    int size[2];
    int origin[2];
    int extent[2];
    snprintf(files, sizeof files, "gauge.files=%s", path);
    EXPECT(!schwinger_ensemble_create(context, KEYS(files), &ensemble));
    EXPECT(!schwinger_ensemble_shape(ensemble, &count, size, origin, extent));
    EXPECT(count == 2 && size[0] == 6 && size[1] == 4);
    EXPECT(origin[0] + extent[0] <= 6 && origin[1] + extent[1] <= 4);
    EXPECT(!schwinger_ensemble_next(ensemble, 2, stack));
    EXPECT(schwinger_ensemble_next(ensemble, 1, stack) == SCHWINGER_ERROR);
    schwinger_ensemble_destroy(ensemble);
    return 2 * extent[0] * extent[1];
}

static int halve(void *user, int i, int j, const SchwingerComplex *in, SchwingerComplex *out) {
    for (int k = 0; k < *(int *)user / 2; k++)
        out[k] = in[k] / 2;
    return i != j;
}

// The sum of the entries of D is that of D 1, and the conjugate of that of its adjoint.
static void check_dirac(SchwingerContext *context, const double *field, int length) {
    static int64_t rows[MOST_ENTRIES];
    static int64_t columns[MOST_ENTRIES];
    static SchwingerComplex entries[MOST_ENTRIES];
    SchwingerOperator *d;
    SchwingerSolver *solver;
    SchwingerComplex ones[LINKS];
    SchwingerComplex image[LINKS];
    SchwingerComplex difference = 0;
    int64_t count = MOST_ENTRIES;
    for (int i = 0; i < length; i++)
        ones[i] = 1;
    const char **keys = KEYS("size=6 4", "action=twisted", "twist=0.2", "operator=D", "kappas=0.2");
    EXPECT(!schwinger_dirac_create(context, keys, &d) && !schwinger_lattice_set_angles(d, field));
    EXPECT(!schwinger_lattice_entries(d, &count, rows, columns, entries) && count <= MOST_ENTRIES);
    EXPECT(!schwinger_lattice_apply_adjoint(d, ones, image));
    for (int64_t i = 0; i < count; i++) {
        difference += entries[i];
        if (rows[i] == columns[i])
            EXPECT(cabs(entries[i] - 2.5 - (rows[i] < LINKS / 2 ? 0.2 : -0.2) * I) < 1e-12);
    }
    for (int i = 0; i < length; i++)
        difference -= conj(image[i]);
    EXPECT(sum_over_ranks((double)count) == 9 * LINKS);
    EXPECT(hypot(sum_over_ranks(creal(difference)), sum_over_ranks(cimag(difference))) < 1e-10);

    EXPECT(!schwinger_operator_apply(d, ones, image));
    EXPECT(!schwinger_solver_create_from_keys(d, KEYS("solve.methods=qfom"), &solver));
    EXPECT(!schwinger_solver_set_preconditioner(solver, halve, &length));
    EXPECT(!schwinger_solve(solver, image, NULL, ones) && cabs(ones[0] - 1) < 1e-7);
    schwinger_solver_destroy(solver);
    schwinger_operator_destroy(d);
}

// Returns the place of a series among a field's values, or their number if there is no such series.
static int64_t place_of(const SchwingerMeasurer *measurer, const char *wanted) {
    int64_t place = 0;
    int64_t length;
    const char *name;
    for (int i = 0; (name = schwinger_measurer_series(measurer, i, &length)); i++) {
        if (strcmp(name, wanted) == 0)
            break;
        place += length ? length : 1;
    }
    return place;
}

static void measure(SchwingerContext *context, double *stack, int length) {
    SchwingerMeasurer *measurer;
    double values[2 * MOST_VALUES];
    double moved[MOST_VALUES];
    double gradients[2 * LINKS];
    int origin[2];
    int extent[2];
    const char **keys = KEYS("size=6 4", "masses=0.5", "observables=log-det pion");
    EXPECT(!schwinger_measurer_create(context, keys, &measurer));
    EXPECT(!schwinger_measurer_rectangle(measurer, origin, extent));
    EXPECT(2 * extent[0] * extent[1] == length);
    const int64_t count = place_of(measurer, "");
    const int64_t log_det = place_of(measurer, "log_det");
    EXPECT(place_of(measurer, "plaquette") == 0 && place_of(measurer, "charge") == 1);
    EXPECT(place_of(measurer, "pion") + 4 <= count && count <= MOST_VALUES);
    EXPECT(!schwinger_measure_with_gradient(measurer, 2, stack, values, gradients));
    const int is_first = origin[0] == 0 && origin[1] == 0;
    stack[0] += is_first ? 1e-6 : 0;
    EXPECT(!schwinger_measure(measurer, 1, stack, moved));
    if (is_first) {
        EXPECT(fabs((moved[log_det] - values[log_det]) / 1e-6 - gradients[0]) < 1e-5);
        printf("%.12f %.12f\n", values[log_det], values[count + log_det]);
    }
    schwinger_measurer_destroy(measurer);
}

static int watch(void *user, double done) {
    (void)user;
    return !(0 <= done && done <= 1);
}

static void run_chain_alone(void) {
    SchwingerContext *context;
    SchwingerEnsemble *ensemble;
    SchwingerProgress *progress = watch;
    double field[LINKS];
    double mean[4];
    const char *header;
    int64_t rows;
    int columns;
    EXPECT(!schwinger_context_create_serial(&context));
    EXPECT(!schwinger_context_set_progress(context, progress, NULL));
    const char **keys = KEYS("size=6 4", "beta=1", "hmc.mass=0.5", "thermalize=40");
    EXPECT(!schwinger_ensemble_create(context, keys, &ensemble));
    EXPECT(!schwinger_ensemble_next(ensemble, 1, field));
    const double *table = schwinger_ensemble_trajectories(ensemble, &header, &rows, &columns);
    EXPECT(strstr(header, "trajectory,delta_h,accepted,") == header && columns >= 21);
    EXPECT(rows == 40 && table[0] == 1 && table[(rows - 1) * columns] == 40);
    schwinger_ensemble_destroy(ensemble);

    EXPECT(!schwinger_average(context, 4, (double[]){1, 3, 1, 3}, mean));
    EXPECT(fabs(mean[0] - 2) < 1e-12 && mean[1] > 0 && mean[2] > 0 && mean[3] > 0);
    EXPECT(*schwinger_warning(context)); // that four values are too few
    schwinger_context_destroy(context);
}

int main(int argc, char **argv) {
    SchwingerContext *context;
    double stack[2 * LINKS];
    MPI_Init(&argc, &argv);
    EXPECT(argc == 2 && SCHWINGER_VERSION_MAJOR * 1000 + SCHWINGER_VERSION_MINOR >= 1001);
    EXPECT(strcmp(schwinger_outcome_name(SCHWINGER_SINGULAR_KERNEL), "singular-kernel") == 0);
    EXPECT(!schwinger_context_create_fortran(MPI_Comm_c2f(MPI_COMM_WORLD), &context));
    solve_matrix(context);
    const int length = read_stack(context, argv[1], stack);
    check_dirac(context, stack, length);
    measure(context, stack, length);
    schwinger_context_destroy(context);
    run_chain_alone();
    MPI_Finalize();
    return 0;
}
