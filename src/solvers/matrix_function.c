#include "solvers/matrix_function.h"

#include <math.h>

// The norm of v, also where the squares of its entries underflow or overflow.
static double careful_norm(const Multishift *m, Vector v) {
    const double range = v.precision == SINGLE ? 0x1p50 : 0x1p400;
    const double norm = vector_norm(v);
    if (norm > 1 / range && norm < range)
        return norm;
    const double scale = pow(range, norm < 1 ? 1.5 : -1.5);
    const Vector scaled = vector_like(*m->vectors[v.precision], v);
    vector_scale(scaled, scale, v);
    return vector_norm(scaled) / scale;
}

// Whether T already shows that the system without a shift has no solution, and needs no more rows.
static bool ends_early(const Multishift *m, ScalarFunction *f, double tolerance) {
    PartialFractions fractions;
    if (!partial_fractions_for(f, m->t, precision_epsilon(m->precision), &fractions))
        return fractions.is_indefinite;
    ShiftedResidual smallest = shifted_residual(fractions.shifts[0]);
    return fractions.has_zero_modes && tridiagonal_reaches(m->t, &smallest, tolerance);
}

// Looking at T's spectrum takes a pass over it, so the looks become rarer as T grows.
static StopReason build_t(Multishift *m, ScalarFunction *f, double tolerance) {
    ShiftedResidual unshifted = shifted_residual(CMPLX(0, f->twist));
    StopReason reason = STOP_CONVERGED;
    for (int next_look = 1; !tridiagonal_reaches(m->t, &unshifted, tolerance);) {
        if (f->zero > 0 && m->t.size == next_look) {
            if (ends_early(m, f, tolerance))
                break;
            next_look += 1 + next_look / 64;
        }
        if (!multishift_extend(m, &reason))
            break;
    }
    return reason;
}

FunctionResult matrix_function_apply(Multishift *m, ScalarFunction *f, Vector out, Vector in,
                                     double tolerance, const Vector *x_smallest) {
    const double epsilon = precision_epsilon(in.precision);
    const double norm = careful_norm(m, in);
    vector_zero(out);
    if (!isnormal(norm))
        return (FunctionResult){.reason = norm == 0 ? STOP_CONVERGED : STOP_NOT_FINITE};
    tolerance = fmax(tolerance, 4 * epsilon);
    multishift_begin(m, in, norm);
    FunctionResult result = {.reason = build_t(m, f, tolerance)};
    if (result.reason != STOP_CONVERGED)
        return result;
    PartialFractions fractions;
    if (!partial_fractions_for(f, m->t, epsilon, &fractions))
        return (FunctionResult){STOP_BREAKDOWN, .is_indefinite = fractions.is_indefinite};

    Complex *y = m->numbers;
    Complex *work = y + m->t.size;
    result.zero_modes = zero_mode_weight(f, &fractions, m->t, work);
    partial_fractions_apply(&fractions, m->t, tolerance / 16, y, work);
    Expansion sums[2] = {{out, m->t.size, y}};
    if (x_smallest) {
        const int rows =
            tridiagonal_solve(m->t, fractions.shifts[0], tolerance / 16, 0, work, work + m->t.size);
        sums[1] = (Expansion){*x_smallest, rows, work};
        vector_zero(*x_smallest);
    }
    if (!multishift_expand(m, x_smallest ? 2 : 1, sums))
        return (FunctionResult){.reason = STOP_INTERRUPTED};
    vector_scale(out, norm, out);
    if (x_smallest)
        result.residual =
            multishift_residual(m, fractions.shifts[0], *x_smallest, *m->vectors[DOUBLE]);
    return result;
}
