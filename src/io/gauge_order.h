// Finds out whether links were read in the wrong order.
//
// The gauge freedom makes each link of a thermalised field random; only the right four links add up
// to a small plaquette angle. So in a wrong order the mean plaquette is noise around 0, and in the
// right one it is not. A truly random field is noise in every order, and passes. A field in a
// smooth gauge, such as Landau's, has a large plaquette in every order, and passes too.
#ifndef SCHWINGER_IO_GAUGE_ORDER_H
#define SCHWINGER_IO_GAUGE_ORDER_H

#include "io/gauge_axes.h"

// Only so many sites in each direction of a field are looked at, which bounds the cost.
enum { SAMPLE_EXTENT = 64 };

// One way to read a flat array of angles as a rectangle of a field.
typedef struct {
    GaugeAxes axes;
    int extent[2];
    bool is_periodic[2]; // the rectangle spans the lattice in that direction
} Reading;

// Sums over sites. Starts as {0}.
typedef struct {
    double sites;
    Complex plaquette; // exp(i p)
    Complex link[2];   // exp(i theta_mu)
} Sample;

// Adds the sites of one rectangle. Of a huge array, the first `count` angles are enough.
void sample_add(Sample *sample, const double *angles, size_t count, Reading reading);

static inline double sample_plaquette(Sample sample) {
    return creal(sample.plaquette) / sample.sites;
}

bool sample_looks_random(Sample sample);

// Whether the order of `other` is the right one. For a random field, the chance of PROBABLY is
// below 1e-6, and that of CERTAINLY below 2e-11.
typedef enum { NO_EVIDENCE, PROBABLY, CERTAINLY } Evidence;
Evidence evidence_for(Sample other, Sample as_read);

// Collective. Refuses this rank's angles [mu][y][x] if they certainly have another order.
bool angles_check_order(const Lattice *lattice, const double *angles, Error *error);

#endif
