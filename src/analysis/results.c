#include "analysis/results.h"

#include "base/memory.h"

#include <math.h>
#include <stdio.h>

Result *results_add(Results *results, const char *name, double mass, double value, Error *error) {
    Result *result =
        RESERVE(results->results, results->result_capacity, results->result_count + 1, error)
            ? &results->results[results->result_count++]
            : &results->spare;
    *result =
        (Result){"", mass, value, NAN, {NAN, NAN, NAN, false}, .chi2_per_dof = NAN, .theta = NAN};
    snprintf(result->name, sizeof result->name, "%s", name);
    return result;
}

void results_add_average(Results *results, const char *name, Average average, Error *error) {
    snprintf(average.name, sizeof average.name, "%s", name);
    if (RESERVE(results->averages, results->average_capacity, results->average_count + 1, error))
        results->averages[results->average_count++] = average;
}

void results_release(Results *results) {
    for (size_t i = 0; i < results->result_count; i++)
        free(results->results[i].noisy);
    free(results->scaled.at);
    free(results->results);
    free(results->averages);
    free(results->charges);
    free(results->warnings.data);
}
