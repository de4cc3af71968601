#include "solvers/multishift.h"

#include "base/ranks.h"

#include <math.h>

enum {
    USUAL_MOST_ROWS = 1 << 18,
    USUAL_KEPT_BYTES = 8 << 20,
    MOST_KEPT = 4096,
    ROWS_BETWEEN_STOP_CHECKS = 32,
    FIRST_LOOK = 256, // for a singular system, in rows
    // Columns of V are combined so many at a time. Those that are not kept take turns in as many
    // vectors, which follow the kept ones. After them comes the workspace of K K^H.
    BATCH = 4,
    MOST_EXPANSIONS = 64,
};
enum { IMAGE = BATCH, OLDER_TERMS, VECTORS_WITH_FACTORS };

// Rounding makes Lanczos take several times the dimension, where exactly it would end there.
MultishiftRoom multishift_usual_room(const Space *space) {
    return (MultishiftRoom){MINIMUM(1000 + 10 * space->dimension, USUAL_MOST_ROWS),
                            USUAL_KEPT_BYTES};
}

bool multishift_start(Multishift *m, void *owner, Operator *k, Operator *k_adjoint,
                      MultishiftRoom room, Error *error) {
    const size_t rows = (size_t)room.most_rows;
    *m = (Multishift){k, k_adjoint, .most_rows = (int)rows};
    m->t.alpha = owned_field(owner, rows * sizeof(double), error);
    m->t.beta = owned_field(owner, rows * sizeof(double), error);
    m->numbers = owned_field(owner, MULTISHIFT_COLUMNS * rows * sizeof(Complex), error);
    for (Precision precision = k->has_single ? SINGLE : DOUBLE; precision <= DOUBLE; precision++) {
        // All ranks must keep equally many, because they build the others again together.
        const double bytes =
            max_over_ranks(k->space->comm, (double)vector_bytes(k->space, precision));
        m->kept[precision] =
            (int)fmin(1 + (double)room.kept_bytes / bytes, (double)MINIMUM(rows, MOST_KEPT));
        const int count = m->kept[precision] + (k_adjoint ? VECTORS_WITH_FACTORS : BATCH);
        m->vectors[precision] =
            owner_keep(owner, vectors_create_unset(k->space, precision, count, error), error);
    }
    return !error->failed;
}

static Vector *spare_vectors(const Multishift *m) {
    return m->vectors[m->precision] + m->kept[m->precision];
}

// The column i of V, times norm_at(i). Leaving it so saves a pass over it.
static Vector column(const Multishift *m, int i) {
    const int kept = m->kept[m->precision];
    return i < kept ? m->vectors[m->precision][i] : spare_vectors(m)[(i - kept) % BATCH];
}

static double norm_at(const Multishift *m, int i) {
    return i > 0 ? m->t.beta[i - 1] : 1;
}

void multishift_begin(Multishift *m, Vector b, double norm) {
    m->precision = b.precision;
    m->t.size = 0;
    vector_zero(column(m, 0));
    vector_scale(vector_like(column(m, 0), b), 1 / norm, b);
}

// The next two functions make the column i + 1, as A v_i - alpha_i v_i - beta_(i-1) v_(i-1). If the
// row i of T is new, they also find its entries. Otherwise they need no sums, but ask for them all
// the same, so as to round exactly as the first pass did.
static Products multiply(Multishift *m, Operator *a, Vector out, Vector in, Fusion fusion, int i) {
    fusion.with_squares = true;
    Products products = operator_apply_fused_local(a, out, in, &fusion);
    if (i == m->t.size)
        sum_over_ranks(in.space->comm, (double *)&products, PRODUCT_REALS);
    m->applications++;
    return products;
}

static void step_by_k(Multishift *m, int i) {
    const Vector present = column(m, i);
    const Vector previous = column(m, MAXIMUM(i - 1, 0));
    const Vector next = column(m, i + 1);
    const Products p = multiply(m, m->k, next, present,
                                (Fusion){.scale = 1 / norm_at(m, i),
                                         .add_weight = -norm_at(m, i) / norm_at(m, i - 1),
                                         .add = i > 0 ? &previous : NULL},
                                i);
    const double component = creal(p.in_out) / p.in_in;
    if (i == m->t.size)
        m->t.alpha[i] = component * norm_at(m, i);
    vector_add(next, -m->t.alpha[i] / norm_at(m, i), present);
    // Pythagoras saves a pass and a reduction, unless it cancels.
    const double square = p.out_out - component * creal(p.in_out);
    if (i == m->t.size)
        m->t.beta[i] = square > p.out_out / 4 ? sqrt(square) : vector_norm(next);
}

