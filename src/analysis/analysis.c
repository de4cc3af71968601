#include "analysis/analysis.h"

#include "analysis/parts.h"

#include <math.h>

double analysis_bytes(const Dataset *data) {
    // Each series may keep two estimates, or the weights. A fit has the blocks of its plateau, and
    // three estimates for each time up to the middle. With matrices of correlators that rises
    // to at most 20.
    double per_configuration = 18;
    double per_time = 1.5;
    int longest = 0;
    for (size_t i = 0; i < data->count; i++) {
        per_configuration += 2;
        per_time = is_meson_ingredient(&data->series[i]) ? 10 : per_time;
        longest = MAXIMUM(longest, data->series[i].shape.times);
    }
    return (per_configuration + per_time * longest) * (double)dataset_configs(data) *
           sizeof(double);
}

static void analyse_plain_gauge(Analysis *analysis) {
    analyse_gauge(analysis, NAN);
}

bool analyse(Dataset *data, const AnalysisOptions *options, Results *results, Error *error) {
    static void (*const parts[])(Analysis *) = {drop_unsettled_starts,
                                                judge_chain,
                                                weigh_by_sea_sign,
                                                analyse_plain_gauge,
                                                reweight,
                                                analyse_fermions,
                                                analyse_condensate,
                                                analyse_vacuum_angles,
                                                scale_results};
    Analysis analysis = {data, options, results, error, .reason = options->reason};
    analysis.estimate.deviations = allocate(dataset_configs(data), sizeof(double), error);
    analysis.term.deviations = allocate(dataset_configs(data), sizeof(double), error);
    for (int i = 0; i < COUNT_OF(parts) && analysis_goes_on(&analysis); i++)
        parts[i](&analysis);
    free(analysis.term.deviations);
    free(analysis.estimate.deviations);
    if (analysis.reason)
        add_warning(&analysis, "there are no reliable averages, because %s", analysis.reason);
    return text_is_whole(&results->warnings, error) && !error->failed && !analysis.was_stopped;
}
