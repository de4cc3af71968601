// A matrix's entries on their way into a caller's three arrays.
#ifndef SCHWINGER_API_ENTRIES_H
#define SCHWINGER_API_ENTRIES_H

#include "api/handles.h"

typedef struct {
    int64_t room, count;
    int64_t *rows, *columns;
    Complex *values;
} Entries;

// With no room, a call only counts the entries, and needs no arrays.
static inline bool has_arrays_for_entries(const int64_t *count, const int64_t *rows,
                                          const int64_t *columns, const Complex *values) {
    return count && (*count <= 0 || (rows && columns && values));
}

// Its context is an Entries. An entry for which there is no room is only counted.
static inline void take_entry(void *context, int64_t row, int64_t column, Complex value) {
    Entries *entries = context;
    const int64_t k = entries->count++;
    if (k >= entries->room)
        return;
    entries->rows[k] = row;
    entries->columns[k] = column;
    entries->values[k] = value;
}

#endif
