// The shape of a series: named numbers that are measured on each configuration, one for each time.
// Measurements make series, and the analysis takes them.
#ifndef SCHWINGER_BASE_SERIES_H
#define SCHWINGER_BASE_SERIES_H

enum { SERIES_NAME_CAPACITY = 32 };

// The first time of a series that is a single number.
enum { NO_TIME = -1 };

typedef struct {
    char name[SERIES_NAME_CAPACITY];
    int first_time, times;
} SeriesShape;

#endif
