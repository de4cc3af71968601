#include "support/analysed.h"

double *add_series(Dataset *data, const char *name, double mass, int times, size_t configs) {
    SeriesShape shape = {"", times == 1 ? NO_TIME : 0, times};
    snprintf(shape.name, sizeof shape.name, "%s", name);
    dataset_add(data, shape, mass, configs, &unexpected);
    return memset(dataset_find(data, name, mass)->values, 0,
                  configs * (size_t)times * sizeof(double));
}

Results analysed(Dataset *data, AnalysisOptions options) {
    Results results = {0};
    CHECK(analyse(data, &options, &results, &unexpected));
    dataset_release(data);
    return results;
}

Result result_of(const Results *results, const char *name, double mass) {
    for (const Result *r = results->results; r < results->results + results->result_count; r++)
        if (strcmp(r->name, name) == 0 && (r->mass == mass || (isnan(r->mass) && isnan(mass))))
            return *r;
    return (Result){.value = NAN};
}

bool is_withheld(Result result, const char *words) {
    return isnan(result.value) && result.reason && strstr(result.reason, words);
}

bool warns(const Results *results, const char *words) {
    return strstr(text_string(&results->warnings), words);
}
