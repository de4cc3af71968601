#include "report/fits.h"

#include "base/memory.h"

#include <inttypes.h>
#include <math.h>
#include <string.h>
#include <unistd.h>

Numeral cell(double value) {
    return isfinite(value) ? numeral(value) : (Numeral){""};
}

static void add_fit(Text *table, const Result *result, const char *suffix, double value,
                    double error) {
    text_add(table, "%s%s,%s,%s,%s,%s\n", result->name, suffix, cell(result->mass).text,
             cell(value).text, cell(error).text, result->reason && !*suffix ? result->reason : "");
}

static void print_fits(Text *table, const Results *results) {
    text_add(table, "observable,m0,value,error,reason\n");
    for (size_t i = 0; i < results->result_count; i++) {
        const Result *r = &results->results[i];
        if (!isnan(r->theta))
            continue;
        add_fit(table, r, "", r->value, r->uncertainty.error);
        if (isfinite(r->uncertainty.tau))
            add_fit(table, r, "_tau", r->uncertainty.tau, r->uncertainty.tau_error);
        if (isfinite(r->exact))
            add_fit(table, r, "_exact", r->exact, NAN);
        if (isfinite(r->chi2_per_dof))
            add_fit(table, r, "_chi2_dof", r->chi2_per_dof, NAN);
    }
}

static void print_averages(Text *table, const Results *results) {
    text_add(table, "observable,m0,t,value,error,exact\n");
    for (size_t i = 0; i < results->average_count; i++) {
        const Average *a = &results->averages[i];
        text_add(table, "%s,%s,%d,%s,%s,%s\n", a->name, cell(a->mass).text, a->time,
                 cell(a->value).text, cell(a->error).text, cell(a->exact).text);
    }
}

static void print_charges(Text *table, const Results *results) {
    text_add(table, "charge,count,exact_probability\n");
    for (size_t i = 0; i < results->charge_count; i++) {
        const ChargeBin *bin = &results->charges[i];
        text_add(table, "%" PRId64 ",%" PRId64 ",%s\n", bin->charge, bin->count,
                 cell(bin->exact_probability).text);
    }
}

// It has not even a header if there are no angles.
static void print_thetas(Text *table, const Results *results) {
    for (const Result *r = results->results; r < results->results + results->result_count; r++) {
        if (isnan(r->theta))
            continue;
        if (table->length == 0)
            text_add(table, "theta,m0,observable,value,error,exact,t,reason\n");
        text_add(table, "%s,%s,%s,%s,%s,%s,%s,%s\n", cell(r->theta).text, cell(r->mass).text,
                 r->name, cell(r->value + 0.0).text, cell(r->uncertainty.error).text,
                 cell(r->exact + 0.0).text, cell(r->time < 0 ? NAN : (double)r->time).text,
                 r->reason ? r->reason : "");
    }
}

bool write_fit_tables(const char *directory, const Results *results, Error *error) {
    static const struct {
        const char *name;
        void (*print)(Text *table, const Results *results);
    } tables[] = {{"fits", print_fits},
                  {"averages", print_averages},
                  {"charges", print_charges},
                  {"theta", print_thetas}};
    Text table = {0};
    for (int i = 0; i < COUNT_OF(tables) && !error->failed; i++) {
        text_clear(&table);
        tables[i].print(&table, results);
        const Path path = path_of("%s/%s.csv", directory, tables[i].name);
        if (table.length > 0 || table.lost_some)
            file_replace(path.text, &table, error);
        else
            unlink(path.text);
    }
    free(table.data);
    return !error->failed;
}

static void add_figure(Text *line, int width, int digits, double value) {
    if (isfinite(value))
        text_add(line, " %*.*g", width, digits, value);
    else
        text_add(line, " %*s", width, "");
}

void log_fits(Log *log, const Results *results) {
    const Result *const end = results->results + results->result_count;
    int mass_width = 8;
    for (const Result *r = results->results; r < end; r++)
        mass_width = MAXIMUM(mass_width, (int)strlen(cell(r->mass).text));
    Text table = {0};
    text_add(&table, "%-20s %*s %13s %10s %8s %13s %9s\n", "observable", mass_width, "m0", "value",
             "error", "tau_int", "exact", "chi2/dof");
    for (const Result *r = results->results; r < end; r++) {
        if (r->is_detail)
            continue;
        const Phrase name = phrase(isnan(r->theta) ? "%s" : "%s(%.3g)", r->name, r->theta);
        text_add(&table, "%-20s %*s", name.text, mass_width, cell(r->mass).text);
        if (r->reason) {
            text_add(&table, "   no value: %s\n", r->reason);
            continue;
        }
        add_figure(&table, 13, 7, r->value);
        add_figure(&table, 10, 2, r->uncertainty.error);
        add_figure(&table, 8, 3, r->uncertainty.tau);
        add_figure(&table, 13, 7, r->exact);
        add_figure(&table, 9, 3, r->chi2_per_dof);
        text_add(&table, "\n");
    }
    log_summary(log, "%s", text_string(&table));
    free(table.data);
    for (const char *line = text_string(&results->warnings); *line; line = strchr(line, '\n') + 1)
        log_warning(log, "%.*s", (int)strcspn(line, "\n"), line);
}
