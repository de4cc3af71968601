// The quantities that a study combines, in units of the coupling g and beside the quark mass.
#ifndef SCHWINGER_ANALYSIS_QUANTITIES_H
#define SCHWINGER_ANALYSIS_QUANTITIES_H

#include "analysis/noisy.h"

// Which limits a quantity has.
typedef enum {
    NO_LIMIT,       // It diverges in the continuum.
    MASSLESS_ONLY,  // It belongs to one beta.
    CONTINUUM_ONLY, // It vanishes with the quark mass, too steeply for a series.
    BOTH_LIMITS
} Limits;

typedef struct {
    const char *name;
    const char *row; // the result that it comes from
    int dimension;   // in powers of g
    Limits limits;
    // With N > 1 flavours the pion's mass goes like m^(N / (N + 1)). The quantity is a series in
    // this power of that mass, or in m itself if this is 0.
    int pion_power;
    bool saturates;          // It levels off at its quenched value.
    bool is_in_bare_units;   // The row has been divided by 1 / beta already.
    bool needs_wide_lattice; // It is compared with its value in infinite volume.
    // In the continuum, with massless flavours or with none. NaN if it is not known.
    double (*exact)(int flavours, double theta);
} Quantity;

// The places of those that are more than a result over a power of g, or that not every run has.
enum { SEA_CRITICAL_MASS, PION_COEFFICIENT, MASSLESS_CONDENSATE, SEA_SUSCEPTIBILITY };
// NULL past the last.
const Quantity *quantity_at(int place);
// NULL if there is none of this name.
const Quantity *quantity_named(const char *name);
// Whether a quantity or the quark mass comes from this result.
bool is_scaled_row(const char *row);

// In units of 1 / M, where M is the pion's mass. A width of 6.7 still raises M by 2%. The sigma is
// a loose bound state of two pions, whose shift falls only like exp(-M L / 2).
#define WIDE_FOR_PION 7.5

// Why a point cannot enter a limit.
typedef enum { NO_FLAW, NO_QUARK_MASS, NARROW_FOR_PION, SUPERSEDED, FLAW_COUNT } Flaw;

typedef struct {
    const Quantity *quantity;
    double theta, m0;        // NaN if it has none
    Noisy value, quark_mass; // The latter is 0 if there is no m0.
    Flaw flaw;
} Scaled;

#endif
