#include "linalg/tridiagonal_function.h"

#include <float.h>
#include <math.h>
#include <string.h>

// If two eigenvalues of opposite signs are a distance d apart, rounding of size epsilon changes the
// sign function by up to epsilon / d. So they must not both be within this share of the radius.
#define LEAST_SEPARATION 3e-7
// Rounding can push an eigenvalue a little beyond the radius.
#define MARGIN 1.0005

// The number of eigenvalues x with |x + i twist| < bound.
static int count_within(const ScalarFunction *f, Tridiagonal t, double bound) {
    if (bound <= fabs(f->twist))
        return 0;
    const double x = sqrt(bound * bound - f->twist * f->twist);
    return tridiagonal_count_below(t, x) - tridiagonal_count_below(t, -x);
}

// The approximation r is for the radius 1.
static void set_fractions(const ScalarFunction *f, const Zolotarev *r, PartialFractions *p) {
    const double root = sqrt(p->radius);
    p->count = r->degree;
    p->slope = f->kind == SIGN ? r->factor / p->radius : 0;
    p->constant = f->kind == SIGN ? 0 : r->factor / (f->kind == INVERSE_SQRT ? root : p->radius);
    for (int j = 0; j < r->degree; j++) {
        const double pole = p->radius * r->poles[j];
        const double residue = p->radius * r->residues[j];
        const double s = sqrt(p->radius * pole + f->twist * f->twist);
        p->shifts[j] = f->kind == INVERSE_SQRT ? pole : CMPLX(0, -s);
        p->weights[j] = f->kind == INVERSE_SQRT ? residue / root
                        : f->kind == SIGN       ? residue
                                                : CMPLX(0, -residue / s);
    }
}

bool partial_fractions_for(ScalarFunction *f, Tridiagonal t, double epsilon,
                           PartialFractions *fractions) {
    PartialFractions *p = fractions;
    for (p->radius = f->size; count_within(f, t, MARGIN * p->radius) < t.size;)
        p->radius *= 2;
    const int zero_modes = count_within(f, t, f->zero * p->radius);
    p->has_zero_modes = zero_modes > 0;
    p->is_indefinite =
        f->kind == INVERSE_SQRT && tridiagonal_count_below(t, -f->zero * p->radius) > 0;
    for (int level = 0; level < GAP_LEVELS && !p->is_indefinite; level++) {
        const double low = ldexp(1, -4 * (level + 1));
        p->gap = p->radius * (f->kind == INVERSE_SQRT ? low : sqrt(low));
        if (p->gap < 4 * fmax(epsilon, f->zero) * p->radius)
            return false;
        const int count = count_within(f, t, p->gap);
        if (count <= zero_modes) {
            Zolotarev *r = &f->approximations[level];
            if (r->degree == 0)
                *r = zolotarev_within(low, MARGIN * MARGIN, 4 * DBL_EPSILON);
            set_fractions(f, r, p);
            return true;
        }
        if (f->kind == SIGN && p->gap < LEAST_SEPARATION * p->radius) {
            const int negative =
                tridiagonal_count_below(t, 0) - tridiagonal_count_below(t, -p->gap);
            if (negative > 0 && negative < count)
                return false;
        }
    }
    return false;
}

// A solve with a small shift loses as many digits as radius / gap has, and each step of refinement
// wins back those that it does not lose.
static int refinements_needed(double distance_from_singular, double tolerance) {
    const double loss = 4 * DBL_EPSILON / distance_from_singular;
    int steps = 0;
    while (pow(loss, steps + 1) > 4096 * tolerance)
        steps++;
    return steps;
}

void partial_fractions_apply(const PartialFractions *fractions, Tridiagonal t, double tolerance,
                             Complex *y, Complex *work) {
    const PartialFractions *p = fractions;
    memset(y, 0, (size_t)t.size * sizeof *y);
    y[0] = p->constant + p->slope * t.alpha[0];
    if (t.size > 1)
        y[1] = p->slope * t.beta[0];
    for (int j = 0; j < p->count; j++) {
        const double distance = sqrt(p->gap * p->gap + squared_modulus(p->shifts[j])) / p->radius;
        const int rows =
            tridiagonal_solve(t, p->shifts[j], tolerance, refinements_needed(distance, tolerance),
                              work, work + t.size);
        for (int i = 0; i < rows; i++)
            y[i] += creal(p->weights[j] * work[i]);
    }
}

// With an s between the zero modes and the gap, Im s / (x - i s) is 1 on the former and 0
// elsewhere.
double zero_mode_weight(const ScalarFunction *f, const PartialFractions *fractions, Tridiagonal t,
                        Complex *work) {
    if (!fractions->has_zero_modes)
        return 0;
    const double s = 2 * f->zero * fractions->radius;
    const int rows = tridiagonal_solve(t, CMPLX(0, -s), 0, 0, work, work + t.size);
    double square = 0;
    for (int i = 0; i < rows; i++)
        square += pow(s * cimag(work[i]), 2);
    return sqrt(square);
}
