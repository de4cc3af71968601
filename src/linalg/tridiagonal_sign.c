// sign(x) = x / sqrt(x^2), and Zolotarev's partial fractions (zolotarev.h) turn that into
//
//   sign(T) = factor T + sum_j residues[j] Re (T - i s_j)^-1,     s_j = sqrt(poles[j]).
//
// The approximation is chosen for an interval (-gap, gap) in which T has no eigenvalue.
#include "linalg/tridiagonal_sign.h"

#include "linalg/dense.h"
#include "linalg/zolotarev.h"

#include <float.h>
#include <math.h>
#include <string.h>

// The gap is radius / 4^(level + 1). The narrowest is what Zolotarev's highest degree can bridge.
enum { LEVELS = 16 };

// If two eigenvalues of opposite signs are a distance d apart, rounding of size epsilon changes the
// sign function by up to epsilon / d. So they must not both be within this share of the radius.
#define LEAST_SEPARATION 3e-7

struct TridiagonalSign {
    double radius;
    Zolotarev approximations[LEVELS]; // each is computed when it is first needed
    int capacity;
    Complex numbers[]; // the arrays of a ShiftedSystem
};

// The leading rows of T - i shift, factorised as L diag(pivots) L^T with a bidiagonal L.
typedef struct {
    Tridiagonal t;
    double shift;
    Complex *inverse_pivots, *solution, *correction;
} ShiftedSystem;

TridiagonalSign *tridiagonal_sign_create(int capacity, double radius, Error *error) {
    TridiagonalSign *workspace =
        allocate_with_header(sizeof *workspace, 3 * (size_t)capacity * sizeof(Complex), error);
    if (workspace)
        *workspace = (TridiagonalSign){radius, .capacity = capacity};
    return workspace;
}

// By Sylvester's law of inertia, this is the number of negative pivots of T - x.
static int eigenvalues_below(Tridiagonal t, double x) {
    int count = 0;
    double pivot = 1;
    for (int i = 0; i < t.size; i++) {
        pivot = t.alpha[i] - x - (i > 0 ? t.beta[i - 1] * t.beta[i - 1] / pivot : 0);
        count += pivot < 0;
    }
    return count;
}

// The one for the widest gap that T has, or NULL.
static const Zolotarev *approximation_for(TridiagonalSign *workspace, Tridiagonal t,
                                          double epsilon) {
    const double radius = workspace->radius;
    for (int level = 0; level < LEVELS; level++) {
        const double gap = ldexp(radius, -2 * (level + 1));
        const int count = eigenvalues_below(t, gap) - eigenvalues_below(t, -gap);
        if (gap < 4 * epsilon * radius)
            return NULL;
        if (count == 0) {
            Zolotarev *r = &workspace->approximations[level];
            // Rounding can push an eigenvalue a little beyond the radius.
            if (r->degree == 0)
                *r = zolotarev_within(gap * gap, 1.001 * radius * radius, 4 * DBL_EPSILON);
            return r;
        }
        const int negative = eigenvalues_below(t, 0) - eigenvalues_below(t, -gap);
        if (gap < LEAST_SEPARATION * radius && negative > 0 && negative < count)
            return NULL;
    }
    return NULL;
}

// Factorises the system and sets solution = L^-1 e_1. The size of entry i of that vector is the
// residual that the rows before i leave, so the later rows are dropped once it is below `enough`.
// No pivot is zero, because each has an imaginary part of at most -shift.
static void factorise(ShiftedSystem *s, double enough) {
    const Tridiagonal t = s->t;
    Complex multiplier = 0;
    Complex entry = 1;
    int i = 0;
    for (; i < t.size && squared_modulus(entry) > enough * enough; i++) {
        const Complex pivot = CMPLX(t.alpha[i], -s->shift) - multiplier * (i ? t.beta[i - 1] : 0);
        s->inverse_pivots[i] = conj(pivot) * (1 / squared_modulus(pivot));
        s->solution[i] = entry;
        multiplier = t.beta[i] * s->inverse_pivots[i];
        entry *= -multiplier;
    }
    s->t.size = i;
}

// v = L^-1 v
static void substitute_forward(const ShiftedSystem *s, Complex *v) {
    for (int i = 1; i < s->t.size; i++)
        v[i] -= s->t.beta[i - 1] * s->inverse_pivots[i - 1] * v[i - 1];
}

// v = (diag(pivots) L^T)^-1 v
static void substitute_backward(const ShiftedSystem *s, Complex *v) {
    Complex next = 0;
    for (int i = s->t.size - 1; i >= 0; i--)
        v[i] = next = s->inverse_pivots[i] * (v[i] - s->t.beta[i] * next);
}

// start - sum of a[j] b[j], as if in twice the precision: each operation's rounding error is kept.
static double accurate_difference(double start, const double a[4], const double b[4]) {
    double sum = start;
    double lost = 0;
    for (int j = 0; j < 4; j++) {
        const double term = -a[j] * b[j];
        const double next = sum + term;
        const double taken = next - sum;
        lost += fma(-a[j], b[j], -term) + ((sum - (next - taken)) + (term - taken));
        sum = next;
    }
    return sum + lost;
}

// One step of iterative refinement.
static void refine(const ShiftedSystem *s) {
    const Tridiagonal t = s->t;
    Complex *x = s->solution;
    for (int i = 0; i < t.size; i++) {
        const Complex above = i > 0 ? x[i - 1] : 0;
        const Complex below = i + 1 < t.size ? x[i + 1] : 0;
        const double row[] = {i > 0 ? t.beta[i - 1] : 0, t.alpha[i], t.beta[i], s->shift};
        const double real_parts[] = {creal(above), creal(x[i]), creal(below), cimag(x[i])};
        const double imaginary_parts[] = {cimag(above), cimag(x[i]), cimag(below), -creal(x[i])};
        s->correction[i] = CMPLX(accurate_difference(i == 0, row, real_parts),
                                 accurate_difference(0, row, imaginary_parts));
    }
    substitute_forward(s, s->correction);
    substitute_backward(s, s->correction);
    for (int i = 0; i < t.size; i++)
        x[i] += s->correction[i];
}

// A solve with a small shift loses as many digits as radius / gap has, and each step of refinement
// wins back those that it does not lose.
static int refinements_needed(double distance_from_singular, double epsilon) {
    const double loss = 4 * DBL_EPSILON / distance_from_singular;
    int steps = 0;
    while (pow(loss, steps + 1) > 1024 * epsilon)
        steps++;
    return steps;
}

bool tridiagonal_sign(TridiagonalSign *workspace, Tridiagonal t, double epsilon, double *y) {
    const Zolotarev *r = approximation_for(workspace, t, epsilon);
    if (!r)
        return false;
    memset(y, 0, (size_t)t.size * sizeof *y);
    y[0] = r->factor * t.alpha[0];
    if (t.size > 1)
        y[1] = r->factor * t.beta[0];
    Complex *numbers = workspace->numbers;
    const ptrdiff_t length = workspace->capacity;
    for (int j = 0; j < r->degree; j++) {
        ShiftedSystem s = {t, sqrt(r->poles[j]), numbers, numbers + length, numbers + 2 * length};
        factorise(&s, epsilon / 4);
        substitute_backward(&s, s.solution);
        const double distance = sqrt(r->low + r->poles[j]) / workspace->radius;
        for (int steps = refinements_needed(distance, epsilon); steps > 0; steps--)
            refine(&s);
        for (int i = 0; i < s.t.size; i++)
            y[i] += r->residues[j] * creal(s.solution[i]);
    }
    return true;
}
