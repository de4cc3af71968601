#include "analysis/plateau.h"

#include "analysis/covariance.h"
#include "base/memory.h"

#include <math.h>
#include <string.h>

// A covariance matrix can only be known for a few points, so later times are averaged in blocks.
enum { FEWEST_BLOCKS = 4, MOST_BLOCKS = 8, CONFIGS_PER_BLOCK = 15, FEWEST_CONFIGS = 15 };
enum { GAPS = 24 }; // evenly spaced in their logarithms
#define LARGEST_GAP 4
// The share of the step from the last point to the plateau that counts as an error.
#define FURTHER_STATES (1.0 / 3)
// The prior's width for the excited state's share of the correlator, where a fit starts.
#define LIKELY_SHARE (1.0 / 3)
#define NEGLIGIBLE 0.02 // of an error
// A relative error below this is rounding, as on the unit field.
#define ROUNDING 1e-7
// Values without noise are a plateau if they agree to this share.
#define FLAT 0.01

// The blocks are listed from the last time backwards. Each window is then a leading part of the
// list, and one Cholesky factor L serves all of them. A name with "white" has been multiplied by
// L^-1, which turns a correlated fit into a plain one.
typedef struct {
    size_t count;
    int ends[MOST_BLOCKS + 1]; // block k has the places from ends[k + 1] up to before ends[k]
    double factor[MOST_BLOCKS * MOST_BLOCKS];
    double white_y[MOST_BLOCKS], white_one[MOST_BLOCKS];
    double configs; // how many normally distributed configurations these are worth
} Blocks;

// Blocks grow geometrically, because the excited states show at early times.
static void cut_blocks(Blocks *blocks, int places) {
    int begin = blocks->ends[blocks->count] = 0;
    for (int left = (int)blocks->count; left > 0; left--) {
        const double growth = pow((places + 1.0) / (begin + 1), 1.0 / left);
        const int wanted = MAXIMUM(begin + 1, (int)lround((begin + 1) * growth) - 1);
        begin = blocks->ends[left - 1] = MINIMUM(wanted, places - left + 1);
    }
}

static double share_in_block(const Blocks *blocks, size_t k) {
    return 1.0 / (blocks->ends[k] - blocks->ends[k + 1]);
}

// Correlators have heavy tails, so their variances are as uncertain as those of fewer normally
// distributed configurations. The fourth moments tell how many.
static double normal_configs(const Estimate *y, size_t n) {
    double kurtosis = 0;
    for (size_t k = 0; k < n; k++) {
        double fourth = 0;
        for (size_t i = 0; i < y->count; i++)
            fourth += pow(y[k].deviations[i] * y[k].deviations[i], 2);
        kurtosis += (double)y->count * fourth /
                    pow(dot(y->count, y[k].deviations, y[k].deviations), 2) / (double)n;
    }
    return (double)y->count * 2 / fmax(kurtosis - 1, 2);
}

static bool whiten_blocks(Blocks *blocks, const Approach *approach, Estimate *y) {
    const size_t n = blocks->count;
    for (size_t k = 0; k < n; k++) {
        estimate_clear(&y[k], approach->y->count);
        for (int place = blocks->ends[k + 1]; place < blocks->ends[k]; place++)
            estimate_add(&y[k], share_in_block(blocks, k), &approach->y[place]);
        blocks->white_y[k] = y[k].value;
        blocks->white_one[k] = 1;
    }
    find_covariance(n, y, blocks->factor);
    // A misfit far below the errors cannot matter, even where all blocks share all of their noise.
    for (size_t k = 0; k < n; k++)
        blocks->factor[k * n + k] *= 1 + pow(NEGLIGIBLE, 2);
    blocks->configs = fmax(normal_configs(y, n), 2 * (double)n);
    if (!cholesky_factor(n, blocks->factor))
        return false;
    solve_lower(n, blocks->factor, blocks->white_y, 1);
    solve_lower(n, blocks->factor, blocks->white_one, 1);
    return true;
}

typedef struct {
    double mass, chi2;
    double prior_error;           // what the uncertainty of the prior adds to that of the mass
    double step;                  // from the mass to the model's value in the last block
    double response[MOST_BLOCKS]; // of the mass to white_y
} Candidate;

// The fit to the last `n` blocks. `last_h` is the excited state's part in the last of them. A prior
// is one more point, which has y = 0, no constant, and `prior_h` for its white h.
static Candidate fit_candidate(const Blocks *blocks, size_t n, const double *white_h, double last_h,
                               double prior_h) {
    const double *y = blocks->white_y;
    const double *one = blocks->white_one;
    const double hh = dot(n, white_h, white_h) + prior_h * prior_h;
    const double overlap = dot(n, white_h, one) / hh;
    // Only the part of a constant that the excited state cannot mimic tells the mass.
    Candidate c = {0};
    for (size_t k = 0; k < n; k++)
        c.response[k] = one[k] - overlap * white_h[k];
    const double variance = 1 / (dot(n, c.response, c.response) + pow(overlap * prior_h, 2));
    c.prior_error = overlap * prior_h * variance;
    for (size_t k = 0; k < n; k++)
        c.response[k] *= variance;
    c.mass = dot(n, c.response, y);
    const double amplitude = dot(n, white_h, y) / hh - overlap * c.mass;
    c.chi2 = pow(amplitude * prior_h, 2);
    for (size_t k = 0; k < n; k++)
        c.chi2 += pow(y[k] - c.mass * one[k] - amplitude * white_h[k], 2);
    c.step = amplitude * last_h;
    // Noise in the covariance matrix makes chi^2 too large.
    c.chi2 *= 1 - (double)n / blocks->configs;
    return c;
}

