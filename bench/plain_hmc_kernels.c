#include "plain_hmc_kernels.h"

#include "base/simd.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

// As in a program that does nothing else, the state is global.
static int side, volume, *up[2], *down[2];
static double beta, mass, *theta, *momenta;
static Complex *u, *phi, *x, *y, *r, *p, *t, *w;

static double normal(void) {
    return sqrt(-2 * log(1 - drand48())) * cos(2 * M_PI * drand48());
}

static double plaquette_angle(int n) {
    return theta[n] + theta[volume + up[0][n]] - theta[up[1][n]] - theta[volume + n];
}

static double dot(const Complex *a, const Complex *b) {
    double sum = 0;
#pragma omp simd reduction(+ : sum)
    for (int i = 0; i < 4 * volume; i++)
        sum += ((const double *)a)[i] * ((const double *)b)[i];
    return sum;
}

static void set_links(void) {
    for (int i = 0; i < 2 * volume; i++)
        u[i] = (i >= 2 * volume - side ? -1 : 1) * cexp(I * theta[i]);
}

static void apply_q(Complex *restrict out, const Complex *restrict in) {
    const Complex *a = in;
    const Complex *b = in + volume;
    for (int n = 0; n < volume; n++) {
        const int right = up[0][n];
        const int left = down[0][n];
        const int above = up[1][n];
        const int below = down[1][n];
        const Complex xf = u[n] * (a[right] - b[right]);
        const Complex xb = conj(u[left]) * (a[left] + b[left]);
        const Complex yf = u[volume + n] * (a[above] - I * b[above]);
        const Complex yb = conj(u[volume + below]) * (a[below] + I * b[below]);
        out[n] = (mass + 2) * a[n] - 0.5 * (xf + xb + yf + yb);
        out[volume + n] = 0.5 * (xb - xf + I * (yf - yb)) - (mass + 2) * b[n];
    }
}

// x = Q^-2 phi and y = Q x.
static void solve(double tolerance) {
    set_links();
    for (int i = 0; i < 2 * volume; i++) {
        x[i] = 0;
        r[i] = p[i] = phi[i];
    }
    double square = dot(r, r);
    const double goal = square * tolerance * tolerance;
    while (square > goal) {
        apply_q(t, p);
        apply_q(w, t);
        const double alpha = square / dot(t, t);
        const double before = square;
        for (int i = 0; i < 2 * volume; i++) {
            x[i] += alpha * p[i];
            r[i] -= alpha * w[i];
        }
        square = dot(r, r);
        for (int i = 0; i < 2 * volume; i++)
            p[i] = r[i] + square / before * p[i];
    }
    apply_q(y, x);
}

static void fermion_kick(double h) {
    solve(1e-8);
    for (int mu = 0; mu < 2; mu++)
        for (int n = 0; n < volume; n++) {
            const int f = up[mu][n];
            const Complex s = mu ? I : 1;
            const Complex link = u[mu * volume + n];
            const Complex forward =
                conj(y[n] + s * y[volume + n]) * link * (x[f] - s * x[volume + f]);
            const Complex backward =
                conj(y[f] - s * y[volume + f]) * conj(link) * (x[n] + s * x[volume + n]);
            momenta[mu * volume + n] += h * cimag(forward - backward);
        }
}

static void gauge_kick(double h) {
    for (int n = 0; n < volume; n++) {
        const double s = h * beta * sin(plaquette_angle(n));
        momenta[n] -= s;
        momenta[volume + up[0][n]] -= s;
        momenta[up[1][n]] += s;
        momenta[volume + n] += s;
    }
}

static void drift(double h) {
    for (int i = 0; i < 2 * volume; i++)
        theta[i] += h * momenta[i];
}

static void omelyan(double length, int steps, void (*kick)(double), void (*inner)(double)) {
    const double lambda = 0.1931833;
    const double h = length / steps;
    kick(lambda * h);
    for (int i = 0; i < steps; i++) {
        inner(h / 2);
        kick((1 - 2 * lambda) * h);
        inner(h / 2);
        kick((i + 1 < steps ? 2 : 1) * lambda * h);
    }
}

static void gauge_motion(double h) {
    omelyan(h, 2, gauge_kick, drift);
}

static double bosonic_energy(void) {
    double sum = 0;
    for (int n = 0; n < volume; n++)
        sum -= beta * cos(plaquette_angle(n));
    for (int i = 0; i < 2 * volume; i++)
        sum += momenta[i] * momenta[i] / 2;
    return sum;
}

static void take_state(const PlainHmc *hmc) {
    side = hmc->n;
    volume = side * side;
    beta = hmc->beta;
    mass = hmc->mass;
    const ptrdiff_t length = 2 * (ptrdiff_t)volume;
    Complex **spinors[PLAIN_HMC_SPINORS] = {&u, &phi, &x, &y, &r, &p, &t, &w};
    for (int i = 0; i < PLAIN_HMC_SPINORS; i++)
        *spinors[i] = hmc->spinors + i * length;
    theta = hmc->reals;
    momenta = theta + length;
    for (int mu = 0; mu < 2; mu++) {
        up[mu] = hmc->neighbours + mu * length;
        down[mu] = up[mu] + volume;
    }
    for (int n = 0; n < volume; n++) {
        up[0][n] = n / side * side + (n + 1) % side;
        up[1][n] = (n + side) % volume;
        down[0][up[0][n]] = down[1][up[1][n]] = n;
    }
}

static double trajectory(const PlainHmc *hmc, int steps) {
    take_state(hmc);
    const size_t links = 2 * (size_t)volume;
    double *saved = momenta + links;
    memcpy(saved, theta, links * sizeof *theta);
    for (size_t i = 0; i < links; i++) {
        momenta[i] = normal();
        y[i] = (normal() + I * normal()) / sqrt(2);
    }
    set_links();
    apply_q(phi, y);
    const double before = bosonic_energy() + dot(y, y);
    omelyan(1, steps, fermion_kick, gauge_motion);
    solve(1e-10);
    const double change = bosonic_energy() + dot(phi, x) - before;
    if (drand48() >= exp(-change))
        memcpy(theta, saved, links * sizeof *theta);
    return change;
}

const PlainHmcKernels KERNEL_NAME(plain_hmc_kernels) = {trajectory};
