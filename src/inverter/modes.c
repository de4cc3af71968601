#include "inverter/modes.h"

#include "inverter/inverter.h"
#include "solvers/low_pass.h"
#include "solvers/subspace.h"

#include <inttypes.h>

// A narrow block needs fewer vectors. A wide one finds the pairs that chiral fermions have in A^H A
// in one round, and costs the factors no more time.
enum { NARROW = 2, WIDE = 4 };
enum { ATTEMPTS = 5, FEW_RESTARTS = 8, USUAL_RESTARTS = 150, LAST_RESTARTS = 2000 };

// One map B, with its workspace. It is an owner.
typedef struct {
    const Modes *modes;
    double tolerance; // as in SubspaceProblem
    Dirac *shifted;   // at the mass of B
    Subspace *subspace;
    Inverter *inverter; // or NULL, if B is the filter
    LowPass filter;
    // Of the running search:
    StopCheck stop;
    Error *error;
} Attempt;

struct Modes {
    Dirac *dirac;
    Form form;
    int count;
    double tolerance;
    Eigenpair *pairs;
    int number; // of the present attempt, from 0
    Attempt *attempt;
};

bool modes_check_count(int64_t count, const FermionAction *action, const int size[2],
                       Error *error) {
    const int64_t dimension = (int64_t)action->components * size[X] * size[Y];
    if (count > dimension)
        return FAIL(error, "%" PRId64 " modes are asked for, but the operator has only %" PRId64,
                    count, dimension);
    return (count >= 1 && count <= MOST_MODES) ||
           FAIL(error, "the number of modes must be from 1 to %d, not %" PRId64, MOST_MODES, count);
}

// A twist only adds a multiple of the identity to the Hermitian Q.
static bool is_normal(const Modes *modes) {
    return modes->form == FORM_Q || modes->dirac->action->has_chiral_symmetry;
}

static bool has_factors(const Dirac *dirac) {
    return direct_fits_into_memory(dirac) &&
           determinant_require_size(dirac->action, dirac->lattice->size, &(Error){0});
}

// The filter's degree grows with the lattice's extent, but all ranks share its work. Solves with
// the factors are done by one.
static bool starts_with_filter(const Modes *modes) {
    const Dirac *dirac = modes->dirac;
    const double break_even = 80.0 * rank_count(dirac_space(dirac)->comm);
    return is_normal(modes) &&
           (!has_factors(dirac) || sqrt((double)lattice_volume(dirac->lattice)) < break_even);
}

// Roughly, in a search that goes well.
static int64_t expected_solves(const Modes *modes) {
    return 100 + 6 * (int64_t)modes->count;
}

// The mass at which D is inverted. The pole of the inverse may be anywhere within the circle
// through the last wanted eigenvalue, and separates the modes better if it is near to them. So it
// moves up to the disc that holds the spectrum. An attempt fails if an eigenvalue is too near to
// the pole, so each stays further away. The lowest modes are about 1 / sqrt(volume) apart.
static double inverted_mass(const Dirac *dirac, int repeats) {
    const double centre = dirac_centre(dirac);
    const double radius =
        action_has(dirac->action, FEATURE_MULTIGRID) ? 2 + fabs(dirac->csw) / 2 : INFINITY;
    const double gap = 0.1 * pow(3, repeats) / sqrt((double)dirac_space(dirac)->dimension);
    return dirac->action->centre_mass + copysign(fmin(fabs(centre), radius) + gap, centre);
}

// With more eigenvalues in hand, a repeated attempt is less likely to split a cluster of them.
static void start_subspace(Attempt *a, int repeats, int width, bool is_hermitian, Error *error) {
    const Space *space = dirac_space(a->shifted);
    const int64_t wanted = MINIMUM(a->modes->count + (16 << repeats) - 16, space->dimension);
    a->subspace =
        owner_adopt(a, subspace_create(space, (int)wanted, width, is_hermitian, error), error);
}

static void start_inverse(Attempt *a, int repeats, Error *error) {
    const Modes *modes = a->modes;
    const bool is_direct = has_factors(a->shifted) && is_alone(dirac_space(a->shifted)->comm);
    const InverterOptions options = {is_direct || is_normal(modes) ? "direct" : "auto", modes->form,
                                     .restart = 1, .mixed = true,
                                     .solves_per_field = expected_solves(modes)};
    if (modes->form == FORM_D)
        dirac_set_mass(a->shifted, inverted_mass(modes->dirac, repeats));
    a->tolerance = modes->tolerance / pow(4, 1 + repeats);
    start_subspace(a, repeats, is_normal(modes) ? WIDE : NARROW,
                   dirac_operator(a->shifted, modes->form)->hermitian, error);
    a->inverter = owner_adopt(
        a, inverter_create((InverterTarget){.dirac = a->shifted}, &options, error), error);
    if (a->inverter && is_dry_run())
        inverter_allocate_fallbacks(a->inverter, error);
}

