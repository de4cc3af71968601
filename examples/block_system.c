// Solves a block system of one's own with QFOM, on any number of ranks:
//
//   [ 4 + S   i ] [x_1]   [1]
//   [   1    -3 ] [x_2] = [1]      S shifts the entries by one place, around a ring.
#include <schwinger/schwinger.h>

#include <complex.h>
#include <stdio.h>

enum { ROWS = 100 }; // of each block, on each rank

static int apply_block(void *user, int i, int j, const SchwingerComplex *in,
                       SchwingerComplex *out) {
    const SchwingerComplex factors[2][2] = {{4, I}, {1, -3}};
    const int *neighbours = user;
    for (int k = 0; k < ROWS; k++)
        out[k] = factors[i][j] * in[k];
    if (i != 0 || j != 0)
        return 0;
    SchwingerComplex beyond;
    MPI_Sendrecv(in, 2, MPI_DOUBLE, neighbours[0], 0, &beyond, 2, MPI_DOUBLE, neighbours[1], 0,
                 MPI_COMM_WORLD, MPI_STATUS_IGNORE);
    for (int k = 0; k < ROWS; k++)
        out[k] += k + 1 < ROWS ? in[k + 1] : beyond;
    return 0;
}

int main(int argc, char **argv) {
    int threads;
    int rank;
    int ranks;
    MPI_Init_thread(&argc, &argv, MPI_THREAD_FUNNELED, &threads);
    MPI_Comm_rank(MPI_COMM_WORLD, &rank);
    MPI_Comm_size(MPI_COMM_WORLD, &ranks);
    int neighbours[2] = {(rank + ranks - 1) % ranks, (rank + 1) % ranks};
    SchwingerComplex b[2 * ROWS];
    SchwingerComplex x[2 * ROWS];
    for (int k = 0; k < 2 * ROWS; k++)
        b[k] = 1;

    SchwingerContext *context = NULL;
    SchwingerOperator *a = NULL;
    SchwingerSolver *solver = NULL;
    const int failed =
        schwinger_context_create(MPI_COMM_WORLD, &context) ||
        schwinger_blocks_create(context, (int64_t[]){ROWS, ROWS}, apply_block, neighbours, 0, &a) ||
        schwinger_solver_create(a, "qfom", &solver) || schwinger_solve(solver, b, NULL, x);
    const int converged = schwinger_solver_outcome(solver) == SCHWINGER_CONVERGED;
    if (rank == 0 && failed)
        fprintf(stderr, "%s\n", schwinger_message(context));
    else if (rank == 0)
        printf("x_1 = %.8f %+.8f i, residual %.1e\n", creal(x[0]), cimag(x[0]),
               schwinger_solver_residual(solver));

    schwinger_solver_destroy(solver);
    schwinger_operator_destroy(a);
    schwinger_context_destroy(context);
    MPI_Finalize();
    return !converged;
}
