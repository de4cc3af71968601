#include "linalg/tridiagonal.h"

#include <math.h>

#define SMALLEST_PIVOT 1e-60 // stands in for 0

// By Sylvester's law of inertia, this is the number of negative pivots of T - x.
int tridiagonal_count_below(Tridiagonal t, double x) {
    int count = 0;
    double pivot = 1;
    for (int i = 0; i < t.size; i++) {
        pivot = t.alpha[i] - x - (i > 0 ? t.beta[i - 1] * t.beta[i - 1] / pivot : 0);
        count += pivot < 0;
    }
    return count;
}

bool tridiagonal_stays_singular(Tridiagonal t, Complex shift) {
    double zero = 0;
    for (int i = 0; i < t.size; i++)
        zero = fmax(zero, ZERO_BUT_FOR_ROUNDING * (fabs(t.alpha[i]) + t.beta[i]));
    bool is_singular = fabs(cimag(shift)) <= zero;
    for (int look = 0; look < 2 && is_singular; look++, t.size--)
        is_singular = tridiagonal_count_below(t, zero - creal(shift)) >
                      tridiagonal_count_below(t, -zero - creal(shift));
    return is_singular;
}

// The factor beta keeps this from dividing by 0 where the Krylov space ends.
bool tridiagonal_reaches(Tridiagonal t, ShiftedResidual *residual, double tolerance) {
    for (ShiftedResidual *r = residual;; r->rows++) {
        const double beta = r->rows > 0 ? t.beta[r->rows - 1] : 1;
        if (r->rows > 0 && beta * beta <= tolerance * tolerance * squared_modulus(r->p))
            return true;
        if (r->rows == t.size)
            return false;
        const Complex p = r->p * (1 / beta);
        r->p = -(t.alpha[r->rows] + r->shift) * p - beta * r->before;
        r->before = p;
    }
}

// T + shift = U diag(pivots) U^T, with an upper bidiagonal U. Eliminating from the last row makes
// each entry of the solution for e_1 a plain product. So an indefinite matrix needs no exchange of
// rows, however small a pivot is.
typedef struct {
    Tridiagonal t;
    Complex shift;
    Complex *inverse_pivots;
} Factors;

static void factorise(const Factors *f) {
    Complex inverse = 0;
    for (int i = f->t.size - 1; i >= 0; i--) {
        const Complex pivot = f->t.alpha[i] + f->shift - f->t.beta[i] * f->t.beta[i] * inverse;
        const double square = squared_modulus(pivot);
        f->inverse_pivots[i] = inverse = square < SMALLEST_PIVOT * SMALLEST_PIVOT
                                             ? 1 / SMALLEST_PIVOT
                                             : conj(pivot) * (1 / square);
    }
}

// v = U^-1 v
static void substitute_backward(const Factors *f, Complex *v) {
    for (int i = f->t.size - 2; i >= 0; i--)
        v[i] -= f->t.beta[i] * f->inverse_pivots[i + 1] * v[i + 1];
}

// v = (diag(pivots) U^T)^-1 v
static void substitute_forward(const Factors *f, Complex *v) {
    v[0] *= f->inverse_pivots[0];
    for (int i = 1; i < f->t.size; i++)
        v[i] = f->inverse_pivots[i] * (v[i] - f->t.beta[i - 1] * v[i - 1]);
}

enum { ROW_TERMS = 5 };

// start - sum of a[j] b[j], as if in twice the precision: each operation's rounding error is kept.
static double accurate_difference(double start, const double a[ROW_TERMS],
                                  const double b[ROW_TERMS]) {
    double sum = start;
    double lost = 0;
    for (int j = 0; j < ROW_TERMS; j++) {
        const double term = -a[j] * b[j];
        const double next = sum + term;
        const double taken = next - sum;
        lost += fma(-a[j], b[j], -term) + ((sum - (next - taken)) + (term - taken));
        sum = next;
    }
    return sum + lost;
}

// One step of iterative refinement.
static void refine(const Factors *f, Complex *y, Complex *correction) {
    const Tridiagonal t = f->t;
    for (int i = 0; i < t.size; i++) {
        const Complex above = i > 0 ? y[i - 1] : 0;
        const Complex below = i + 1 < t.size ? y[i + 1] : 0;
        const double row[] = {i > 0 ? t.beta[i - 1] : 0, t.alpha[i], t.beta[i], creal(f->shift),
                              cimag(f->shift)};
        const double re[] = {creal(above), creal(y[i]), creal(below), creal(y[i]), -cimag(y[i])};
        const double im[] = {cimag(above), cimag(y[i]), cimag(below), cimag(y[i]), creal(y[i])};
        correction[i] =
            CMPLX(accurate_difference(i == 0, row, re), accurate_difference(0, row, im));
    }
    substitute_backward(f, correction);
    substitute_forward(f, correction);
    for (int i = 0; i < t.size; i++)
        y[i] += correction[i];
}

int tridiagonal_solve(Tridiagonal t, Complex shift, double tolerance, int refinements, Complex *y,
                      Complex *work) {
    ShiftedResidual residual = shifted_residual(shift);
    tridiagonal_reaches(t, &residual, tolerance);
    t.size = residual.rows;
    const Factors f = {t, shift, work};
    factorise(&f);
    for (int i = 0; i < t.size; i++)
        y[i] = i == 0;
    substitute_forward(&f, y);
    for (int step = 0; step < refinements; step++)
        refine(&f, y, work + t.size);
    return t.size;
}
