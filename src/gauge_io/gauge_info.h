// What a file says about the gauge fields in it.
#ifndef SCHWINGER_GAUGE_IO_GAUGE_INFO_H
#define SCHWINGER_GAUGE_IO_GAUGE_INFO_H

#include "base/warnings.h"
#include "gauge_io/provenance.h"

// What our HDF5 files say about each of their fields.
typedef struct {
    uint64_t checksum;
    int64_t sweep;
    double plaquette;
    int64_t charge;
} FieldLabel;

// Sums over sites, by which gauge_order.h judges an order of axes. Starts as {0}.
typedef struct {
    double sites;
    double _Complex plaquette; // exp(i p)
    double _Complex link[2];   // exp(i theta_mu)
    double unit_links;         // that are 1, as an axial gauge makes almost half of them
    double unit_plaquettes;    // whose four links are 1
} LinkSample;

typedef struct {
    int size[2];
    int64_t count;      // of configurations; above 1 only for a stack
    bool has_checksum;  // it is one of our own HDF5 files
    bool has_plaquette; // as the first line of a text file
    double plaquette;
    LinkSample as_read, transposed; // of another program's array
    Provenance provenance;          // of the first field
    Warnings warnings;              // each names the file
} GaugeFileInfo;

#endif
