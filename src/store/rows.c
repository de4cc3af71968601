#include "store/rows.h"

#include "solvers/ranges.h"

#include <inttypes.h>
#include <stdio.h>

const TableKind table_kinds[TABLE_COUNT] = {
    [TABLE_GAUGE] = {"gauge", "config,plaquette,charge", .always = true},
    [TABLE_FILES] = {"files", "config,file,index", .always = false},
    [TABLE_SOLVES] = {"solves",
                      "config,m0,method,status,iterations,applications,residual,seconds,solution",
                      .always = true},
    [TABLE_HISTORY] = {"history", "config,m0,method,iteration,residual,applications", true,
                       .gained_column = true},
    [TABLE_SPECTRUM] = {"spectrum", "config,alpha_min,lambda_min", .always = false},
    [TABLE_RANGES] = {"ranges", "config,m0,set,re,im", .always = false},
    [TABLE_CORRELATORS] = {"correlators", "config,m0,observable,t,value", .always = false},
    [TABLE_PROPAGATOR] = {"propagator", "config,m0,kx,ky,scalar,vector_x,vector_y",
                          .always = false},
    [TABLE_MEASUREMENTS] = {"measurements",
                            "config,m0,observable,method,status,solves,iterations,residual,seconds",
                            .always = false},
    [TABLE_TRAJECTORIES] = {"trajectories", TRAJECTORY_HEADER ",config", .always = false},
};

const char *table_name(int place) {
    static const char *const of_analysis[] = {"fits", "averages", "charges", NULL};
    return place < TABLE_COUNT ? table_kinds[place].name : of_analysis[place - TABLE_COUNT];
}

static Numeral cell(double value) {
    return isnan(value) ? (Numeral){""} : numeral(value);
}

typedef struct {
    char text[64];
} KeyCells;

// The cells config and m0. Both are empty for a matrix, which has neither.
static KeyCells key_cells(const Record *record, bool may_be_matrix) {
    const UnitKey *key = &record->outcome.key;
    KeyCells cells = {","};
    if (!may_be_matrix || !isnan(key->mass))
        snprintf(cells.text, sizeof cells.text, "%" PRId64 ",%s", key->config,
                 cell(key->mass).text);
    return cells;
}

void add_gauge_row(Record *record, GaugeObservables found) {
    text_add(&record->rows[TABLE_GAUGE], "%" PRId64 ",%s,%" PRId64 "\n", record->outcome.key.config,
             numeral(found.plaquette).text, found.charge);
}

void add_trajectory_row(Record *record, const Trajectory *trajectory) {
    Text *row = &record->rows[TABLE_TRAJECTORIES];
    double values[TRAJECTORY_COLUMNS];
    memcpy(values, trajectory, sizeof values);
    for (int i = 0; i < PUBLISHED_TRAJECTORY_COLUMNS; i++)
        text_add(row, isnan(values[i]) ? "," : "%.17g,", values[i]);
    text_add(row, "%" PRId64 "\n", record->outcome.key.config);
}

// The quotes and the leading ./ make a spreadsheet take the path as text, whatever it holds.
void add_file_row(Record *record, const char *path, int64_t index) {
    Text *row = &record->rows[TABLE_FILES];
    text_add(row, "%" PRId64 ",\"%s", record->outcome.key.config,
             *path == '/' || has_prefix(path, "./") ? "" : "./");
    for (; *path; path++) {
        text_add_bytes(row, path, 1);
        if (*path == '"')
            text_add_bytes(row, path, 1);
    }
    text_add(row, "\",%" PRId64 "\n", index);
}

// Tables with many rows use 17 digits, which always read back, and save the search for fewer.
void add_solve_rows(Record *record, const SolveResult *result, double seconds, const char *solution,
                    const Numbers *history) {
    const KeyCells key = key_cells(record, true);
    const char *method = record->outcome.key.name;
    text_add(&record->rows[TABLE_SOLVES], "%s,%s,%s,%" PRId64 ",%" PRId64 ",%s,%.6g,%s\n", key.text,
             method, stop_reason_name(result->reason), result->iterations, result->applications,
             numeral(result->residual).text, seconds, solution);
    for (size_t i = 0; i < history->count; i += HISTORY_COLUMNS) {
        const double *cycle = history->at + i;
        text_add(&record->rows[TABLE_HISTORY], "%s,%s,%" PRId64 ",%.17g,%" PRId64 "\n", key.text,
                 method, (int64_t)cycle[HISTORY_ITERATION],
                 isnan(cycle[HISTORY_RESIDUAL]) ? NAN : cycle[HISTORY_RESIDUAL],
                 (int64_t)cycle[HISTORY_APPLICATIONS]);
    }
}

static void add_series_rows(Record *record, const Observable *observable,
                            const MeasureOptions *options, const double *value) {
    const KeyCells key = key_cells(record, false);
    Text *rows = &record->rows[TABLE_CORRELATORS];
    SeriesShape shape;
    for (int place = 0; observable->series(options, place, &shape); place++)
        for (int t = 0; t < shape.times; t++, value++)
            if (shape.first_time == NO_TIME)
                text_add(rows, "%s,%s,,%.17g\n", key.text, shape.name, *value);
            else
                text_add(rows, "%s,%s,%d,%.17g\n", key.text, shape.name, shape.first_time + t,
                         *value);
}

static void add_propagator_rows(Record *record, int ny, const Numbers *values) {
    const KeyCells key = key_cells(record, false);
    for (int k = 0; k < (int)(values->count / 3); k++) {
        const double *parts = values->at + 3 * (ptrdiff_t)k;
        text_add(&record->rows[TABLE_PROPAGATOR], "%s,%d,%d,%.17g,%.17g,%.17g\n", key.text, k / ny,
                 k % ny, parts[0], parts[1], parts[2]);
    }
}