static void start_filter(Attempt *a, int repeats, Error *error) {
    a->tolerance = fmax(a->modes->tolerance / 20 / pow(10, repeats), 1e-15);
    start_subspace(a, repeats, a->shifted->action->has_chiral_symmetry ? WIDE : NARROW, true,
                   error);
    a->filter.a = dirac_operator(a->shifted, FORM_Q); // Q^H Q = D^H D
    a->filter.work = owned_vectors(a, dirac_space(a->shifted), DOUBLE, LOW_PASS_WORK, error);
}

// For a normal operator only the attempt 0 is an inverse.
static Attempt *attempt_create(const Modes *modes, int number, Error *error) {
    Attempt *a = owner_create(dirac_space(modes->dirac)->comm, sizeof *a, error);
    if (!a)
        return NULL;
    a->modes = modes;
    a->shifted = owner_adopt(a, dirac_share(modes->dirac, modes->dirac->mass, error), error);
    if (a->shifted && is_normal(modes) && number > 0)
        start_filter(a, number - 1, error);
    else if (a->shifted)
        start_inverse(a, number, error);
    return owner_finish(a, error);
}

static void end_attempt(void *context) {
    Modes *modes = context;
    owner_destroy(modes->attempt);
    modes->attempt = NULL;
}

static bool begin_attempt(Modes *modes, int number, Error *error) {
    end_attempt(modes);
    modes->number = number;
    return (modes->attempt = attempt_create(modes, number, error));
}

Modes *modes_create(const Dirac *dirac, Form form, int count, double tolerance, Error *error) {
    Modes *modes = owner_create(dirac_space(dirac)->comm, sizeof *modes, error);
    if (!modes)
        return NULL;
    *modes = (Modes){.form = form, count, fmin(fmax(tolerance, 1e-12), 1e-6)};
    modes->dirac = owner_adopt(modes, dirac_share(dirac, dirac->mass, error), error);
    modes->pairs = owned_array(modes, (size_t)count, sizeof *modes->pairs, error);
    if (owner_add(modes, modes, end_attempt, error))
        begin_attempt(modes, starts_with_filter(modes), error);
    return owner_finish(modes, error);
}

static void randomise(void *context, Vector v, int number) {
    const Attempt *a = context;
    spinor_set_random(a->shifted->lattice, v,
                      (RandomStream){.purpose = RANDOM_TEST_VECTORS, .step = (uint32_t)number});
}

static StopReason apply_inverse(void *context, int count, const Vector *out, const Vector *in) {
    Attempt *a = context;
    const Direct *direct =
        inverter_expect(a->inverter, expected_solves(a->modes), a->stop, a->error);
    if (direct) {
        for (int j = 0; j < count; j++)
            direct_put_column(direct, j, in[j]);
        direct_solve_columns(direct, a->modes->form, count);
        for (int j = 0; j < count; j++)
            direct_get_column(direct, j, out[j]);
        return STOP_CONVERGED;
    }
    SolveRequest request = request_from_keys(a->modes->tolerance / 10, DEFAULT_MAX_ITERATIONS);
    request.max_iterations += 20 * in->space->dimension;
    request.stop = keeping_no_work(&a->stop);
    for (int j = 0; j < count; j++) {
        SolveResult result;
        if (a->error->failed ||
            !inverter_solve(a->inverter, out[j], in[j], &request, &result, a->error) ||
            must_abandon(a->stop))
            return STOP_INTERRUPTED;
        // A solve that rounding keeps just short of its tolerance may still be good enough.
        if (!(result.residual <= 100 * request.tolerance))
            return STOP_BREAKDOWN;
    }
    return STOP_CONVERGED;
}

static StopReason apply_filter(void *context, int count, const Vector *out, const Vector *in) {
    Attempt *a = context;
    LowPass *filter = &a->filter;
    filter->stop = a->stop;
    if (filter->degree == 0) {
        randomise(a, *filter->work, -1);
        if (!low_pass_design(filter, a->subspace->wanted, a->error))
            return a->error->failed || must_abandon(a->stop) ? STOP_INTERRUPTED : STOP_NOT_FINITE;
    }
    for (int j = 0; j < count; j++)
        if (!low_pass_apply(filter, out[j], in[j]))
            return STOP_INTERRUPTED;
    return operator_has_failed(filter->a) ? STOP_NOT_FINITE : STOP_CONVERGED;
}

