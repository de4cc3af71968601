// A growing array of numbers.
#ifndef SCHWINGER_BASE_NUMBERS_H
#define SCHWINGER_BASE_NUMBERS_H

#include "base/memory.h"

#include <string.h>

// Starts as {0}; free `at` when done.
typedef struct {
    double *at;
    size_t count, capacity;
} Numbers;

// Appends `count` numbers, which are zeros if `values` is NULL.
static inline bool numbers_append(Numbers *numbers, size_t count, const double *values,
                                  Error *error) {
    if (!RESERVE(numbers->at, numbers->capacity, numbers->count + count, error))
        return false;
    if (values)
        memcpy(numbers->at + numbers->count, values, count * sizeof *values);
    else
        memset(numbers->at + numbers->count, 0, count * sizeof *values);
    numbers->count += count;
    return true;
}

#endif