void add_measurement_rows(Record *record, const Observable *observable,
                          const MeasureOptions *options, const Measurement *m, const char *method) {
    if (observable->solves)
        text_add(&record->rows[TABLE_MEASUREMENTS], "%s,%s,%s,%s,%" PRId64 ",%" PRId64 ",%s,%.6g\n",
                 key_cells(record, false).text, observable->name, method, measurement_status(m),
                 m->solves, m->iterations, numeral(m->worst_residual).text, m->seconds);
    if (observable == &spectrum_observable)
        text_add(&record->rows[TABLE_SPECTRUM], "%" PRId64 ",%s,%s\n", record->outcome.key.config,
                 cell(m->values.at[EDGE_ALPHA_MIN]).text, cell(m->values.at[EDGE_LAMBDA_MIN]).text);
    if (m->failure || m->values.count == 0)
        return;
    if (observable == &propagator_observable)
        add_propagator_rows(record, options->size[Y], &m->values);
    else if (observable->series)
        add_series_rows(record, observable, options, m->values.at);
}

void add_range_rows(Record *record, const Numbers *points) {
    static const char *const names[SET_COUNT] = {"W", "W2", "spectrum", "fom", "qfom"};
    const KeyCells key = key_cells(record, true);
    for (size_t i = 0; i < points->count; i += NUMBERS_PER_POINT)
        text_add(&record->rows[TABLE_RANGES], "%s,%s,%s,%s\n", key.text, names[(int)points->at[i]],
                 numeral(points->at[i + 1]).text, numeral(points->at[i + 2]).text);
}

// Splits off the next row's first cells. False after the last row, or if it has too few.
static bool next_row(char **rows, const char **cells, int count) {
    char *row = strsep(rows, "\n");
    for (int i = 0; i < count; i++)
        cells[i] = strsep(&row, ",");
    return cells[count - 1];
}

typedef struct {
    SolveVisitor *visit_solve;
    ValueVisitor *visit_value;
    TrajectoryVisitor *visit_trajectory;
    void *context;
} Visit;

static void read_solve(void *context, const Outcome *outcome, char *rows, Error *error) {
    (void)error;
    enum { STATUS = 3, ITERATIONS, APPLICATIONS, RESIDUAL, SECONDS, CELL_COUNT };
    const Visit *visit = context;
    const char *cells[CELL_COUNT];
    if (next_row(&rows, cells, CELL_COUNT))
        visit->visit_solve(visit->context, &outcome->key,
                           (SolveRow){strcmp(cells[STATUS], stop_reason_name(STOP_CONVERGED)) == 0,
                                      strtod(cells[ITERATIONS], NULL),
                                      strtod(cells[APPLICATIONS], NULL),
                                      strtod(cells[RESIDUAL], NULL), strtod(cells[SECONDS], NULL)});
}

bool read_solve_rows(const Ledger *ledger, SolveVisitor *visit, void *context, Error *error) {
    return ledger_visit(ledger, TABLE_SOLVES, read_solve, &(Visit){visit, .context = context},
                        error);
}

static void read_gauge(void *context, const Outcome *outcome, char *rows, Error *error) {
    (void)error;
    enum { PLAQUETTE = 1, CHARGE, CELL_COUNT };
    const Visit *visit = context;
    const char *cells[CELL_COUNT];
    if (!next_row(&rows, cells, CELL_COUNT))
        return;
    visit->visit_value(visit->context, &outcome->key, "plaquette", NO_TIME,
                       strtod(cells[PLAQUETTE], NULL));
    visit->visit_value(visit->context, &outcome->key, "charge", NO_TIME,
                       strtod(cells[CHARGE], NULL));
}

static void read_correlators(void *context, const Outcome *outcome, char *rows, Error *error) {
    (void)error;
    enum { NAME = 2, TIME, VALUE, CELL_COUNT };
    const Visit *visit = context;
    for (const char *cells[CELL_COUNT]; next_row(&rows, cells, CELL_COUNT);)
        visit->visit_value(visit->context, &outcome->key, cells[NAME],
                           *cells[TIME] ? (int)strtol(cells[TIME], NULL, 10) : NO_TIME,
                           strtod(cells[VALUE], NULL));
}

bool read_series_rows(const Ledger *ledger, ValueVisitor *visit, void *context, Error *error) {
    Visit values = {.visit_value = visit, .context = context};
    return ledger_visit(ledger, TABLE_GAUGE, read_gauge, &values, error) &&
           ledger_visit(ledger, TABLE_CORRELATORS, read_correlators, &values, error);
}

static void read_trajectories(void *context, const Outcome *outcome, char *rows, Error *error) {
    (void)error;
    const Visit *visit = context;
    for (const char *cells[PUBLISHED_TRAJECTORY_COLUMNS];
         next_row(&rows, cells, COUNT_OF(cells));) {
        double values[TRAJECTORY_COLUMNS] = {0};
        for (int i = 0; i < COUNT_OF(cells); i++)
            values[i] = *cells[i] ? strtod(cells[i], NULL) : NAN;
        Trajectory trajectory;
        memcpy(&trajectory, values, sizeof trajectory);
        visit->visit_trajectory(visit->context, &outcome->key, &trajectory);
    }
}

bool read_trajectory_rows(const Ledger *ledger, TrajectoryVisitor *visit, void *context,
                          Error *error) {
    return ledger_visit(ledger, TABLE_TRAJECTORIES, read_trajectories,
                        &(Visit){.visit_trajectory = visit, .context = context}, error);
}
