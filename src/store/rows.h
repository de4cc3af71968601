// The rows of a run directory's tables, to and from numbers. No other file knows their columns.
// Each row starts with what the record's key gives: the configuration, the mass and the name.
#ifndef SCHWINGER_STORE_ROWS_H
#define SCHWINGER_STORE_ROWS_H

#include "gauge/observables.h"
#include "hmc/trajectory.h"
#include "measure/observable.h"
#include "store/ledger.h"

void add_gauge_row(Record *record, GaugeObservables found);
// One of those that led to the record's configuration.
void add_trajectory_row(Record *record, const Trajectory *trajectory);
// Where an imported field came from. `index` counts within a stack from 0.
void add_file_row(Record *record, const char *path, int64_t index);

// A solve's history holds these for each cycle.
enum { HISTORY_ITERATION, HISTORY_RESIDUAL, HISTORY_APPLICATIONS, HISTORY_COLUMNS };

// The row of solves.csv and those of history.csv. `solution` names the saved file, or is empty.
void add_solve_rows(Record *record, const SolveResult *result, double seconds, const char *solution,
                    const Numbers *history);

// A finished measurement's values, and its row of measurements.csv if it has solved by `method`.
void add_measurement_rows(Record *record, const Observable *observable,
                          const MeasureOptions *options, const Measurement *m, const char *method);

// `points` are as solvers/ranges.h stores them.
void add_range_rows(Record *record, const Numbers *points);

// These visit all that a ledger holds of one kind, in the order of the tables.
typedef struct {
    bool is_converged;
    double iterations, applications, residual, seconds;
} SolveRow;

typedef void SolveVisitor(void *context, const UnitKey *key, SolveRow row);
bool read_solve_rows(const Ledger *ledger, SolveVisitor *visit, void *context, Error *error);

// One number of a series. The plaquette and the charge come as the series of these names.
typedef void ValueVisitor(void *context, const UnitKey *key, const char *series, int time,
                          double value);
bool read_series_rows(const Ledger *ledger, ValueVisitor *visit, void *context, Error *error);

// The members that trajectories.csv lacks are 0.
typedef void TrajectoryVisitor(void *context, const UnitKey *key, const Trajectory *trajectory);
bool read_trajectory_rows(const Ledger *ledger, TrajectoryVisitor *visit, void *context,
                          Error *error);

#endif
