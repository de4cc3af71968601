#include "measure/analysis.h"

#include "base/memory.h"

#include <math.h>
#include <stdio.h>

// Errors from fewer independent configurations are themselves uncertain by more than 15%.
enum { ENOUGH_CONFIGURATIONS = 25 };

static Numeral cell(double value) {
    return isfinite(value) ? numeral(value) : (Numeral){""};
}

void report_number(Analysis *analysis, const char *name, double mass, double value, double error) {
    text_add(&analysis->fits, "%s,%s,%s,%s\n", name, cell(mass).text, cell(value).text,
             cell(error).text);
}

static void add_figure(Text *line, int width, int digits, double value) {
    if (isfinite(value))
        text_add(line, " %*.*g", width, digits, value);
    else
        text_add(line, " %*s", width, "");
}

Uncertainty report_result(Analysis *analysis, const char *name, double mass,
                          const Estimate *estimate, double exact) {
    const Uncertainty u = estimate_uncertainty(estimate);
    char row[2 * SERIES_NAME_CAPACITY];
    report_number(analysis, name, mass, estimate->value, u.error);
    snprintf(row, sizeof row, "%s_tau", name);
    if (isfinite(u.tau))
        report_number(analysis, row, mass, u.tau, u.tau_error);
    snprintf(row, sizeof row, "%s_exact", name);
    if (isfinite(exact))
        report_number(analysis, row, mass, exact, NAN);
    analysis->slowest = fmax(analysis->slowest, u.tau);

    Text *line = &analysis->summary;
    if (line->length == 0)
        text_add(line, "%-20s %8s %13s %10s %8s %13s\n", "observable", "m0", "value", "error",
                 "tau_int", "exact");
    text_add(line, "%-20s %8s", name, cell(mass).text);
    add_figure(line, 13, 7, estimate->value);
    add_figure(line, 10, 2, u.error);
    add_figure(line, 8, 3, u.tau);
    add_figure(line, 13, 7, exact);
    text_add(line, "\n");
    return u;
}

void report_average(Analysis *analysis, const char *name, double mass, int t,
                    const Estimate *estimate, double exact) {
    text_add(&analysis->averages, "%s,%s,%d,%s,%s,%s\n", name, cell(mass).text, t,
             cell(estimate->value).text, cell(estimate_uncertainty(estimate).error).text,
             cell(exact).text);
}

void report_means(Analysis *analysis, const Series *series, size_t configs) {
    for (int t = 0; t < series->times; t++) {
        estimate_mean(&analysis->estimate, (Samples){series->values, configs, series->times}, t);
        if (series->times == 1)
            report_result(analysis, series->name, series->mass, &analysis->estimate, NAN);
        else
            report_average(analysis, series->name, series->mass, series->first_time + t,
                           &analysis->estimate, NAN);
    }
}

bool analysis_run(Analysis *analysis, Error *error) {
    const double configs = (double)analysis->data.configs;
    analysis->slowest = 0.5;
    analysis->estimate.deviations = allocate(analysis->data.configs, sizeof(double), error);
    if (!analysis->estimate.deviations)
        return false;
    analyse_gauge(analysis, error);
    analyse_fermions(analysis, error);
    const double independent = configs / (analysis->is_chain ? 2 * analysis->slowest : 1);
    if (independent < ENOUGH_CONFIGURATIONS)
        text_add(&analysis->warnings,
                 "too few configurations: the %.0f here are worth about %.0f independent ones, and "
                 "errors need %d or more\n",
                 configs, independent, ENOUGH_CONFIGURATIONS);
    return !error->failed && text_is_whole(&analysis->summary, error) &&
           text_is_whole(&analysis->warnings, error);
}

void analysis_release(Analysis *analysis) {
    void *const parts[] = {analysis->fits.data,     analysis->averages.data,
                           analysis->charges.data,  analysis->summary.data,
                           analysis->warnings.data, analysis->estimate.deviations};
    for (int i = 0; i < COUNT_OF(parts); i++)
        free(parts[i]);
    dataset_release(&analysis->data);
}
