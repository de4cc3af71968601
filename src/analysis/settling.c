// Finds the configurations at the start of the chains that still remember the first field. The
// plaquette shows them best: it is far from its mean on any start, and it has the least noise.
#include "analysis/parts.h"

#include <math.h>

// A start is unsettled if its mean is so many errors from that of the chains' later halves.
#define SIGNIFICANT 5
enum { FEWEST_SETTLED = 10 };

// Each configuration's place in its own chain, and that chain's length.
typedef struct {
    size_t place, length;
} Age;

static size_t find_ages(const Dataset *data, size_t configs, Age *ages) {
    size_t longest = 0;
    for (size_t begin = 0, end = 0; begin < configs; begin = end) {
        while (end < configs &&
               dataset_origin(data, end).chain == dataset_origin(data, begin).chain)
            end++;
        for (size_t i = begin; i < end; i++)
            ages[i] = (Age){i - begin, end - begin};
        longest = MAXIMUM(longest, end - begin);
    }
    return longest;
}

// Tests the places 0, 1, 2 to 3, 4 to 7, and so on. Returns the end of the last of these stretches
// that is unsettled, or 0.
static size_t unsettled_places(const double *values, const Age *ages, size_t configs,
                               size_t longest, Estimate *later) {
    size_t count = 0;
    for (size_t i = 0; i < configs; i++)
        if (2 * ages[i].place >= ages[i].length)
            later->deviations[count++] = values[i];
    if (count < FEWEST_SETTLED)
        return 0;
    estimate_mean(later, (Samples){later->deviations, count, 1, NULL}, 0);
    const Uncertainty u = estimate_uncertainty(later);
    size_t unsettled = 0;
    for (size_t begin = 0, end = 1; 2 * begin < longest; begin = end, end *= 2) {
        double sum = 0;
        double terms = 0;
        for (size_t i = 0; i < configs; i++)
            if (ages[i].place >= begin && ages[i].place < end) {
                sum += values[i] - later->value;
                terms++;
            }
        // A stretch that is shorter than the autocorrelation time scatters like a single field.
        const double independent = terms / fmin(2 * u.tau, (double)(end - begin));
        const double error = u.error * sqrt(1 + (double)count / (2 * u.tau * independent));
        if (fabs(sum / terms) > SIGNIFICANT * error)
            unsettled = end;
    }
    return unsettled;
}

void drop_unsettled_starts(Analysis *analysis) {
    const Series *plaquettes = dataset_find(analysis->data, "plaquette", NAN);
    const size_t configs = dataset_configs(analysis->data);
    if (!plaquettes || !analysis->options->is_chain)
        return;
    Age *ages = allocate(configs, sizeof *ages, analysis->error);
    bool *is_kept = allocate(configs, sizeof *is_kept, analysis->error);
    if (ages && is_kept) {
        const size_t longest = find_ages(analysis->data, plaquettes->configs, ages);
        // The memory of the start outlasts what the noise lets us see of it.
        const size_t cut = 3 * unsettled_places(plaquettes->values, ages, plaquettes->configs,
                                                longest, &analysis->estimate);
        size_t dropped = 0;
        for (size_t i = 0; i < configs; i++)
            dropped += !(is_kept[i] = i >= plaquettes->configs || ages[i].place >= cut);
        if (2 * cut > longest) {
            analysis->reason = "the chain is too short to settle: its plaquette drifts";
        } else if (dropped > 0) {
            dataset_keep(analysis->data, is_kept);
            add_figure(analysis, "unsettled_configurations", NAN, (double)dropped);
        }
    }
    free(is_kept);
    free(ages);
}
