#include "analysis/results.h"

#include "base/memory.h"

#include <stdio.h>

void results_add(Results *results, const char *name, Result result, Error *error) {
    snprintf(result.name, sizeof result.name, "%s", name);
    if (RESERVE(results->results, results->result_capacity, results->result_count + 1, error))
        results->results[results->result_count++] = result;
}

void results_add_average(Results *results, const char *name, Average average, Error *error) {
    snprintf(average.name, sizeof average.name, "%s", name);
    if (RESERVE(results->averages, results->average_capacity, results->average_count + 1, error))
        results->averages[results->average_count++] = average;
}

void results_release(Results *results) {
    free(results->results);
    free(results->averages);
    free(results->charges);
    free(results->warnings.data);
}
