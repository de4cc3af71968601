/* QFOM, QQGMRES and their relatives for 2 x 2 block systems, and the Wilson operator of the 2D
 * lattice Schwinger model.
 *
 * A function that returns a SchwingerStatus is collective over the context's communicator, takes
 * the same scalar arguments on all ranks unless it says otherwise, and returns the same status on
 * all. Nothing here prints or exits, but a failure within MPI ends the job. Call from one thread.
 * OpenMP is used if MPI has at least MPI_THREAD_FUNNELED. A callback that needs the library must
 * use a context of its own.
 *
 * Later versions may add functions, and values to any enumeration. So test against SCHWINGER_OK and
 * SCHWINGER_CONVERGED, not against the others.
 *
 * A vector is a plain array of a rank's part of the first block, followed by its part of the
 * second. On a lattice that is [spin][y][x] over the rank's rectangle. */
#ifndef SCHWINGER_SCHWINGER_H
#define SCHWINGER_SCHWINGER_H

#ifdef __cplusplus
#include <complex>
typedef std::complex<double> SchwingerComplex;
#ifndef OMPI_SKIP_MPICXX /* MPI's C++ bindings would need a library of their own */
#define OMPI_SKIP_MPICXX 1
#endif
#ifndef MPICH_SKIP_MPICXX
#define MPICH_SKIP_MPICXX 1
#endif
#else
typedef double _Complex SchwingerComplex;
#endif

#include <mpi.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

typedef enum { SCHWINGER_OK = 0, SCHWINGER_ERROR = 1 } SchwingerStatus;

typedef struct SchwingerContext SchwingerContext;
typedef struct SchwingerOperator SchwingerOperator;
typedef struct SchwingerSolver SchwingerSolver;

/* Of this header, and of the library that is running. */
#define SCHWINGER_VERSION_MAJOR 1
#define SCHWINGER_VERSION_MINOR 1
const char *schwinger_version(void);

/* ---- Contexts ----
 * Destroying is collective, accepts NULL, and may come after MPI_Finalize. Destroy solvers before
 * their operator, and operators before their context. */

/* Works on a private copy of the communicator. */
SchwingerStatus schwinger_context_create(MPI_Comm comm, SchwingerContext **context);
void schwinger_context_destroy(SchwingerContext *context);
/* Why the last call on the context, its operators or their solvers failed; empty if it did not. */
const char *schwinger_message(const SchwingerContext *context);

/* ---- Operators ---- */

/* Sets out = A_ij in, with i and j 0 or 1, for this rank's parts of blocks i and j. All ranks are
 * called together. It must set every entry of out, also for a zero block. Returns 0, or anything
 * else to make the running call fail. */
typedef int SchwingerBlockFunction(void *user, int i, int j, const SchwingerComplex *in,
                                   SchwingerComplex *out);

/* `rows` are this rank's of each block, and may be 0. A Hermitian operator is solved faster. A
 * solver tries the function on a random vector first, and fails if is_hermitian is untrue. */
SchwingerStatus schwinger_blocks_create(SchwingerContext *context, const int64_t rows[2],
                                        SchwingerBlockFunction *apply, void *user, int is_hermitian,
                                        SchwingerOperator **op);

/* Q on the unit field, antiperiodic in y and at m0 = 0, until the functions below change that. */
SchwingerStatus schwinger_lattice_create(SchwingerContext *context, int nx, int ny,
                                         SchwingerOperator **op);
void schwinger_operator_destroy(SchwingerOperator *op);

/* The length of this rank's part of a vector. */
int64_t schwinger_operator_length(const SchwingerOperator *op);
SchwingerStatus schwinger_operator_apply(SchwingerOperator *op, const SchwingerComplex *in,
                                         SchwingerComplex *out);

typedef enum { SCHWINGER_Q = 0, SCHWINGER_D = 1 } SchwingerForm;
typedef enum { SCHWINGER_ANTIPERIODIC = 0, SCHWINGER_PERIODIC = 1 } SchwingerBoundary;

