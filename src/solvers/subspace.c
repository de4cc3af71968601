#include "solvers/subspace.h"

// Eigenvalues may be copies of each other if they agree within this many times the tolerance.
#define BLUR 1e4

Subspace *subspace_create(const Space *space, int wanted, int width, bool is_hermitian,
                          Error *error) {
    Subspace *s = owner_create(space->comm, sizeof *s, error);
    if (!s)
        return NULL;
    const int most_found = wanted + width;
    const int size = 5 * most_found / 2 + 32;
    s->wanted = wanted;
    s->krylov = owner_adopt(
        s, krylov_create(space, (KrylovSizes){size, width, 3 * most_found / 2 + width}, error),
        error);
    if (s->krylov && !is_dry_run())
        krylov_clear(s->krylov, *s->krylov->storage, is_hermitian);
    return owner_finish(s, error);
}

// At the start of a round, and wherever the Krylov space has ended, random vectors fill W.
static void fill_block(Subspace *s, const SubspaceProblem *problem) {
    KrylovSchur *k = s->krylov;
    const int missing = k->most.width - k->pending;
    for (int j = 0; j < missing; j++)
        problem->randomise(problem->context, krylov_next(k)[j], s->random_vectors++);
    if (missing > 0)
        krylov_take_starts(k, missing);
}

// A Schur form takes some steps^3 operations. So before the basis is full, one is worth a look only
// if the vectors are long, and if each eigenvalue that was missing has had two steps.
static bool is_worth_a_look(const Subspace *s, int steps_since_last) {
    const KrylovSchur *k = s->krylov;
    const double cost = (k->is_hermitian ? 8 : 80) * (double)k->steps * k->steps;
    return steps_since_last >= 2 * (s->wanted - s->converged) &&
           (double)k->v->space->dimension * steps_since_last >= cost;
}

static StopReason expand(Subspace *s, const SubspaceProblem *problem) {
    KrylovSchur *k = s->krylov;
    const int before = k->steps;
    for (fill_block(s, problem); k->pending > 0 && !krylov_is_full(k);) {
        const StopReason reason =
            problem->apply(problem->context, k->pending, krylov_next(k), k->v + k->steps);
        if (reason != STOP_CONVERGED)
            return reason;
        krylov_take_images(k);
        fill_block(s, problem);
        if (must_stop(problem->stop))
            return STOP_INTERRUPTED;
        if (is_worth_a_look(s, k->steps - before))
            break;
    }
    return STOP_CONVERGED;
}

static bool are_copies(const KrylovSchur *k, int i, int j, double tolerance) {
    return cabs(krylov_value(k, i) - krylov_value(k, j)) <=
           BLUR * tolerance * cabs(krylov_value(k, j));
}

// Further copies of the last wanted eigenvalue would change nothing.
static bool may_lack_copies(const Subspace *s, double tolerance) {
    const KrylovSchur *k = s->krylov;
    for (int i = 0; i < s->wanted; i++) {
        int copies = 0;
        for (int j = 0; j < s->wanted; j++)
            copies += are_copies(k, i, j, tolerance);
        if (copies >= k->most.width && !are_copies(k, i, s->wanted - 1, tolerance / BLUR))
            return true;
    }
    return false;
}

// Ends a round, and says whether another is needed.
static bool end_round(Subspace *s, double tolerance) {
    KrylovSchur *k = s->krylov;
    double size = 0;
    for (int j = 0; j < s->wanted; j++)
        size += cabs(krylov_value(k, j));
    const bool has_news =
        fabs(size - s->locked_size) > tolerance * cabs(krylov_value(k, s->wanted - 1));
    const bool goes_on = k->pending > 0 && has_news && may_lack_copies(s, tolerance);
    s->locked_size = size;
    krylov_lock(k, goes_on ? s->wanted : s->found);
    return goes_on;
}

static bool has_converged(Subspace *s, double tolerance) {
    const KrylovSchur *k = s->krylov;
    s->found = s->wanted;
    while (s->found < MINIMUM(k->steps, s->wanted + k->most.width) &&
           are_copies(k, s->found, s->wanted - 1, tolerance))
        s->found++;
    // A later round must show the best eigenvalue that is not locked.
    const int needed = MAXIMUM(s->found, s->wanted + (s->locked_size > 0));
    s->converged = krylov_converged(k, tolerance);
    return s->converged >= needed;
}

StopReason subspace_find(Subspace *s, const SubspaceProblem *problem) {
    KrylovSchur *k = s->krylov;
    k->allowed_loss = problem->tolerance;
    while (s->restarts <= problem->most_restarts) {
        const StopReason reason = expand(s, problem);
        if (reason != STOP_CONVERGED)
            return reason;
        if (!krylov_decompose(k, problem->ranking, k->most.spare))
            return STOP_NOT_FINITE;
        const double ease = problem->is_inverse ? cabs(krylov_value(k, s->wanted - 1)) : 1;
        const double tolerance = problem->tolerance * fmin(fmax(ease, 1), 30);
        if (has_converged(s, tolerance)) {
            if (!end_round(s, tolerance))
                return STOP_CONVERGED;
        } else if (krylov_is_full(k)) {
            krylov_restart(k, k->most.spare);
        } else {
            continue;
        }
        s->restarts++;
    }
    return STOP_MAX_ITERATIONS;
}

enum { STEPS, PENDING, FIRST_COUPLED, RESTARTS, RANDOM_VECTORS, LOCKED_SIZE, MEMBERS };

static size_t doubles_in_h(const KrylovSchur *k) {
    return 2 * (size_t)k->h.rows * (size_t)k->h.columns;
}

int subspace_save(const Subspace *s, Numbers *numbers, Error *error) {
    const KrylovSchur *k = s->krylov;
    const double members[MEMBERS] = {k->steps,    k->pending,        k->first_coupled,
                                     s->restarts, s->random_vectors, s->locked_size};
    numbers_append(numbers, MEMBERS, members, error);
    numbers_append(numbers, doubles_in_h(k), (const double *)k->h.data, error);
    return k->steps + k->pending;
}

int subspace_restore(Subspace *s, const double *numbers, size_t count) {
    KrylovSchur *k = s->krylov;
    if (count != MEMBERS + doubles_in_h(k))
        return 0;
    const double most[LOCKED_SIZE] = {k->most.size, k->most.width, numbers[STEPS], 1e9, 1e9};
    for (int i = 0; i < LOCKED_SIZE; i++)
        if (!(numbers[i] >= 0 && numbers[i] <= most[i]))
            return 0;
    k->steps = (int)numbers[STEPS];
    k->pending = (int)numbers[PENDING];
    k->first_coupled = (int)numbers[FIRST_COUPLED];
    s->restarts = (int)numbers[RESTARTS];
    s->random_vectors = (int)numbers[RANDOM_VECTORS];
    s->locked_size = numbers[LOCKED_SIZE];
    memcpy(k->h.data, numbers + MEMBERS, doubles_in_h(k) * sizeof *numbers);
    return k->steps + k->pending;
}
