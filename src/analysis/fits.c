#include "analysis/fits.h"

#include <math.h>
#include <stdlib.h>

enum { MOST_STEPS = 200 };

// log cosh(m d) and its derivative by u = m^2. In terms of u the fit stays well posed at m = 0.
typedef struct {
    double value, slope;
} LogCosh;

static LogCosh log_cosh(double u, double distance) {
    const double z = sqrt(u) * distance;
    const double decay = expm1(-2 * z);
    return (LogCosh){z + log1p(decay / 2),
                     distance * distance / 2 * (z > 0 ? -decay / (2 + decay) / z : 1)};
}

// One Gauss-Newton step in u, with the best amplitude taken out. Sets that amplitude's logarithm.
static double step_from(double u, const double *c, const Window *window, double *log_amplitude) {
    const double count = window->last - window->first + 1;
    double miss = 0;
    double slope = 0;
    double miss_slope = 0;
    double slope_slope = 0;
    for (int t = window->first; t <= window->last; t++) {
        const LogCosh model = log_cosh(u, abs(t - window->ny / 2));
        const double here = log(c[t]) - model.value;
        miss += here;
        slope += model.slope;
        miss_slope += here * model.slope;
        slope_slope += model.slope * model.slope;
    }
    *log_amplitude = miss / count;
    return (miss_slope - miss * slope / count) / (slope_slope - slope * slope / count);
}

static double fit(const double *c, const Window *window, double *log_amplitude) {
    double u = 0;
    for (int steps = 0; steps < MOST_STEPS; steps++) {
        const double step = step_from(u, c, window, log_amplitude);
        if (!isfinite(step) || (u == 0 && step <= 0))
            break;
        u = fmax(u + step, u / 4);
        // The steps shrink at least geometrically, and rounding errors stay far below this.
        if (fabs(step) <= 1e-10 * u)
            return sqrt(u);
    }
    return *log_amplitude = NAN;
}

double cosh_mass(const double *means, const void *context) {
    double log_amplitude;
    return fit(means, context, &log_amplitude);
}

double cosh_amplitude(const double *means, const void *context) {
    double log_amplitude;
    fit(means, context, &log_amplitude);
    return exp(log_amplitude);
}

double pcac_mass(const double *means, const void *context) {
    const Window *window = context;
    const int ny = window->ny;
    const double *axial = means + ny;
    double sum = 0;
    for (int t = window->first; t <= window->last; t++)
        sum -= (axial[(t + 1) % ny] - axial[(t + ny - 1) % ny]) / (4 * means[t]);
    return sum / (window->last - window->first + 1);
}

double log_cosh_model(double x, const double *parameters, double *derivatives) {
    const double mass = parameters[0];
    derivatives[0] = x * tanh(mass * x);
    derivatives[1] = 1;
    return parameters[1] + log_cosh(mass * mass, fabs(x)).value;
}

double constant_model(double x, const double *parameters, double *derivatives) {
    (void)x;
    derivatives[0] = 1;
    return parameters[0];
}

double root_model(double x, const double *parameters, double *derivatives) {
    const double distance = x - parameters[ROOT];
    derivatives[ROOT] = -parameters[SLOPE] - 2 * parameters[CURVATURE] * distance;
    derivatives[SLOPE] = distance;
    derivatives[CURVATURE] = distance * distance;
    return (parameters[SLOPE] + parameters[CURVATURE] * distance) * distance;
}