/* Gives this rank's rectangle, as {x, y}. */
SchwingerStatus schwinger_lattice_rectangle(SchwingerOperator *op, int origin[2], int extent[2]);
/* From a file in any of the program's formats. After a failure the field is as it was. Arrays
 * must have the axes [mu][y][x]; `schwinger convert` reorders others. */
SchwingerStatus schwinger_lattice_load(SchwingerOperator *op, const char *path);
/* From the angles [mu][y][x] of this rank's rectangle. Like a file, they are refused if they look
 * random in that order and are a thermalised field in another. */
SchwingerStatus schwinger_lattice_set_angles(SchwingerOperator *op, const double *angles);
SchwingerStatus schwinger_lattice_set_mass(SchwingerOperator *op, double m0);
SchwingerStatus schwinger_lattice_set_form(SchwingerOperator *op, SchwingerForm form);
SchwingerStatus schwinger_lattice_set_boundary(SchwingerOperator *op, SchwingerBoundary boundary);

/* ---- Solvers ----
 * A solver keeps its workspace and set-up from solve to solve, and follows changes to its operator.
 */

/* Methods have the names of the input file, such as "qfom". */
SchwingerStatus schwinger_solver_create(SchwingerOperator *op, const char *method,
                                        SchwingerSolver **solver);
void schwinger_solver_destroy(SchwingerSolver *solver);

/* The defaults are those of the input file: 1e-10, 100000 and 7. auto and multigrid may choose a
 * longer restart. */
SchwingerStatus schwinger_solver_set_tolerance(SchwingerSolver *solver, double tolerance);
SchwingerStatus schwinger_solver_set_max_iterations(SchwingerSolver *solver, int64_t count);
SchwingerStatus schwinger_solver_set_restart(SchwingerSolver *solver, int restart);
/* On a lattice only. The defaults are no even-odd, and mixed precision. */
SchwingerStatus schwinger_solver_set_even_odd(SchwingerSolver *solver, int even_odd);
SchwingerStatus schwinger_solver_set_mixed_precision(SchwingerSolver *solver, int mixed);

/* For block operators. `apply` is called with i = j, and sets out to a fixed linear approximation
 * of A_ii^-1 in. It acts from the right, so residuals stay the true ones. NULL removes it. */
SchwingerStatus schwinger_solver_set_preconditioner(SchwingerSolver *solver,
                                                    SchwingerBlockFunction *apply, void *user);

/* Sees the true relative residual after each cycle. Anything but 0, on any rank, ends the solve. */
typedef int SchwingerMonitor(void *user, int64_t iterations, double residual);
SchwingerStatus schwinger_solver_set_monitor(SchwingerSolver *solver, SchwingerMonitor *monitor,
                                             void *user);

/* Starts from `guess`, which may be x itself, or from zero if it is NULL on all ranks; on a
 * lattice, auto then makes its own from earlier solutions. Not converging is no error: ask
 * schwinger_solver_outcome. */
SchwingerStatus schwinger_solve(SchwingerSolver *solver, const SchwingerComplex *b,
                                const SchwingerComplex *guess, SchwingerComplex *x);

typedef enum {
    SCHWINGER_CONVERGED = 0,
    SCHWINGER_MAX_ITERATIONS = 1,
    SCHWINGER_STAGNATED = 2,
    SCHWINGER_BREAKDOWN = 3,
    SCHWINGER_NOT_FINITE = 4,
    SCHWINGER_INTERRUPTED = 5 /* by the monitor or an error; also before the first solve */
} SchwingerOutcome;

/* As in the status column of the program's tables, such as "converged". */
const char *schwinger_outcome_name(SchwingerOutcome outcome);

/* Of the last solve. The residual is |b - A x| / |b|, recomputed in double precision. */
SchwingerOutcome schwinger_solver_outcome(const SchwingerSolver *solver);
int64_t schwinger_solver_iterations(const SchwingerSolver *solver);
double schwinger_solver_residual(const SchwingerSolver *solver);
/* The fair measure of its cost: applications of the operator, with four blocks counted as one. */
int64_t schwinger_solver_applications(const SchwingerSolver *solver);

#ifdef __cplusplus
}
#endif

#endif
