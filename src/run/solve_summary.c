// The short table of solves at the end of a run: a row for each mass and method of the plan.
#include "run/narration.h"
#include "store/rows.h"

#include <inttypes.h>
#include <math.h>
#include <string.h>

enum { MOST_ROWS = 40 };

typedef struct {
    UnitKey key; // without its configuration
    int64_t solves, converged;
    int preconditioner;
    double iterations, applications, seconds, worst_residual;
} Tally;

typedef struct {
    Tally *at;
    int count;
    int64_t configs;
} Tallies;

static void add_solve(void *context, const UnitKey *key, RecordReader *part, Error *error) {
    (void)error;
    const Tallies *tallies = context;
    UnitKey wanted = *key;
    wanted.config = 0;
    Tally *tally =
        bsearch(&wanted, tallies->at, (size_t)tallies->count, sizeof *tally, unit_key_compare);
    Array row;
    if (!tally || key->config > tallies->configs || !record_next_array(part, &row))
        return;
    const double residual = array_value(&row, SOLVE_RESIDUAL);
    tally->solves++;
    for (int i = 0; preconditioner_names[i]; i++)
        if (array_value(&row, SOLVE_PRECONDITIONER) == i)
            tally->preconditioner = i;
    tally->converged += strcmp(part->texts[0], stop_reason_name(STOP_CONVERGED)) == 0;
    tally->iterations += array_value(&row, SOLVE_ITERATIONS);
    tally->applications += array_value(&row, SOLVE_APPLICATIONS);
    tally->seconds += array_value(&row, SOLVE_SECONDS);
    if (isnan(residual) || residual > tally->worst_residual)
        tally->worst_residual = residual;
}

static Numeral mass_of(const Tally *tally) {
    return isnan(tally->key.mass) ? (Numeral){""} : numeral(tally->key.mass);
}

static void print_tallies(const Tallies *tallies, Text *table) {
    const Tally *const end = tallies->at + tallies->count;
    int mass_width = 8;
    for (const Tally *t = tallies->at; t < end; t++)
        mass_width = MAXIMUM(mass_width, (int)strlen(mass_of(t).text));
    int rows = 0;
    for (const Tally *t = tallies->at; t < end; t++) {
        if (t->solves == 0 || ++rows > MOST_ROWS)
            continue;
        if (rows == 1)
            text_add(table, "%*s  %-14s %11s %11s %12s %14s %10s\n", mass_width, "m0", "method",
                     "converged", "iterations", "applications", "worst residual", "seconds");
        const double solves = (double)t->solves;
        text_add(table, "%*s  %-14s %11s %11.0f %12.0f %14.2e %10.3g%s%s\n", mass_width,
                 mass_of(t).text, t->key.name,
                 phrase("%" PRId64 "/%" PRId64, t->converged, t->solves).text,
                 t->iterations / solves, t->applications / solves, t->worst_residual,
                 t->seconds / solves, t->preconditioner ? "  with " : "",
                 t->preconditioner ? preconditioner_names[t->preconditioner] : "");
    }
    if (rows > MOST_ROWS)
        text_add(table, "... and %d more rows\n", rows - MOST_ROWS);
    if (rows > 0 && tallies->configs > 1)
        text_add(table,
                 "Iterations, applications and seconds are means over the configurations.\n");
}

bool summarise_solves(const Plan *plan, const Ledger *ledger, Text *table, Error *error) {
    Tallies tallies = {allocate((size_t)plan->step_count, sizeof(Tally), error), 0, plan->configs};
    for (int i = 0; tallies.at && i < plan->step_count; i++)
        if (plan->steps[i].kind == STEP_SOLVE)
            tallies.at[tallies.count++].key = plan->steps[i].key;
    if (tallies.count > 0) {
        qsort(tallies.at, (size_t)tallies.count, sizeof(Tally), unit_key_compare);
        ledger_visit(ledger, (PartChoice){.table = solves_table.name}, add_solve, &tallies, error);
        print_tallies(&tallies, table);
    }
    free(tallies.at);
    return !error->failed;
}
