// How thoroughly something is measured or solved. Unlike other options, these may be raised later:
// a result of a larger effort serves wherever a smaller one is asked for.
#ifndef SCHWINGER_BASE_EFFORT_H
#define SCHWINGER_BASE_EFFORT_H

#include <stdint.h>

// A new member goes just before MAX_ITERATIONS. Older records count as having 0 of it.
enum { SOURCES, MOMENTA, NOISE_VECTORS, LARGEST_LOOP, MODES, MAX_ITERATIONS, EFFORT_COUNT };

typedef struct {
    int64_t of[EFFORT_COUNT];
} Effort;

#endif
