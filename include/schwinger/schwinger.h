/* QFOM, QQGMRES and their relatives for 2 x 2 block systems, and the gauge fields, Dirac operators
 * and observables of the 2D lattice Schwinger model.
 *
 * A function that returns a SchwingerStatus is collective over the context's communicator, takes
 * the same scalar arguments on all ranks unless it says otherwise, and returns the same status on
 * all. Nothing here prints or exits, but a failure within MPI ends the job. OpenMP is used unless
 * MPI is running with less than MPI_THREAD_FUNNELED. A callback that needs the library must use a
 * context of its own.
 *
 * Several threads may call at once, each on a context of its own; contexts of several ranks then
 * need MPI_THREAD_MULTIPLE. But only one thread at a time may create or destroy something or read a
 * file, as FFTW and HDF5 demand.
 *
 * Later versions may add functions, and values to any enumeration. So test against SCHWINGER_OK and
 * SCHWINGER_CONVERGED, not against the others.
 *
 * A vector is a plain array of a rank's part of the first block, followed by its part of the
 * second. On a lattice that is [spin][y][x] over the rank's rectangle, without [spin] for
 * staggered fermions. A field is the angles [mu][y][x] of that rectangle, and a stack is several
 * fields, one after the other.
 *
 * `input` is a list of strings such as "gauge.beta=2" that ends with NULL. It has the keys,
 * defaults and checks of the input file. The section may be left out, as in "beta=2". */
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
typedef struct SchwingerMultigrid SchwingerMultigrid;
typedef struct SchwingerEnsemble SchwingerEnsemble;
typedef struct SchwingerMeasurer SchwingerMeasurer;
typedef struct SchwingerFermions SchwingerFermions;

/* Of this header, and of the library that is running. */
#define SCHWINGER_VERSION_MAJOR 1
#define SCHWINGER_VERSION_MINOR 2
const char *schwinger_version(void);

/* ---- Contexts ----
 * Destroying is collective, accepts NULL, and may come after MPI_Finalize. Destroy solvers before
 * their operator, and everything before its context. */

/* Works on a private copy of the communicator. */
SchwingerStatus schwinger_context_create(MPI_Comm comm, SchwingerContext **context);
/* The same for the handle that MPI_Comm_c2f gives, as Fortran and mpi4py have it. */
SchwingerStatus schwinger_context_create_fortran(int comm, SchwingerContext **context);
/* For this process alone. It neither needs nor starts MPI. */
SchwingerStatus schwinger_context_create_serial(SchwingerContext **context);
void schwinger_context_destroy(SchwingerContext *context);
/* Why the last call on the context, or on anything made from it, failed; empty if it did not. */
const char *schwinger_message(const SchwingerContext *context);
typedef enum {
    SCHWINGER_NO_ERROR = 0,
    SCHWINGER_OTHER_ERROR = 1, /* most often a bad argument, key or file */
    SCHWINGER_NO_MEMORY = 2,
    SCHWINGER_NO_FILE = 3
} SchwingerErrorKind;
/* The kind of that failure. Test this, and not the message, whose wording may change. */
SchwingerErrorKind schwinger_error_kind(const SchwingerContext *context);
/* What was suspicious about that call, although it may have succeeded: a line for each warning,
 * or nothing. */
const char *schwinger_warning(const SchwingerContext *context);

/* Long calls give it the share of their work that is done, about ten times a second. Anything but
 * 0, on any rank, ends a solve as SCHWINGER_INTERRUPTED and makes any other call fail. */
typedef int SchwingerProgress(void *user, double done);
SchwingerStatus schwinger_context_set_progress(SchwingerContext *context,
                                               SchwingerProgress *progress, void *user);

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

/* Sets out = A in, for this rank's parts of whole vectors. If `block` is 0 or 1, `in` is zero
 * outside that block, which the function may use to save half of its work; otherwise it is -1. It
 * is called, and returns, as a SchwingerBlockFunction. */
