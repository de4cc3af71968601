// Elementary functions on SIMD vectors of doubles, from Taylor series, good to a few 1e-16.
//
// They use only correctly rounded operations and are compiled without fused multiply-add, so every
// lane of every instruction set gives the same bits. The C library promises no such thing.
#ifndef SCHWINGER_GAUGE_ELEMENTARY_H
#define SCHWINGER_GAUGE_ELEMENTARY_H

#include "base/simd.h"

#include <math.h>

// Adding this rounds to an integer, which then stands in the low bits of the sum.
#define ROUNDER 0x1.8p52

INLINE Reals absolute(Reals x) {
    return (Reals)((Mask)x & INT64_MAX);
}

INLINE Reals square_root(Reals x) {
    UNROLLED for (int lane = 0; lane < LANES; lane++) {
        x[lane] = __builtin_sqrt(x[lane]);
    }
    return x;
}

INLINE double inverse_factorial(int n) {
    double factorial = 1; // exact up to 22!
    _Pragma("GCC unroll 24") for (int i = 2; i <= n; i++) {
        factorial *= i;
    }
    return 1 / factorial;
}

// The sum of z^n / (first + step n)! over n < terms.
INLINE Reals factorial_series(Reals z, int first, int step, int terms) {
    Reals sum = splat(inverse_factorial(first + step * (terms - 1)));
    UNROLLED for (int n = terms - 2; n >= 0; n--) {
        sum = sum * z + inverse_factorial(first + step * n);
    }
    return sum;
}

// exp(i x) for |x| <= pi / 2.
INLINE Complexes small_phase(Reals x) {
    return (Complexes){factorial_series(-x * x, 0, 2, 11), x * factorial_series(-x * x, 1, 2, 11)};
}

// x - n pi for whole n. The leading part of pi has so few bits that its product is exact.
INLINE Reals minus_half_turns(Reals x, Reals n) {
    return (x - n * 0x1.921fb54p+1) - n * 0x1.10b4611a62633p-29;
}

// exp(i x) for |x| < 1e7.
INLINE Complexes phase(Reals x) {
    const Reals rounded = x * M_1_PI + ROUNDER;
    const Complexes z = small_phase(minus_half_turns(x, rounded - ROUNDER));
    return choose_complex(-((Mask)rounded & 1), minus(zeros(), z), z);
}

// The same angle in (-pi, pi].
INLINE Reals wrapped(Reals x) {
    const Reals turns = (x * (M_1_PI / 2) + ROUNDER) - ROUNDER;
    const Reals angle = minus_half_turns(x, 2 * turns);
    return choose((angle <= -M_PI) | (angle > M_PI), splat(M_PI), angle);
}

// exp(x) for x <= 700. Below -700 it stays at exp(-700).
INLINE Reals exponential(Reals x) {
    x = choose(x < -700, splat(-700), x);
    const Reals rounded = x * M_LOG2E + ROUNDER;
    const Reals n = rounded - ROUNDER;
    const Reals rest = (x - n * 0x1.62e42feep-1) - n * 0x1.a39ef35793c76p-33;
    const Reals two_to_the_n = (Reals)((((Mask)rounded + 1023) & 2047) << 52);
    return factorial_series(rest, 0, 1, 14) * two_to_the_n;
}

// atan(y / x) for x >= 0, unless both are zero.
INLINE Reals arc_tangent(Reals y, Reals x) {
    // Rotate (x, |y|) clockwise by 0, pi / 4 or pi / 2, to within pi / 8 of the x axis.
    const double tan_pi_8 = M_SQRT2 - 1;
    const Reals height = absolute(y);
    const Mask flat = height < tan_pi_8 * x;
    const Mask steep = x < tan_pi_8 * height;
    const Reals turned = choose(flat, splat(0), choose(steep, splat(M_PI_2), splat(M_PI_4)));
    const Reals t = choose(flat, height, choose(steep, -x, height - x)) /
                    choose(flat, x, choose(steep, height, height + x));
    // The even and the odd terms are summed apart, so that the processor can overlap the two.
    const Reals t4 = (t * t) * (t * t);
    Reals even = splat(0);
    Reals odd = splat(0);
    UNROLLED for (int n = 9; n >= 0; n--) {
        even = even * t4 + 1.0 / (4 * n + 1);
        odd = odd * t4 + 1.0 / (4 * n + 3);
    }
    const Reals angle = turned + t * (even - t * t * odd);
    return choose(y < 0, -angle, angle);
}

#endif
