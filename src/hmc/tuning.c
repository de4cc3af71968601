#include "hmc/tuning.h"

#include <math.h>
#include <string.h>

// The cost of an accepted trajectory changes little around this acceptance.
#define WANTED_ACCEPTANCE 0.82
// One pseudofermion serves for singular values that span at most about this factor.
#define WIDEST_SPAN 32.0
enum { MOST_TUNED_STEPS = 200 }; // for a trajectory of length 1

static bool is_settling(const Tuning *tuning, int64_t place) {
    return place <= tuning->options->thermalize / 2;
}

// The masses divide the range of the singular values about evenly, on a logarithmic scale. Placing
// them 15% lower than that was fastest in trials from 16 x 16 to 64 x 64.
static Splitting choose_splitting(const Tuning *tuning, double low_end) {
    const HmcOptions *options = tuning->options;
    if (options->flavours < 2 || options->splitting.count != AUTO)
        return options->flavours < 2 ? (Splitting){0} : options->splitting;
    const double span = fmax(tuning->high_end / low_end, 1);
    Splitting splitting = {.count = (int)fmin(log(span) / log(WIDEST_SPAN), MOST_SPLITS)};
    for (int i = 0; i < splitting.count; i++)
        splitting.at[i] = 0.85 * low_end * pow(span, (i + 1.0) / (splitting.count + 1));
    return splitting;
}

// The gauge action has frequencies up to sqrt(8 beta). A step h leaves an error of about
// (h frequency)^order in the energy of each mode, and these add up as a random walk.
static double longest_gauge_step(const Tuning *tuning) {
    const int order = tuning->options->scheme->order;
    return fmin(1, 2.2 * pow(tuning->volume, -0.5 / order)) / sqrt(8 * tuning->beta);
}

static void choose_steps(const Tuning *tuning, int64_t place, double uniform, Trajectory *next) {
    const HmcOptions *options = tuning->options;
    const int *given = options->steps;
    double *steps = next->steps;
    // While it is tuned, the count is rounded at random. In the end a fraction of 0.3 or more is
    // rounded up, because the acceptance falls steeply where steps become too long.
    const double rounding = place <= options->thermalize ? uniform : 0.7;
    steps[SCALE_LIGHT] = fmax(floor(next->wanted_steps + rounding), 1);
    // Far from equilibrium the given steps may be too few for anything to be accepted.
    if (given[SCALE_LIGHT] != AUTO && (!is_settling(tuning, place) || given[SCALE_LIGHT] > *steps))
        steps[SCALE_LIGHT] = given[SCALE_LIGHT];
    // With a single mass, the heavy force is hardly cheaper than the light one, and no larger.
    steps[SCALE_HEAVY] =
        given[SCALE_HEAVY] != AUTO ? given[SCALE_HEAVY] : splitting_of(next).count > 1;
    const double drift = options->length / (2 * steps[SCALE_LIGHT]) /
                         (steps[SCALE_HEAVY] > 0 ? 2 * steps[SCALE_HEAVY] : 1);
    steps[SCALE_GAUGE] = given[SCALE_GAUGE] != AUTO ? given[SCALE_GAUGE]
                         : 2 * drift < longest_gauge_step(tuning)
                             ? 0
                             : fmin(ceil(drift / longest_gauge_step(tuning)), MOST_STEPS);
}

void tuning_choose(const Tuning *tuning, int64_t place, const Trajectory *before, double uniform,
                   Trajectory *next) {
    const HmcOptions *options = tuning->options;
    const double first_guess =
        2 * options->length * pow(tuning->volume, 0.5 / options->scheme->order);
    next->wanted_steps = place > 1 ? before->wanted_steps : fmin(first_guess, MOST_STEPS);
    next->low_end = place > 1 ? before->low_end : tuning->high_end / sqrt(tuning->volume);
    next->thermalizing = place <= options->thermalize;
    if (place > options->thermalize + 1) {
        memcpy(next->steps, before->steps, sizeof next->steps);
        memcpy(next->splitting, before->splitting, sizeof next->splitting);
        return;
    }
    const Splitting splitting = choose_splitting(tuning, next->low_end);
    for (int i = 0; i < MOST_SPLITS; i++)
        next->splitting[i] = i < splitting.count ? splitting.at[i] : NAN;
    choose_steps(tuning, place, uniform, next);
}

// The steps follow the rule of Robbins and Monro, with a gain that falls in the second half.
void tuning_learn(const Tuning *tuning, int64_t place, double low_end, Trajectory *done) {
    const int64_t settled = place - tuning->options->thermalize / 2;
    // In equilibrium this averages to the acceptance. Unlike that, it is also low where the errors
    // in H are large and negative.
    const double acceptance = 2 / (1 + exp(fabs(done->delta_h)));
    const double gain = settled > 0 ? 1.5 / (double)(settled + 5) : 0.4;
    const double most = fmin(MOST_TUNED_STEPS * fmax(tuning->options->length, 1), MOST_STEPS);
    done->wanted_steps =
        fmax(fmin(done->wanted_steps * exp(gain * (WANTED_ACCEPTANCE - acceptance)), most), 1);
    if (is_settling(tuning, place) && low_end > 0 && isfinite(low_end))
        done->low_end *= pow(low_end / done->low_end, fmax(1 / (double)place, 0.05));
}

Splitting splitting_of(const Trajectory *trajectory) {
    Splitting splitting = {0};
    for (int i = 0; i < MOST_SPLITS && trajectory->splitting[i] > 0; i++)
        splitting.at[splitting.count++] = trajectory->splitting[i];
    return splitting;
}