typedef int SchwingerFunction(void *user, int block, const SchwingerComplex *in,
                              SchwingerComplex *out);

/* Like schwinger_blocks_create, for a matrix whose blocks cannot be applied one by one. */
SchwingerStatus schwinger_matrix_create(SchwingerContext *context, const int64_t rows[2],
                                        SchwingerFunction *apply, void *user, int is_hermitian,
                                        SchwingerOperator **op);

/* Wilson's Q on the unit field, antiperiodic in y and at m0 = 0, until the functions below change
 * that. */
SchwingerStatus schwinger_lattice_create(SchwingerContext *context, int nx, int ny,
                                         SchwingerOperator **op);
/* The same for any fermion action. The keys are lattice.size, lattice.boundary, those of
 * [fermions], solve.operator, run.simd, and solve.masses or solve.kappas with one value. */
SchwingerStatus schwinger_dirac_create(SchwingerContext *context, const char *const *input,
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

SchwingerStatus schwinger_lattice_apply_adjoint(SchwingerOperator *op, const SchwingerComplex *in,
                                                SchwingerComplex *out);

/* The entries of this rank's rows that are not zero, in no order. Rows and columns count from 0
 * through the whole lattice. `count` gives the room in the three arrays, which may be 0, and is set
 * to the number of entries. If that is more, only the first are stored. It may differ by rank. */
SchwingerStatus schwinger_lattice_entries(SchwingerOperator *op, int64_t *count, int64_t *rows,
                                          int64_t *columns, SchwingerComplex *values);

/* The `count` eigenvalues that are nearest to 0, in order and with their multiplicities; at most
 * 512. `vectors` gets an eigenvector x of norm 1 for each, one after the other. `chiralities` gets
 * x^H Sigma_3 x. `residuals` gets |A x - value x|, recomputed, which is at most tolerance *
 * max(1, |value|), with the tolerance held to 1e-12 ... 1e-6. These three may be NULL. */
SchwingerStatus schwinger_lattice_modes(SchwingerOperator *op, int count, double tolerance,
                                        SchwingerComplex *values, SchwingerComplex *vectors,
                                        double *chiralities, double *residuals);

/* ---- Solvers ----
 * A solver keeps its workspace and set-up from solve to solve, and follows changes to its operator.
 */

/* Methods have the names of the input file, such as "qfom". */
SchwingerStatus schwinger_solver_create(SchwingerOperator *op, const char *method,
                                        SchwingerSolver **solver);
/* The keys are those of [multigrid], and of [solve] methods (one), restart, tolerance,
 * max_iterations, even_odd, precision, process and preconditioner. */
SchwingerStatus schwinger_solver_create_from_keys(SchwingerOperator *op, const char *const *input,
                                                  SchwingerSolver **solver);
void schwinger_solver_destroy(SchwingerSolver *solver);

/* The defaults are those of the input file: 1e-10, 100000 and 7. auto and multigrid may choose a
 * longer restart. Once a limit of iterations has been set, stagnation ends no solve before it. */
SchwingerStatus schwinger_solver_set_tolerance(SchwingerSolver *solver, double tolerance);
SchwingerStatus schwinger_solver_set_max_iterations(SchwingerSolver *solver, int64_t count);
SchwingerStatus schwinger_solver_set_restart(SchwingerSolver *solver, int restart);
/* On a lattice only. The defaults are no even-odd, and mixed precision. */
SchwingerStatus schwinger_solver_set_even_odd(SchwingerSolver *solver, int even_odd);
SchwingerStatus schwinger_solver_set_mixed_precision(SchwingerSolver *solver, int mixed);
/* On a lattice only. The solves that follow are of A^H x = b, or again of A x = b. Unless there is
 * a twist or a preconditioner, the two share their set-up. */
SchwingerStatus schwinger_solver_set_adjoint(SchwingerSolver *solver, int adjoint);

/* A solver has at most one preconditioner, and NULL removes it. It acts from the right, so
 * residuals stay the true ones. A solver tries it on a random vector first. On a lattice, the solve
 * is then in double precision and cannot be even-odd. minres and cg need both the operator and the
 * preconditioner to be Hermitian, and the preconditioner to be positive definite. */

/* A block diagonal one. `apply` is called with i = j, and sets out to a fixed linear approximation
 * of A_ii^-1 in. On a lattice the blocks are the two spins; staggered fermions are refused. */
SchwingerStatus schwinger_solver_set_preconditioner(SchwingerSolver *solver,
                                                    SchwingerBlockFunction *apply, void *user);

/* Any other: `apply` sets out to an approximation of A^-1 in, which may couple the blocks. Except
 * with minres and cg, it may also change from call to call. The blocks of staggered fermions are
 * the even and the odd sites. */
SchwingerStatus schwinger_solver_set_flexible_preconditioner(SchwingerSolver *solver,
                                                             SchwingerFunction *apply, void *user);

/* Sees the true relative residual after each cycle. Anything but 0, on any rank, ends the solve.
 * It may call schwinger_solver_applications for the count so far. */
typedef int SchwingerMonitor(void *user, int64_t iterations, double residual);
SchwingerStatus schwinger_solver_set_monitor(SchwingerSolver *solver, SchwingerMonitor *monitor,
                                             void *user);

/* For minres, cg and bicgstab, whose cycles have many steps. It sees this rank's part of x after
 * each, with the method's own estimate of the relative residual, and changes none of them. It ends
 * the solve as a SchwingerMonitor does. It is NULL on all ranks or on none. */
typedef int SchwingerStepMonitor(void *user, int64_t iterations, double residual,
                                 const SchwingerComplex *x);
SchwingerStatus schwinger_solver_set_step_monitor(SchwingerSolver *solver,
                                                  SchwingerStepMonitor *monitor, void *user);

/* Starts from `guess`, which may be x itself, or from zero if it is NULL on all ranks; on a
 * lattice, auto then makes its own from earlier solutions. Not converging is no error: ask
 * schwinger_solver_outcome. */
SchwingerStatus schwinger_solve(SchwingerSolver *solver, const SchwingerComplex *b,
                                const SchwingerComplex *guess, SchwingerComplex *x);

/* Solves for `count` right-hand sides, which follow each other in b, from no guess. x must not
 * overlap b. The methods direct and auto are much faster like this than one by one. Afterwards the
 * solver has the sums of the counts, the largest residual and the worst outcome. */
SchwingerStatus schwinger_solve_many(SchwingerSolver *solver, int64_t count,
                                     const SchwingerComplex *b, SchwingerComplex *x);

typedef enum {
    SCHWINGER_CONVERGED = 0,
    SCHWINGER_MAX_ITERATIONS = 1,
    SCHWINGER_STAGNATED = 2,
    SCHWINGER_BREAKDOWN = 3,
    SCHWINGER_NOT_FINITE = 4,
    SCHWINGER_INTERRUPTED = 5,     /* by the monitor or an error; also before the first solve */
    SCHWINGER_SINGULAR_KERNEL = 6, /* the overlap operator is not defined on this field */
    SCHWINGER_DIVERGED = 7         /* a longer restart may help */
} SchwingerOutcome;

/* As in the status column of the program's tables, such as "converged". */
const char *schwinger_outcome_name(SchwingerOutcome outcome);

/* Of the last solve. The residual is |b - A x| / |b|, recomputed in double precision. */
SchwingerOutcome schwinger_solver_outcome(const SchwingerSolver *solver);
int64_t schwinger_solver_iterations(const SchwingerSolver *solver);
double schwinger_solver_residual(const SchwingerSolver *solver);
/* The fair measure of its cost: applications of the operator, with four blocks counted as one. */
int64_t schwinger_solver_applications(const SchwingerSolver *solver);

/* ---- Multigrid ----
 * The levels of aggregation multigrid for Wilson, twisted and clover fermions. Level 0 is the
 * lattice, and A_0 is the operator. The prolongation P_l leads from level l + 1 to level l. It
 * keeps the spins apart, has orthonormal columns, and gives A_(l+1) = P_l^H A_l P_l. Both are
 * stored in 16 bits, so that holds within 1e-3. The levels follow changes to the operator, and one
 * set-up serves all masses on a field. Destroy them before the operator. */

/* An aggregate on the lattice is about `aggregate` sites wide, from 4 to 16, and there are from 1
 * to 8 test vectors. A 0 stands for the default, which is 8 for both. The keys are those of
 * [multigrid], with the defaults that they have for solve.preconditioner = multigrid. */
SchwingerStatus schwinger_multigrid_create(SchwingerOperator *op, int aggregate, int test_vectors,
                                           const char *const *input,
                                           SchwingerMultigrid **multigrid);
void schwinger_multigrid_destroy(SchwingerMultigrid *multigrid);

/* One cycle, which sets out to an approximation of A_0^-1 in. With the smoother
 * gauss-seidel it is linear within about 1e-3. */
SchwingerStatus schwinger_multigrid_apply(SchwingerMultigrid *multigrid, const SchwingerComplex *in,
                                          SchwingerComplex *out);

/* The number of levels, which is at least 2. */
int schwinger_multigrid_levels(const SchwingerMultigrid *multigrid);
/* A level's unknowns are in the order [spin][mode][y][x], and `shape` is set to those four extents
 * for all ranks together. The lattice has one mode, and other levels one for each test vector. */
SchwingerStatus schwinger_multigrid_shape(SchwingerMultigrid *multigrid, int level, int shape[4]);
/* The entries of P_level and A_level, as from schwinger_lattice_entries. Entries in the same place
 * add up. */
SchwingerStatus schwinger_multigrid_prolongation(SchwingerMultigrid *multigrid, int level,
                                                 int64_t *count, int64_t *rows, int64_t *columns,
                                                 SchwingerComplex *values);
SchwingerStatus schwinger_multigrid_operator(SchwingerMultigrid *multigrid, int level,
                                             int64_t *count, int64_t *rows, int64_t *columns,
                                             SchwingerComplex *values);

/* ---- Shifted systems and matrix functions ----
 * The operator is a Dirac operator, or one that was created as Hermitian. The program's defaults
 * for the tolerance and the most iterations are 1e-10 and 100000. */

typedef struct {
    SchwingerOutcome outcome; /* SCHWINGER_CONVERGED only if all shifts have converged */
    int64_t iterations, applications;
} SchwingerShiftedResult;

/* Solves (A + shifts[j]) x_j = b, and puts the x_j into `x`, one after the other. One Krylov space
 * serves them all, except for D, whose real shifts are a mass scan by auto. Unless `residuals` is
 * NULL, it gets each |b - (A + shift) x| / |b|, recomputed. Not converging is no error. */
SchwingerStatus schwinger_solve_shifted(SchwingerOperator *op, int64_t count,
                                        const SchwingerComplex *shifts, double tolerance,
                                        int64_t max_iterations, const SchwingerComplex *b,
                                        SchwingerComplex *x, double *residuals,
                                        SchwingerShiftedResult *result);

typedef enum {
    SCHWINGER_SIGN = 0,           /* not of D; with a twist, that of the eigenvalues' real parts */
    SCHWINGER_INVERSE_SQRT = 1,   /* of a positive definite A, which no Dirac operator is */
    SCHWINGER_INVERSE_MODULUS = 2 /* (A^H A)^(-1/2) */
} SchwingerMatrixFunction;

/* Sets out = f(A) in, with an error below about tolerance |in| times the largest |f| on the
 * spectrum, or else fails. Eigenvalues below 6e-14 |A| are zero modes. If `in` has a part along
 * them, their sign is 0, with a warning, and the other functions fail. */
SchwingerStatus schwinger_matrix_function(SchwingerOperator *op, SchwingerMatrixFunction function,
                                          double tolerance, int64_t max_iterations,
                                          const SchwingerComplex *in, SchwingerComplex *out);

/* ---- Ensembles ----
 * An ensemble hands out, in order, the fields that the program has for the same keys and seed.
 * Unlike the program's, its default for gauge.seed is always 1. It writes no file. */

/* The keys are lattice.size and those of [gauge] and [hmc], and for HMC lattice.boundary and those
 * of [fermions]. */
SchwingerStatus schwinger_ensemble_create(SchwingerContext *context, const char *const *input,
                                          SchwingerEnsemble **ensemble);
void schwinger_ensemble_destroy(SchwingerEnsemble *ensemble);

/* Gives the number of fields, the lattice's size, and this rank's rectangle, as {x, y}. */
SchwingerStatus schwinger_ensemble_shape(SchwingerEnsemble *ensemble, int64_t *count, int size[2],
                                         int origin[2], int extent[2]);
/* Gives each field's Markov chain, from 1. Runs with different seeds are different chains. */
SchwingerStatus schwinger_ensemble_chains(SchwingerEnsemble *ensemble, int *chains);
/* Makes or reads the next `count` fields. Once this has failed on the way, it always fails.
 * If it runs 20 or more trajectories of HMC after the thermalisation, it has the program's warnings
 * about them, such as that of a low acceptance. The call that gives the last of 20 or more fields
 * has those about the fields, such as that of a frozen charge. */
SchwingerStatus schwinger_ensemble_next(SchwingerEnsemble *ensemble, int64_t count, double *stack);
/* The trajectories that the last such call ran, as the table [row][column] of trajectories.csv with
 * NaN for an empty cell, or NULL if there were none. `header` is set to the columns' names between
 * commas. The table belongs to the ensemble, and lasts until that makes more fields. */
const double *schwinger_ensemble_trajectories(const SchwingerEnsemble *ensemble,
                                              const char **header, int64_t *rows, int *columns);

/* Writes a stack of whole fields to a .h5 or .npy file, which appears whole or not at all. The
 * context must have one rank. `input` has lattice.size, and for a .h5 file may add the keys of an
 * ensemble that say how the fields were made. `sampler` is NULL, or a short name that the file
 * gives in the place of gauge.source. */
SchwingerStatus schwinger_save(SchwingerContext *context, const char *path,
                               const char *const *input, const char *sampler, int64_t count,
                               const double *stack);

/* ---- Measurements ----
 * A measurer takes stacks, and gives all ranks the same numbers. On one rank it spreads the fields
 * over the threads. */

/* The keys are lattice.size, lattice.boundary, gauge.seed, those of [fermions], those of
 * [measure] that do not concern the analysis, one mass, and the keys of a solver, whose method is
 * auto by default. */
SchwingerStatus schwinger_measurer_create(SchwingerContext *context, const char *const *input,
                                          SchwingerMeasurer **measurer);
void schwinger_measurer_destroy(SchwingerMeasurer *measurer);

SchwingerStatus schwinger_measurer_rectangle(SchwingerMeasurer *measurer, int origin[2],
                                             int extent[2]);
/* A field's values are several series, one after the other: "plaquette", "charge", and then those
 * of measure.observables, with their names in the program's tables. This gives the name and the
 * length of each in turn, from place 0, and NULL past the last. The length 0 stands for a single
 * number that belongs to no time or distance. */
const char *schwinger_measurer_series(const SchwingerMeasurer *measurer, int place,
                                      int64_t *length);
/* The name and the length of each axis of that series in turn, from 0, and NULL past the last. The
 * last runs fastest. A complex series ends with the axis "complex", of its two parts. */
const char *schwinger_measurer_axis(const SchwingerMeasurer *measurer, int place, int axis,
                                    int64_t *length);
/* Sets the values of `count` fields. Those of an observable that does not converge are NaN, with a
 * warning. A field's noise vectors depend on the number of fields that were measured before it. */
SchwingerStatus schwinger_measure(SchwingerMeasurer *measurer, int64_t count, const double *stack,
                                  double *values);
/* The same, if log-det is among the observables. `gradients` is a second stack, which is set to the
 * derivatives of log |det D| by the angles. They are NaN where D is singular. */
SchwingerStatus schwinger_measure_with_gradient(SchwingerMeasurer *measurer, int64_t count,
                                                const double *stack, double *values,
                                                double *gradients);

/* Analyses values in the order of their Markov chain, as the program does. The result is their
 * mean, its error, the integrated autocorrelation time (1/2 for independent values) and the error
 * of that. What cannot be estimated is NaN. There is a warning if the values are too few for their
 * autocorrelation. Each rank gets the result for its own values. */
SchwingerStatus schwinger_average(SchwingerContext *context, int64_t count, const double *values,
                                  double result[4]);

/* ---- Fermions on stacks ----
 * These calls take `count` whole fields, with a mass m0 and a vector for each, one after the other.
 * They spread the fields over the threads, and are the quickest way through many small ones. Equal
 * fields that follow each other share their set-up. The context must have one rank. */

/* The keys are lattice.size, lattice.boundary, those of [fermions], run.simd, solve.operator and
 * the keys of a solver. By default the operator A is D, and the method is auto. */
SchwingerStatus schwinger_fermions_create(SchwingerContext *context, const char *const *input,
                                          SchwingerFermions **fermions);
void schwinger_fermions_destroy(SchwingerFermions *fermions);

/* Of a vector on each site: 2, or 1 for staggered fermions. */
int schwinger_fermions_components(const SchwingerFermions *fermions);
/* Fails for an action that has no hopping parameter. */
SchwingerStatus schwinger_fermions_mass_of_kappa(SchwingerFermions *fermions, double kappa,
                                                 double *m0);

/* Gives the angles that the fermions see, after fermions.smearing stout steps. `smeared` may be
 * `stack`. The other calls smear by themselves: they take the plain angles, and differentiate by
 * those. */
SchwingerStatus schwinger_fermions_smear(SchwingerFermions *fermions, int64_t count,
                                         const double *stack, double *smeared);

/* Here `masses` is an array [field][mass]. For each of them, this gives log |det D| and the phase
 * of det D as a pair in `log_dets`, and from the same factorisation the derivatives of the first by
 * the angles and by m0. The last two arrays may be NULL. Where D is singular they get NaN. */
SchwingerStatus schwinger_fermions_log_det(SchwingerFermions *fermions, int64_t count,
                                           const double *stack, int64_t mass_count,
                                           const double *masses, double *log_dets,
                                           double *gradients, double *mass_derivatives);

/* Sets out = A in, or A^H in. The two must not overlap. */
SchwingerStatus schwinger_fermions_apply(SchwingerFermions *fermions, int64_t count,
                                         const double *stack, const double *masses, int is_adjoint,
                                         const SchwingerComplex *in, SchwingerComplex *out);

/* How the solves on one field have ended: the worst outcome and residual, and the sums of counts.
 */
typedef struct {
    SchwingerOutcome outcome;
    int64_t iterations, applications;
    double residual;
} SchwingerReport;

/* Solves A x = b or A^H x = b, for `columns` vectors on each field. `guess` may be NULL, and must
 * be if there are several. x must not overlap b. Not converging is no error: each field has a
 * report. */
SchwingerStatus schwinger_fermions_solve(SchwingerFermions *fermions, int64_t count,
                                         const double *stack, const double *masses, int is_adjoint,
                                         int64_t columns, const SchwingerComplex *b,
                                         const SchwingerComplex *guess, SchwingerComplex *x,
                                         SchwingerReport *reports);

/* The derivatives of Re(y^H A x) by the angles and by m0. Either result may be NULL. Those of any
 * function of products and solves follow from these by the chain rule. */
SchwingerStatus schwinger_fermions_derivative(SchwingerFermions *fermions, int64_t count,
                                              const double *stack, const double *masses,
                                              const SchwingerComplex *y, const SchwingerComplex *x,
                                              double *gradients, double *mass_derivatives);

#ifdef __cplusplus
}
#endif

#endif
