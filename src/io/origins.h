// Where the fields of a list come from. An origin is one Markov chain, or one series of draws: the
// provenance that its fields share, which is all but the sweep. A stack of several origins has them
// in the dataset /gauge/origins, and each field's place among them in /gauge/origin.
// Nothing here is collective.
#ifndef SCHWINGER_IO_ORIGINS_H
#define SCHWINGER_IO_ORIGINS_H

#include "io/gauge_info.h"

#include <hdf5.h>

// Starts as {0}.
struct Origins {
    Provenance *at; // all different, in the order of their first fields
    size_t count, capacity;
    int *of_field; // places in `at`
    size_t fields, field_capacity;
};

// Appends a field.
bool origins_add(Origins *origins, const Provenance *provenance, Error *error);
void origins_release(Origins *origins);

// False if HDF5 fails.
bool origins_write(hid_t file, const Origins *origins);
// The room that they take in a file, at most.
int64_t origins_bytes(const Origins *origins);
// Leaves `origins` empty if the stack of so many fields records none. A message does not name the
// file.
bool origins_read(hid_t file, size_t fields, Origins *origins, Error *error);

#endif
