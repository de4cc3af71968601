// library-calls WORK STACK SOURCE KEY ...: makes one call of bench/python_calls.py from C, several
// times, and prints the least processor time. Like the call in Python, it includes making and
// destroying the handles and the result. STACK and SOURCE are files of bare doubles.
#include <schwinger/schwinger.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

enum { REPEATS = 3, MOST_VALUES = 4 };

typedef struct {
    void *data;
    size_t bytes;
} Array;

typedef struct {
    SchwingerContext *context;
    const char *work;
    const char *const *keys;
    Array stack, source;
} Call;

static void require(const Call *call, int holds) {
    if (!holds) {
        fprintf(stderr, "library-calls: %s has failed. %s\n", call->work,
                schwinger_message(call->context));
        exit(EXIT_FAILURE);
    }
}

static Array read_array(const Call *call, const char *path) {
    FILE *file = fopen(path, "rb");
    require(call, file && fseek(file, 0, SEEK_END) == 0);
    Array array = {.bytes = (size_t)ftell(file)};
    array.data = malloc(array.bytes + 1);
    rewind(file);
    require(call, array.data && fread(array.data, 1, array.bytes, file) == array.bytes);
    fclose(file);
    return array;
}

static void take_ensemble(const Call *call) {
    SchwingerEnsemble *ensemble;
    int64_t count = 0;
    int size[2];
    int origin[2];
    int extent[2];
    require(call, !schwinger_ensemble_create(call->context, call->keys, &ensemble) &&
                      !schwinger_ensemble_shape(ensemble, &count, size, origin, extent));
    double *stack = malloc((size_t)count * 2 * (size_t)size[0] * (size_t)size[1] * sizeof *stack);
    require(call, !schwinger_ensemble_next(ensemble, count, stack));
    schwinger_ensemble_destroy(ensemble);
    free(stack);
}

static void measure(const Call *call) {
    SchwingerMeasurer *measurer;
    int origin[2];
    int extent[2];
    require(call, !schwinger_measurer_create(call->context, call->keys, &measurer) &&
                      !schwinger_measurer_rectangle(measurer, origin, extent));
    const size_t count = call->stack.bytes / (2 * sizeof(double)) / (size_t)(extent[0] * extent[1]);
    double *values = malloc(count * MOST_VALUES * sizeof *values);
    require(call, !schwinger_measure(measurer, (int64_t)count, call->stack.data, values));
    schwinger_measurer_destroy(measurer);
    free(values);
}

// The first two keys are the number of fields and the mass.
static void find_log_dets(const Call *call, int with_gradient) {
    const size_t count = strtoul(call->keys[0], NULL, 10);
    double *masses = malloc(count * sizeof *masses);
    double *log_dets = malloc(2 * count * sizeof *log_dets);
    double *gradients = with_gradient ? malloc(call->stack.bytes) : NULL;
    for (size_t k = 0; masses && k < count; k++)
        masses[k] = strtod(call->keys[1], NULL);
    SchwingerFermions *fermions;
    require(call, !schwinger_fermions_create(call->context, call->keys + 2, &fermions) &&
                      !schwinger_fermions_log_det(fermions, (int64_t)count, call->stack.data, 1,
                                                  masses, log_dets, gradients, NULL));
    schwinger_fermions_destroy(fermions);
    free(gradients);
    free(log_dets);
    free(masses);
}

// The first key is the method.
static void solve(const Call *call) {
    SchwingerOperator *op;
    SchwingerSolver *solver = NULL;
    SchwingerComplex *x = malloc(call->source.bytes);
    require(call, !schwinger_dirac_create(call->context, call->keys + 1, &op) &&
                      !schwinger_lattice_set_angles(op, call->stack.data) &&
                      !schwinger_solver_create(op, call->keys[0], &solver) &&
                      !schwinger_solve(solver, call->source.data, NULL, x) &&
                      schwinger_solver_outcome(solver) == SCHWINGER_CONVERGED);
    schwinger_solver_destroy(solver);
    schwinger_operator_destroy(op);
    free(x);
}

int main(int argc, char **argv) {
    Call call = {.work = "the start"};
    require(&call, argc > 4 && !schwinger_context_create_serial(&call.context));
    call = (Call){call.context, argv[1], (const char *const *)argv + 4, read_array(&call, argv[2]),
                  read_array(&call, argv[3])};
    clock_t least = 0;
    for (int repeat = 0; repeat < REPEATS; repeat++) {
        const clock_t started = clock();
        if (strcmp(call.work, "ensemble") == 0)
            take_ensemble(&call);
        else if (strcmp(call.work, "solve") == 0)
            solve(&call);
        else if (strcmp(call.work, "measure") == 0)
            measure(&call);
        else
            find_log_dets(&call, strcmp(call.work, "gradient") == 0);
        const clock_t taken = clock() - started;
        least = repeat == 0 || taken < least ? taken : least;
    }
    printf("%.6f\n", (double)least / CLOCKS_PER_SEC);
    free(call.stack.data);
    free(call.source.data);
    schwinger_context_destroy(call.context);
    return EXIT_SUCCESS;
}
