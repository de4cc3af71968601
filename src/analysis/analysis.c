#include "analysis/analysis.h"

#include "analysis/parts.h"

#include <math.h>

double analysis_bytes(const Dataset *data) {
    // Each series may keep two estimates, or the weights. Two correlators are folded into a copy,
    // and a fit has estimates of its parameters and of up to half of a correlator's times.
    double per_configuration = 3 + MOST_PARAMETERS;
    int longest = 0;
    for (size_t i = 0; i < data->count; i++) {
        per_configuration += 2;
        longest = MAXIMUM(longest, data->series[i].shape.times);
    }
    return (per_configuration + 2.6 * longest) * (double)dataset_configs(data) * sizeof(double);
}

bool analyse(Dataset *data, const AnalysisOptions *options, Results *results, Error *error) {
    const size_t configs = dataset_configs(data);
    Analysis analysis = {data, options, results, error, .slowest_tau = 0.5};
    analysis.estimate.deviations = allocate(configs, sizeof(double), error);
    if (analysis_goes_on(&analysis))
        analyse_gauge(&analysis, NAN);
    if (analysis_goes_on(&analysis) && options->weight_power > 0)
        reweight(&analysis);
    if (analysis_goes_on(&analysis))
        analyse_fermions(&analysis);
    if (analysis_goes_on(&analysis) && options->is_overlap)
        analyse_condensate(&analysis);
    free(analysis.estimate.deviations);

    const double independent = (double)configs / (options->is_chain ? 2 * analysis.slowest_tau : 1);
    if (independent < ENOUGH_CONFIGURATIONS)
        add_warning(&analysis,
                    "too few configurations: the %zu here are worth about %.0f independent ones, "
                    "and errors need %d or more",
                    configs, independent, ENOUGH_CONFIGURATIONS);
    return text_is_whole(&results->warnings, error) && !error->failed && !analysis.was_stopped;
}
