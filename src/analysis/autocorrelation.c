// The error of an estimate, from the sum of its deviations' autocorrelation over lags.
//
// In a reversible chain the sums over pairs of lags are positive and fall, even where single lags
// alternate in sign, so the sum ends at the first pair that is not positive (Geyer, Statist. Sci.
// 7, 473). A slow mode of small amplitude can hide in the noise of single lags, but it stands out
// in the means of long bins. Where those scatter clearly more than the sum allows, it is taken
// again over the bins.
#include "analysis/statistics.h"

#include <float.h>
#include <math.h>
#include <stdlib.h>

// A sum that needs more lags is left to longer bins, which keeps the cost linear.
enum { MOST_LAGS = 64, BIN = 4, FEWEST_BINS = 16 };
#define SIGNIFICANT 3
// A chain needs so many autocorrelation times.
enum { FEWEST_TIMES = 20, MANY_VALUES = 150 };

typedef struct {
    double variance; // of the mean
    double freedom;  // it is as uncertain as a variance with so many degrees of freedom
    bool is_cut;     // at MOST_LAGS
} LagSum;

static double autocovariance(const double *x, size_t count, size_t lag) {
    double sums[4] = {0}; // They are independent, so the processor can add to them at once.
    size_t i = lag;
    for (; i + 4 <= count; i += 4)
        for (size_t k = 0; k < 4; k++)
            sums[k] += x[i + k] * x[i + k - lag];
    for (; i < count; i++)
        sums[0] += x[i] * x[i - lag];
    return (sums[0] + sums[1] + sums[2] + sums[3]) / (double)count;
}

static LagSum sum_over_lags(const double *x, size_t count) {
    const double n = (double)count;
    const double variance = autocovariance(x, count, 0);
    double pair = variance + autocovariance(x, count, 1);
    double sum = 2 * pair - variance;
    size_t lags = 1;
    for (; lags < MOST_LAGS && 2 * lags + 4 < count; lags += 2) {
        pair = fmin(pair, autocovariance(x, count, lags + 1) + autocovariance(x, count, lags + 2));
        if (!(pair > 0))
            break;
        sum += 2 * pair;
    }
    // Subtracting the sample's own mean makes every term too small, which the factor corrects. No
    // sampler here does better than independent draws.
    const double terms = 2 * (double)lags + 1;
    if (sum <= variance)
        return (LagSum){variance / (n - 1), n - 1, false};
    return (LagSum){sum * (1 + terms / n) / n, fmax(n / terms, 1), lags > MOST_LAGS};
}

// Replaces x by the means of its bins, and returns their number.
static size_t make_bins(double *x, size_t count) {
    for (size_t b = 0; b < count / BIN; b++) {
        double sum = 0;
        for (size_t i = 0; i < BIN; i++)
            sum += x[b * BIN + i];
        x[b] = sum / BIN;
    }
    return count / BIN;
}

// It overwrites x.
static Uncertainty uncertainty_of(double *x, size_t count) {
    const double n = (double)count;
    const double variance = autocovariance(x, count, 0);
    if (!(variance > 0))
        return (Uncertainty){variance, NAN, NAN, false};
    // Among a few values, noise alone can look like a slow mode. So neighbours must be alike too.
    const bool can_be_slow =
        count >= MANY_VALUES || autocovariance(x, count, 1) * sqrt(n) > SIGNIFICANT * variance;
    LagSum best = sum_over_lags(x, count);
    while (count / BIN >= FEWEST_BINS) {
        count = make_bins(x, count);
        // Even if the bins were independent, the mean would have this variance.
        const double least = autocovariance(x, count, 0) / (double)(count - 1);
        if (best.is_cut || least > best.variance * exp(SIGNIFICANT * sqrt(2 / (double)count)))
            best = sum_over_lags(x, count);
    }
    const double tau = fmax(best.variance * (n - 1) / (2 * variance), 0.5);
    // Student's factor keeps the chance of 68% where the variance is itself uncertain.
    return (Uncertainty){sqrt(best.variance) / (1 - 1 / (2 * best.freedom)), tau,
                         tau * sqrt(2 / best.freedom), can_be_slow && n < FEWEST_TIMES * tau};
}

// Scaling by a power of two is exact, and keeps the squares from overflowing or vanishing.
Uncertainty estimate_uncertainty(const Estimate *estimate) {
    const size_t count = estimate->count;
    double *x = count > 1 ? malloc(count * sizeof *x) : NULL;
    if (!x)
        return (Uncertainty){NAN, NAN, NAN, false};
    double largest = DBL_MIN;
    for (size_t i = 0; i < count; i++)
        if (fabs(estimate->deviations[i]) > largest)
            largest = fabs(estimate->deviations[i]);
    const double scale = ldexp(1, -ilogb(largest));
    for (size_t i = 0; i < count; i++)
        x[i] = scale * estimate->deviations[i];
    Uncertainty uncertainty = uncertainty_of(x, count);
    uncertainty.error /= scale;
    free(x);
    return uncertainty;
}