// Chance exceeds this bound once in 200 times, by Wilson and Hilferty's approximation.
static bool describes_data(double chi2, double freedom) {
    const double variance = 2 / (9 * freedom);
    return chi2 <= freedom * pow(1 - variance + 2.58 * sqrt(variance), 3);
}

// Weighted sums over the candidates.
typedef struct {
    double weight, largest_weight;
    double mass, square, step, points;
    double response[MOST_BLOCKS];
} Sums;

static void add_candidates(const Blocks *blocks, const Approach *approach, double gap, Sums *sums,
                           Plateau *best) {
    double h[MOST_BLOCKS] = {0};
    for (size_t k = 0; k < blocks->count; k++)
        for (int place = blocks->ends[k + 1]; place < blocks->ends[k]; place++)
            h[k] += share_in_block(blocks, k) * approach->excited(approach->context, place, gap);
    double white_h[MOST_BLOCKS];
    memcpy(white_h, h, sizeof h);
    solve_lower(blocks->count, blocks->factor, white_h, 1);
    for (size_t n = FEWEST_PLATEAU_POINTS; n <= blocks->count; n++) {
        const double prior_h = approach->has_prior ? h[n - 1] / (LIKELY_SHARE * gap) : 0;
        const Candidate c = fit_candidate(blocks, n, white_h, h[0], prior_h);
        if (!describes_data(c.chi2, (double)n - 2))
            continue;
        const double weight = exp((double)n - c.chi2 / 2);
        sums->weight += weight;
        sums->mass += weight * c.mass;
        sums->square += weight * (c.mass * c.mass + c.prior_error * c.prior_error);
        sums->points += weight * (double)n;
        sums->step += weight * c.step;
        for (size_t k = 0; k < n; k++)
            sums->response[k] += weight * c.response[k];
        if (weight > sums->largest_weight) {
            sums->largest_weight = weight;
            *best = (Plateau){.first = blocks->ends[n], .chi2_per_dof = c.chi2 / ((double)n - 2)};
        }
    }
}

static Plateau average_fits(const Blocks *blocks, const Approach *approach, const Estimate *y,
                            Estimate *mass) {
    Plateau plateau = {.reason = "no fit describes the data; use a longer lattice"};
    Sums sums = {0};
    for (int i = 0; i < GAPS; i++)
        add_candidates(blocks, approach,
                       approach->least_gap *
                           pow(LARGEST_GAP / approach->least_gap, i / (GAPS - 1.0)),
                       &sums, &plateau);
    if (plateau.reason)
        return plateau;
    solve_upper(blocks->count, blocks->factor, sums.response, 1);
    estimate_clear(mass, y->count);
    for (size_t k = 0; k < blocks->count; k++)
        estimate_add(mass, sums.response[k] / sums.weight, &y[k]);
    const double spread = sums.square / sums.weight - pow(sums.mass / sums.weight, 2);
    plateau.systematic = hypot(sqrt(fmax(spread, 0)), FURTHER_STATES * sums.step / sums.weight);
    // The covariance matrix comes from the same data as the fits, so their noise looks too small.
    const double noise =
        estimate_uncertainty(mass).error / (1 - sums.points / sums.weight / blocks->configs);
    estimate_set_error(mass, hypot(noise, plateau.systematic));
    return plateau;
}

// Without noise nothing can be fitted, but the flattest stretch shows the plateau if there is one.
static Plateau read_plateau(const Approach *approach, Estimate *mass) {
    Plateau best = {.systematic = INFINITY, .chi2_per_dof = NAN};
    for (int first = 0; first + 2 < approach->count; first++) {
        const Estimate *y = approach->y + first;
        const double spread = fabs(y[0].value - y[1].value) + fabs(y[1].value - y[2].value);
        if (spread < best.systematic)
            best = (Plateau){NULL, spread, first, NAN};
    }
    const Estimate *last = &approach->y[best.first + 2];
    if (!(best.systematic <= FLAT * fabs(last->value)))
        return (Plateau){.reason = "a fit needs 15 configurations that differ"};
    estimate_clear(mass, last->count);
    mass->value = last->value;
    return best;
}

Plateau fit_plateau(const Approach *approach, Estimate *mass, Error *error) {
    const size_t configs = approach->y->count;
    if (!(estimate_uncertainty(approach->y).error > ROUNDING * fabs(approach->y->value)))
        return read_plateau(approach, mass);
    const size_t most = MINIMUM(MAXIMUM(configs / CONFIGS_PER_BLOCK, FEWEST_BLOCKS), MOST_BLOCKS);
    Blocks blocks = {.count = MINIMUM((size_t)approach->count, most)};
    cut_blocks(&blocks, approach->count);
    Estimate *y = estimates_create(blocks.count, configs, error);
    Plateau plateau = {.reason = "a fit needs 15 configurations that differ"};
    if (y && configs >= FEWEST_CONFIGS && whiten_blocks(&blocks, approach, y))
        plateau = average_fits(&blocks, approach, y, mass);
    free(y);
    return plateau;
}
