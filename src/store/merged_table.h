// The tables of a study: those of its points one after the other, with more columns at the end that
// say which point a row is from. Not collective.
#ifndef SCHWINGER_STORE_MERGED_TABLE_H
#define SCHWINGER_STORE_MERGED_TABLE_H

#include "base/stop_check.h"
#include "settings/words.h"

typedef struct {
    const Words *directories;
    const char *columns; // the names of the added columns, with commas between them
    const Words *cells;  // for each directory, those columns' cells
    StopCheck stop;      // a table that is stopped stays as it was
} MergedPoints;

// Replaces each table that some point has, and points.csv, which has the added columns alone.
bool merge_tables(const char *directory, const MergedPoints *points, Error *error);

// Appends a comma and a cell that holds a value of the user's, which a spreadsheet will not run.
void add_value_cell(Text *row, const char *value);

#endif
