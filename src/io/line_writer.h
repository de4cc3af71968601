// Writing a gauge field through rank 0, one lattice line at a time, for the formats that are a
// plain sequence of links.
#ifndef SCHWINGER_IO_LINE_WRITER_H
#define SCHWINGER_IO_LINE_WRITER_H

#include "io/gauge_format.h"

typedef struct {
    int mu, x, y;
    double angle;
} Link;

typedef enum {
    ORDER_MU_Y_X,         // x fastest
    ORDER_X_Y_MU,         // mu fastest
    ORDER_X_Y_TIME_FIRST, // the same, with mu = 1 before mu = 0
} LinkOrder;

// Appends a link's bytes.
typedef void LinkEncoder(Text *bytes, Link link);

// Collective. `header` is only read on rank 0, and may be empty.
bool write_links(const char *path, const GaugeOutput *output, const Text *header, LinkOrder order,
                 LinkEncoder *encode, Error *error);

#endif
