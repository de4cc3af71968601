// The tables of a run directory, and how the arrays of a record become their rows.
#ifndef SCHWINGER_STORE_ROWS_H
#define SCHWINGER_STORE_ROWS_H

#include "store/record.h"

// These are filled by the job itself. Each observable has the table that observable_table gives.
extern const Table files_table, solves_table, history_table, measurements_table, trajectories_table;

// The numbers in a row of solves.csv and in one of history.csv. A solve's first text is its status.
enum {
    SOLVE_ITERATIONS,
    SOLVE_APPLICATIONS,
    SOLVE_RESIDUAL,
    SOLVE_SECONDS,
    SOLVE_PRECONDITIONER,
    SOLVE_COLUMNS
};
enum { HISTORY_ITERATION, HISTORY_RESIDUAL, HISTORY_APPLICATIONS, HISTORY_COLUMNS };

typedef struct {
    Table at[64];
    int of_records; // The first ones are made from the records. The others have only a name.
    int count;
} TableList;

// All that a run directory can have, with those of the analysis last.
TableList all_tables(void);

// Appends the rows of the part in hand.
void add_rows(Text *text, const Table *table, const UnitKey *unit, RecordReader *part);

#endif
