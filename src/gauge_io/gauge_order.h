// Finds out whether links were read in the wrong order.
//
// The gauge freedom makes each link of a thermalised field random; only the right four links add up
// to a small plaquette angle. So in a wrong order the mean plaquette is noise around 0, and in the
// right one it is not. A truly random field is noise in every order, and passes. In an axial gauge
// many links are 1, so a wrong order has a plaquette too, but a far rougher one than the right
// order. In a smooth gauge, such as Landau's, all orders are about as smooth, and a field passes.
//
// On N sites, another order is probably right if its plaquette is higher by 3.7 / sqrt(N), and
// certainly if by 5 / sqrt(N). So a truly random field is refused with a chance below 2e-11 for
// each order that is tried. The sample has at most 64 x 64 sites of a field, and up to 32768 sites
// of a stack or a list of arrays, which is judged as a whole.
#ifndef SCHWINGER_GAUGE_IO_GAUGE_ORDER_H
#define SCHWINGER_GAUGE_IO_GAUGE_ORDER_H

#include "gauge_io/gauge_axes.h"
#include "gauge_io/gauge_info.h"

// Only so many sites in each direction of a field are looked at, which bounds the cost. Many
// fields are judged together, by so many sites from all along their list. That finds a wrong order
// even in tiny fields, and a long list raises no more false alarms than one field.
enum { SAMPLE_EXTENT = 64, SAMPLE_SITES = 8 * SAMPLE_EXTENT * SAMPLE_EXTENT };

// One way to read a flat array of angles as a rectangle of a field.
typedef struct {
    GaugeAxes axes;
    int extent[2];
    bool is_periodic[2]; // the rectangle spans the lattice in that direction
} Reading;

// Adds the sites of one rectangle. Of a huge array, the first `count` angles are enough.
void sample_add(LinkSample *sample, const double *angles, size_t count, Reading reading);

static inline double sample_plaquette(LinkSample sample) {
    return creal(sample.plaquette) / sample.sites;
}

void sample_merge(LinkSample *sample, LinkSample more);

// Whether another order could turn out to be the right one.
bool sample_is_doubtful(LinkSample sample);

// Whether the order of `other` is the right one. For a random field, the chance of PROBABLY is
// below 1e-6, and that of CERTAINLY below 2e-11.
typedef enum { NO_EVIDENCE, PROBABLY, CERTAINLY } Evidence;
Evidence evidence_for(LinkSample other, LinkSample as_read);

// Collective. Refuses this rank's angles [field][mu][y][x] if they certainly have another order.
// It looks at about so many sites, and at least at one field.
bool angles_check_order(const Lattice *lattice, int64_t count, const double *angles, int sites,
                        Error *error);

#endif
