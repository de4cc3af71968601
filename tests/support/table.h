// The tables of expected values in the data folder.
#ifndef SCHWINGER_TESTS_TABLE_H
#define SCHWINGER_TESTS_TABLE_H

enum { TABLE_COLUMNS = 13, CELL_CAPACITY = 32 };

typedef struct {
    char text[TABLE_COLUMNS][CELL_CAPACITY];
    double number[TABLE_COLUMNS];
} TableRow;

// The rows below the header, for free().
TableRow *table_read(const char *name, int *count);

#endif
