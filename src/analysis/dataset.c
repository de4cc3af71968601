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
    if (!RESERVE(dataset->series, dataset->capacity, dataset->count + 1, error))
        return;
    const size_t count = configs * (size_t)shape.times;
    double *values = allocate_field(count * sizeof *values, error);
    if (!values)
        return;
    for (size_t i = 0, end = is_dry_run() ? 0 : count; i < end; i++)
        values[i] = NAN;
    dataset->series[dataset->count++] = (Series){shape, mass, configs, .values = values};
}

void dataset_release(Dataset *dataset) {
    for (size_t i = 0; i < dataset->count; i++)
        free(dataset->series[i].values);
    free(dataset->series);
    free(dataset->origins);
}

size_t dataset_configs(const Dataset *dataset) {
    size_t most = 0;
    for (size_t i = 0; i < dataset->count; i++)
        most = MAXIMUM(most, dataset->series[i].configs);
    return most;
}

// Returns how many of the items are left.
static size_t keep_items(void *items, size_t size, size_t count, const bool *is_kept) {
    size_t kept = 0;
    for (size_t i = 0; i < count; i++)
        if (is_kept[i])
            memmove((char *)items + kept++ * size, (char *)items + i * size, size);
    return kept;
}

void dataset_keep(Dataset *dataset, const bool *is_kept) {
    if (dataset->origins)
        keep_items(dataset->origins, sizeof(Origin), dataset_configs(dataset), is_kept);
    for (Series *s = dataset->series; s < dataset->series + dataset->count; s++)
        s->configs =
            keep_items(s->values, (size_t)s->shape.times * sizeof(double), s->configs, is_kept);
}
