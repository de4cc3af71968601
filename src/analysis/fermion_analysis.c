// Goes through the series with fermions, from the heaviest mass down.
#include "analysis/parts.h"

#include <math.h>
#include <string.h>

static bool is_named(const Series *series, const char *name) {
    return strcmp(series->shape.name, name) == 0;
}

// With a twist the summary shows the part along Sigma_3, which is physical at maximal twist.
static bool has_twisted_twin(Dataset *data, const Series *series) {
    const Series *twin =
        dataset_find(data, phrase("twisted_%s", series->shape.name).text, series->mass);
    return twin && isfinite(*twin->values);
}

// One series at each mass stands for the mesons there.
static bool begins_point(Dataset *data, const Series *series) {
    return is_named(series, "pion") ||
           (is_named(series, "meson_pseudoscalar") && !dataset_find(data, "pion", series->mass));
}

// Returns the number of points.
static int analyse_all_series(Analysis *analysis, MassPoint *points, const Estimate *room) {
    Dataset *data = analysis->data;
    MassPoint *point = points;
    for (const Series *s = data->series; s < data->series + data->count; s++) {
        if (isnan(s->mass) || s->configs == 0 || is_named(s, WEIGHT_SERIES) ||
            is_meson_ingredient(s) || !analysis_goes_on(analysis))
            continue;
        if (is_named(s, "det_phase"))
            analyse_sign(analysis, s);
        else
            add_means(analysis, s, has_twisted_twin(data, s));
        if (has_prefix(s->shape.name, "pion_k"))
            analyse_moving_pion(analysis, s);
        if (!begins_point(data, s))
            continue;
        *point = (MassPoint){s->mass, room[0], room[1], .eta = room[2]};
        room += 3;
        if (is_named(s, "pion"))
            analyse_pion(analysis, s, point);
        analyse_spectrum(analysis, point++);
    }
    return (int)(point - points);
}

void analyse_fermions(Analysis *analysis) {
    Dataset *data = analysis->data;
    const size_t configs = dataset_configs(data);
    add_detail(analysis, "configurations", NAN, (double)configs, NAN);
    size_t pions = 0;
    for (size_t i = 0; i < data->count; i++)
        pions += begins_point(data, &data->series[i]);
    MassPoint *points = allocate(pions, sizeof *points, analysis->error);
    Estimate *room = estimates_create(3 * pions, configs, analysis->error);
    const int count = points && room ? analyse_all_series(analysis, points, room) : 0;
    if (analysis_goes_on(analysis))
        add_continuum_singlet(analysis);
    if (analysis_goes_on(analysis))
        analyse_critical_mass(analysis, points, count);
    free(room);
    free(points);
}