// Here alpha_i = |K^H v_i|^2 is known before the second product, which can therefore do all the
// rest.
static void step_by_factors(Multishift *m, int i) {
    const Vector *work = spare_vectors(m);
    const Vector terms[] = {column(m, i), column(m, MAXIMUM(i - 1, 0))};
    const double norm = norm_at(m, i);
    const Products first =
        multiply(m, m->k_adjoint, work[IMAGE], terms[0], (Fusion){.scale = 1 / norm}, i);
    if (i == m->t.size)
        m->t.alpha[i] = first.out_out / first.in_in * norm * norm;
    const Combination older = {work[OLDER_TERMS], i > 0 ? 2 : 1,
                               (Complex[]){m->t.alpha[i] / norm, norm / norm_at(m, i - 1)}, terms};
    const Products second = multiply(
        m, m->k, column(m, i + 1), work[IMAGE],
        (Fusion){
            .scale = 1, .add_weight = -1, .add = &older.out, .update_count = 1, .updates = &older},
        i);
    if (i == m->t.size)
        m->t.beta[i] = sqrt(second.out_out);
}

// False after a stop.
static bool step(Multishift *m, int i) {
    if (i % ROWS_BETWEEN_STOP_CHECKS == 0 && must_abandon(m->stop))
        return false;
    (m->k_adjoint ? step_by_factors : step_by_k)(m, i);
    return true;
}

bool multishift_extend(Multishift *m, StopReason *reason) {
    const int i = m->t.size;
    if (i == m->most_rows)
        *reason = STOP_MAX_ITERATIONS;
    else if (!step(m, i))
        *reason = STOP_INTERRUPTED;
    else if (!isfinite(m->t.alpha[i] + m->t.beta[i]))
        *reason = operator_has_failed(m->k) ? STOP_SINGULAR_KERNEL
                  : must_abandon(m->stop)   ? STOP_INTERRUPTED
                                            : STOP_NOT_FINITE;
    else
        m->t.size++;
    return m->t.size > i;
}

static void add_batch(const Multishift *m, const Expansion *e, int first) {
    Vector terms[1 + BATCH] = {e->x};
    Complex weights[1 + BATCH] = {1};
    int count = 1;
    for (int i = first; i < MINIMUM(first + BATCH, e->rows); i++, count++) {
        terms[count] = column(m, i);
        weights[count] = e->y[i] * (1 / norm_at(m, i));
    }
    if (count > 1)
        vector_combine(e->x, count, weights, terms);
}

bool multishift_expand(Multishift *m, int count, const Expansion *expansions) {
    int rows = 0;
    for (int j = 0; j < count; j++)
        rows = MAXIMUM(rows, expansions[j].rows);
    for (int first = 0; first < rows; first += BATCH) {
        for (int i = MAXIMUM(first, m->kept[m->precision]); i < MINIMUM(first + BATCH, rows); i++)
            if (!step(m, i - 1))
                return false;
        for (int j = 0; j < count; j++)
            add_batch(m, &expansions[j], first);
    }
    return true;
}

// The residual stays in the first of the spare vectors.
double multishift_residual(Multishift *m, Complex shift, Vector x, Vector b) {
    const Vector *work = spare_vectors(m);
    vector_combine(work[1], 2, (Complex[]){1, -shift}, (Vector[]){b, x});
    if (m->k_adjoint)
        operator_apply(m->k_adjoint, work[IMAGE], x);
    m->applications += m->k_adjoint ? 2 : 1;
    return operator_residual(m->k, work[0], work[1], m->k_adjoint ? work[IMAGE] : x);
}

typedef struct {
    Multishift *m;
    Vector b;
    double b_norm, tolerance;
    int64_t max_iterations;
} Solve;

// A singular system would never end. Looking for that takes a pass over T, so it is done each time
// that T has doubled.
static bool is_found_singular(Tridiagonal t, Complex shift) {
    return t.size >= FIRST_LOOK && (t.size & (t.size - 1)) == 0 &&
           tridiagonal_stays_singular(t, shift);
}

// The first pass. It goes on for as long as the residuals of the small systems are too large.
static StopReason build_t(const Solve *s, int count, const ShiftedSystem *systems, double reduction,
                          int64_t most_rows) {
    StopReason reason = STOP_MAX_ITERATIONS;
    for (int j = 0; j < count; j++) {
        ShiftedResidual residual = shifted_residual(systems[j].shift);
        while (!tridiagonal_reaches(s->m->t, &residual, reduction) &&
               !is_found_singular(s->m->t, residual.shift))
            if (s->m->t.size >= most_rows || !multishift_extend(s->m, &reason))
                return reason;
    }
    return STOP_CONVERGED;
}