static double score(const void *context, Complex value) {
    const Attempt *a = context;
    const double shift = a->shifted->mass - a->modes->dirac->mass;
    return a->inverter ? -eigenvalue_distance(1 / value - shift) : creal(value);
}

static int most_restarts(const Attempt *a) {
    if (a->inverter && is_normal(a->modes))
        return FEW_RESTARTS;
    if (a->modes->number + 1 == ATTEMPTS)
        return LAST_RESTARTS;
    // Eigenvalues on a ring around 0 are told apart only by a basis that holds most of the ring.
    const Dirac *dirac = a->modes->dirac;
    const bool may_be_ring =
        a->inverter && fabs(dirac_centre(dirac)) < dirac->action->indefinite_radius;
    return may_be_ring ? FEW_RESTARTS : USUAL_RESTARTS;
}

static StopReason search(Attempt *a) {
    const SubspaceProblem problem = {a->inverter ? apply_inverse : apply_filter,
                                     randomise,
                                     a,
                                     {score, a},
                                     a->tolerance,
                                     .is_inverse = a->inverter,
                                     most_restarts(a),
                                     a->stop};
    const StopReason reason = subspace_find(a->subspace, &problem);
    // Among the eigenvalues that it does not let pass, the filter knows no order.
    const bool is_past_cut = reason == STOP_CONVERGED && !a->inverter &&
                             creal(krylov_value(a->subspace->krylov, a->modes->count - 1)) < 1.001;
    return is_past_cut ? STOP_BREAKDOWN : reason;
}

static StopReason extract_pairs(Modes *modes, Error *error) {
    const Attempt *attempt = modes->attempt;
    const RitzProblem problem = {dirac_operator(modes->dirac, modes->form),
                                 is_normal(modes),
                                 attempt->subspace->krylov->v,
                                 attempt->subspace->found,
                                 !attempt->inverter,
                                 .accuracy = fmin(modes->tolerance, 1e-10) / 4};
    if (!eigenpairs_extract(&problem, modes->count, modes->pairs, error))
        return STOP_NOT_FINITE;
    for (const Eigenpair *pair = modes->pairs; pair < modes->pairs + modes->count; pair++)
        if (pair->residual > modes->tolerance * fmax(1, cabs(pair->value)))
            return STOP_STAGNATED;
    return STOP_CONVERGED;
}

bool modes_find(Modes *modes, StopCheck stop, StopReason *reason, Error *error) {
    const Operator *a = dirac_operator(modes->dirac, modes->form);
    const StopCheck inner_stop = operator_swap_stop(a, stop);
    do {
        modes->attempt->stop = stop;
        modes->attempt->error = error;
        operator_swap_stop(a, stop);
        *reason = search(modes->attempt);
        // The last step is short, and overwrites the state that a stop would keep.
        operator_swap_stop(a, (StopCheck){0});
        if (*reason == STOP_CONVERGED)
            *reason = extract_pairs(modes, error);
        if (operator_has_failed(a))
            *reason = STOP_SINGULAR_KERNEL;
    } while (is_failure_of_method(*reason) && modes->number + 1 < ATTEMPTS &&
             begin_attempt(modes, modes->number + 1, error));
    operator_swap_stop(a, inner_stop);
    return !error->failed;
}

const Eigenpair *modes_pairs(const Modes *modes) {
    return modes->pairs;
}

enum { NUMBER, CUT, TOP, DEGREE, MEMBERS };

VectorList modes_save(const Modes *modes, Numbers *numbers, Error *error) {
    const Attempt *a = modes->attempt;
    const double members[MEMBERS] = {modes->number, a->filter.cut, a->filter.top, a->filter.degree};
    numbers_append(numbers, MEMBERS, members, error);
    return (VectorList){a->subspace->krylov->v, subspace_save(a->subspace, numbers, error)};
}

VectorList modes_restore(Modes *modes, const Numbers *numbers, Error *error) {
    const double *at = numbers->at;
    if (numbers->count < MEMBERS || !(at[NUMBER] >= 0 && at[NUMBER] < ATTEMPTS) ||
        !(at[DEGREE] >= 0 && at[DEGREE] < 1e9) || !begin_attempt(modes, (int)at[NUMBER], error))
        return (VectorList){0};
    Attempt *a = modes->attempt;
    a->filter.cut = at[CUT];
    a->filter.top = at[TOP];
    a->filter.degree = (int)at[DEGREE];
    return (VectorList){a->subspace->krylov->v,
                        subspace_restore(a->subspace, at + MEMBERS, numbers->count - MEMBERS)};
}
