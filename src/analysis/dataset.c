#include "analysis/dataset.h"

#include <math.h>
#include <string.h>

Series *dataset_find(Dataset *dataset, const char *name, double mass) {
    for (size_t i = 0; i < dataset->count; i++) {
        const size_t place = (dataset->latest + i) % dataset->count;
        Series *series = &dataset->series[place];
        if ((series->mass == mass || (isnan(series->mass) && isnan(mass))) &&
            strcmp(series->shape.name, name) == 0) {
            dataset->latest = place;
            return series;
        }
    }
    return NULL;
}

void dataset_add(Dataset *dataset, SeriesShape shape, double mass, size_t configs, Error *error) {
    Series *all =
        reserve(dataset->series, &dataset->capacity, dataset->count + 1, sizeof *all, error);
    if (!all)
        return;
    dataset->series = all;
    const size_t count = configs * (size_t)shape.times;
    double *values = allocate_or_count(dataset->dry_run, count * sizeof *values, error);
    if (!values)
        return;
    for (size_t i = 0; !dataset->dry_run && i < count; i++)
        values[i] = NAN;
    all[dataset->count++] = (Series){shape, mass, configs, values, NULL};
}

void dataset_remove(Dataset *dataset, Series *series) {
    free(series->values);
    memmove(series, series + 1,
            (size_t)(dataset->series + --dataset->count - series) * sizeof *series);
}

void dataset_release(Dataset *dataset) {
    for (size_t i = 0; i < dataset->count; i++)
        free(dataset->series[i].values);
    free(dataset->series);
}

size_t dataset_configs(const Dataset *dataset) {
    size_t most = 0;
    for (size_t i = 0; i < dataset->count; i++)
        most = MAXIMUM(most, dataset->series[i].configs);
    return most;
}

size_t series_gaps(const Series *series) {
    size_t gaps = 0;
    for (size_t config = 0; config < series->configs; config++)
        gaps += !isfinite(*series_row(series, config));
    return gaps;
}

static bool has_fermions_on(const Series *series, size_t config) {
    return !isnan(series->mass) && config < series->configs;
}

size_t dataset_drop_incomplete(Dataset *dataset) {
    Series *const end = dataset->series + dataset->count;
    const size_t configs = dataset_configs(dataset);
    size_t kept = 0;
    for (size_t config = 0; config < configs; config++) {
        bool is_whole = true;
        for (const Series *s = dataset->series; s < end; s++)
            is_whole &= !has_fermions_on(s, config) || isfinite(*series_row(s, config));
        for (Series *s = dataset->series; s < end; s++) {
            if (is_whole && has_fermions_on(s, config))
                memmove(series_row(s, kept), series_row(s, config),
                        (size_t)s->shape.times * sizeof(double));
            if (has_fermions_on(s, config) && config + 1 == s->configs)
                s->configs = kept + is_whole;
        }
        kept += is_whole;
    }
    return configs - kept;
}