// The second pass, for as many systems at a time as the workspace holds. False after a stop.
static bool add_solutions(Multishift *m, int count, const ShiftedSystem *systems, double reduction,
                          double norm) {
    Complex *const work =
        m->numbers + (ptrdiff_t)MULTISHIFT_COLUMNS * m->most_rows - 2 * (ptrdiff_t)m->t.size;
    Expansion expansions[MOST_EXPANSIONS];
    for (int j = 0, ready = 0; j < count; ready = 0) {
        for (Complex *y = m->numbers; j < count && ready < MOST_EXPANSIONS && y + m->t.size <= work;
             j++) {
            const int rows = tridiagonal_solve(m->t, systems[j].shift, reduction, 0, y, work);
            expansions[ready++] = (Expansion){systems[j].x, rows, y};
            for (int i = 0; i < rows; i++)
                *y++ *= norm;
        }
        if (!multishift_expand(m, ready, expansions))
            return false;
    }
    return true;
}

// Adds to each x the solution for their common residual r. It aims a little below the tolerance,
// which leaves room for rounding.
static StopReason correct(const Solve *s, int count, const ShiftedSystem *systems, Vector r,
                          double r_norm, int64_t *iterations) {
    const double reduction =
        fmax(0.9 * s->tolerance * s->b_norm / r_norm, precision_epsilon(r.precision));
    multishift_begin(s->m, r, r_norm);
    const StopReason reason =
        build_t(s, count, systems, reduction, s->max_iterations - *iterations);
    *iterations += s->m->t.size;
    if (reason != STOP_CONVERGED && reason != STOP_MAX_ITERATIONS)
        return reason;
    return add_solutions(s->m, count, systems, reduction, r_norm) ? reason : STOP_INTERRUPTED;
}

// Recomputes a system's residual, and corrects it for as long as that helps. `reason` says how its
// latest correction has ended.
static StopReason verify(const Solve *s, ShiftedSystem *system, StopReason reason,
                         int64_t *iterations) {
    const Vector r = *spare_vectors(s->m);
    for (;;) {
        const double before = system->residual;
        const double norm = multishift_residual(s->m, system->shift, system->x, s->b);
        Complex dots[3];
        vector_dots(dots, 3, (Vector[]){s->b, r, system->x}, system->x);
        system->form = creal(dots[0] + dots[1]);
        // If x is huge, rounding loses b in b - shift * x, and the residual can come out as 0.
        const double rounding =
            precision_epsilon(r.precision) * cabs(system->shift) * sqrt(creal(dots[2]));
        system->residual = (norm < rounding ? rounding : norm) / s->b_norm;
        if (system->residual <= s->tolerance)
            return STOP_CONVERGED;
        if (!isfinite(norm))
            return STOP_NOT_FINITE;
        if (norm < rounding || (reason == STOP_CONVERGED && system->residual > before / 2))
            return STOP_STAGNATED;
        if (*iterations >= s->max_iterations)
            return STOP_MAX_ITERATIONS;
        reason = correct(s, 1, system, r, norm, iterations);
        if (reason != STOP_CONVERGED && reason != STOP_MAX_ITERATIONS)
            return reason;
    }
}

// After these the other systems are still worth finishing.
static bool concerns_one_system(StopReason reason) {
    return reason == STOP_CONVERGED || reason == STOP_STAGNATED || reason == STOP_MAX_ITERATIONS;
}

SolveResult multishift_solve(Multishift *m, int count, ShiftedSystem *systems, Vector b,
                             double tolerance, int64_t max_iterations) {
    const Solve s = {m, b, vector_norm(b), tolerance, max_iterations};
    const int64_t applications = m->applications;
    for (int j = 0; j < count; j++) {
        vector_zero(systems[j].x);
        systems[j].residual = s.b_norm != 0;
        systems[j].form = 0;
    }
    if (s.b_norm == 0)
        return (SolveResult){.reason = STOP_CONVERGED};
    int64_t shared = 0; // the iterations that serve all systems
    const StopReason together = correct(&s, count, systems, b, s.b_norm, &shared);
    SolveResult result = {concerns_one_system(together) ? STOP_CONVERGED : together,
                          .iterations = shared};
    for (int j = 0; j < count; j++) {
        int64_t own = shared;
        const StopReason reason = concerns_one_system(result.reason)
                                      ? verify(&s, &systems[j], together, &own)
                                      : result.reason;
        if (reason != STOP_CONVERGED &&
            (reason != STOP_STAGNATED || result.reason == STOP_CONVERGED))
            result.reason = reason;
        result.iterations += own - shared;
        result.residual = fmax(result.residual, systems[j].residual);
    }
    result.applications = m->applications - applications;
    return result;
}
