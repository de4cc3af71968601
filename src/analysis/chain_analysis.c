#include "analysis/chain_analysis.h"

#include "analysis/parts.h"

#include <math.h>
#include <stdio.h>
#include <string.h>

// An error of a mean is trusted from so many trajectories on.
enum { ENOUGH_TRAJECTORIES = 100, MODERATE_DELTA_H = 2 };
#define LOW_ACCEPTANCE 0.4

// The name of each series is that of its mean in the results.
static const char *const names[CHAIN_SERIES_COUNT] = {[CHAIN_ACCEPTED] = "acceptance",
                                                      [CHAIN_DELTA_H] = "exp_minus_delta_h",
                                                      [CHAIN_WINDING] = "winding_acceptance",
                                                      [CHAIN_SIGN] = "sea_sign",
                                                      [CHAIN_FORCE_LIGHT] = "force_light",
                                                      [CHAIN_FORCE_HEAVY] = "force_heavy",
                                                      [CHAIN_FORCE_GAUGE] = "force_gauge",
                                                      [CHAIN_APPLICATIONS] = "hmc_applications",
                                                      [CHAIN_PLAQUETTE] = "trajectory_plaquette",
                                                      [CHAIN_CHARGE] = "trajectory_charge",
                                                      [CHAIN_NUMBER] = "chain"};

bool declare_chain_series(Dataset *trajectories, size_t count, Error *error) {
    for (ChainSeries s = 0; s < CHAIN_SERIES_COUNT && !error->failed; s++) {
        SeriesShape shape = {"", NO_TIME, 1};
        snprintf(shape.name, sizeof shape.name, "%s", names[s]);
        dataset_add(trajectories, shape, NAN, count, error);
    }
    return !error->failed;
}

// Of the values that are not NaN, of which there must be none if they have weights. It works in
// their memory.
static Estimate mean_of(double *values, size_t count, const double *weights) {
    size_t kept = 0;
    for (size_t i = 0; i < count; i++)
        if (!isnan(values[i]))
            values[kept++] = values[i];
    Estimate estimate = {.deviations = values};
    estimate_mean(&estimate, (Samples){values, kept, 1, weights}, 0);
    return estimate;
}

// Compares the scatter of the chains' means with the errors that each chain gives for its own.
// Returns chi^2 per degree of freedom, or NaN with fewer than two chains that are long enough.
static double scatter_of_chains(const Series *series, const double *chain, double *work,
                                int *chains) {
    double sum = 0;
    double squares = 0;
    double variances = 0;
    *chains = 0;
    for (size_t begin = 0, end = 0; begin < series->configs; begin = end) {
        for (; end < series->configs && chain[end] == chain[begin]; end++)
            work[end - begin] = series->values[end];
        if (end - begin < ENOUGH_TRAJECTORIES)
            continue;
        const Estimate mean = mean_of(work, end - begin, NULL);
        sum += mean.value;
        squares += mean.value * mean.value;
        variances += pow(estimate_uncertainty(&mean).error, 2);
        ++*chains;
    }
    return *chains > 1 ? (squares - sum * sum / *chains) / (*chains - 1) / (variances / *chains)
                       : NAN;
}

static void compare_chains(Analysis *analysis, double *work) {
    const Series *series = analysis->data->series;
    for (ChainSeries s = CHAIN_PLAQUETTE; s <= CHAIN_CHARGE; s++) {
        int chains;
        const double chi2 =
            scatter_of_chains(&series[s], series[CHAIN_NUMBER].values, work, &chains);
        const char *what = s == CHAIN_CHARGE ? "charge" : "plaquette";
        if (isfinite(chi2))
            add_detail(analysis, phrase("%s_chains_chi2_dof", what).text, NAN, chi2, NAN);
        // Chance exceeds this less often than once in 10000 times.
        if (chi2 > pow(1 + 4 / sqrt(chains - 1), 2))
            add_warning(analysis,
                        "the %d chains disagree on the %s, with chi2/dof = %.3g; they are not "
                        "thermalised, or are too short for its autocorrelation",
                        chains, what, chi2);
    }
}

static void warn_of_mean(Analysis *analysis, ChainSeries s, const Result *mean, size_t count) {
    if (s == CHAIN_ACCEPTED && mean->value < LOW_ACCEPTANCE)
        add_warning(analysis,
                    "only %.0f%% of the trajectories were accepted; start a new run with more "
                    "hmc.steps or a longer thermalisation",
                    100 * mean->value);
    if (s == CHAIN_DELTA_H && count >= ENOUGH_TRAJECTORIES &&
        fabs(mean->value - 1) > 5 * mean->uncertainty.error)
        add_warning(
            analysis,
            "where |delta H| is below %d, exp(-delta H) averages to %.4g and not to 1, so the "
            "chain is not in equilibrium; thermalise for longer",
            MODERATE_DELTA_H, mean->value);
}

bool analyse_chains(Dataset *trajectories, Results *results, Error *error) {
    const size_t count = dataset_configs(trajectories);
    double *work = allocate(count, sizeof *work, error);
    if (!work)
        return false;
    Analysis analysis = {trajectories, &(AnalysisOptions){0}, results, .error = error};
    compare_chains(&analysis, work);
    // The fields' observables get the sign of their weight, wherever the chain has found it.
    const double *signs =
        memcpy(work, trajectories->series[CHAIN_SIGN].values, count * sizeof *work);
    double *delta_h = trajectories->series[CHAIN_DELTA_H].values;
    size_t failures = 0;
    for (size_t i = 0; i < count; i++) {
        failures += isinf(delta_h[i]) != 0;
        // A huge positive delta H is balanced by a huge negative one, which is too rare to occur in
        // a real run. Within a bound on both sides, exp(-delta H) still averages to 1.
        delta_h[i] = fabs(delta_h[i]) < MODERATE_DELTA_H ? exp(-delta_h[i]) : NAN;
    }
    if (failures > 0)
        add_warning(
            &analysis,
            "%zu of the %zu trajectories were rejected because delta H was not finite; start "
            "a new run with more hmc.steps",
            failures, count);
    for (ChainSeries s = 0; s < CHAIN_NUMBER && !error->failed; s++) {
        Estimate mean = mean_of(trajectories->series[s].values, count,
                                s >= CHAIN_PLAQUETTE && !isnan(*signs) ? signs : NULL);
        if (!isnan(mean.value) && (s != CHAIN_FORCE_HEAVY || mean.value > 0))
            warn_of_mean(&analysis, s,
                         add_result(&analysis, names[s], NAN, &mean, s == CHAIN_DELTA_H ? 1 : NAN),
                         count);
    }
    free(work);
    return text_is_whole(&results->warnings, error) && !error->failed;
}
