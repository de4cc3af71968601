#include "analysis/quantities.h"

#include "base/memory.h"

#include <math.h>
#include <string.h>

#define EULER 0.5772156649015329

static double exact_eta(int flavours, double theta) {
    (void)theta;
    return sqrt(flavours / M_PI);
}

// Smilga's pion mass over m^(2/3) g^(1/3), which is 2.008.
static double exact_coefficient(int flavours, double theta) {
    (void)theta;
    const double gammas =
        pow(tgamma(0.75) / (M_PI * tgamma(0.25)), 2.0 / 3) * tgamma(1.0 / 6) / tgamma(2.0 / 3);
    return flavours == 2 ? pow(2, 5.0 / 6) * exp(EULER / 3) * gammas : NAN;
}

// The two lightest states of the sine-Gordon model.
static double exact_ratio(int flavours, double theta) {
    (void)theta;
    return flavours == 2 ? sqrt(3) : NAN;
}

static double exact_condensate(int flavours, double theta) {
    (void)theta;
    return flavours == 1 ? exp(EULER) / (2 * pow(M_PI, 1.5)) : NAN;
}

static double exact_field(int flavours, double theta) {
    return flavours > 0 ? NAN : remainder(theta, 2 * M_PI) / (2 * M_PI);
}

static double exact_energy(int flavours, double theta) {
    return pow(exact_field(flavours, theta), 2) / 2;
}

static const Quantity quantities[] = {
    [SEA_CRITICAL_MASS] = {"critical_mass", "pcac_mass", .limits = MASSLESS_ONLY},
    [PION_COEFFICIENT] = {"pion_coefficient", "pion_mass", 1, BOTH_LIMITS, 2,
                          .needs_wide_lattice = true, .exact = exact_coefficient},
    [MASSLESS_CONDENSATE] = {"condensate", "massless_condensate", 1, BOTH_LIMITS,
                             .exact = exact_condensate},
    [SEA_SUSCEPTIBILITY] = {"susceptibility", "susceptibility", 2, CONTINUUM_ONLY, 2,
                            .saturates = true},
    {"chiral_condensate", "chiral_condensate", 1, .limits = NO_LIMIT},
    {"pion_mass", "pion_mass", 1, CONTINUUM_ONLY, .pion_power = 1},
    {"sigma_mass", "sigma_mass", 1, CONTINUUM_ONLY, 1, .needs_wide_lattice = true},
    {"eta_mass", "eta_mass", 1, BOTH_LIMITS, 2, .exact = exact_eta},
    {"sigma_over_pion", "sigma_over_pion", 0, BOTH_LIMITS, 2, .needs_wide_lattice = true,
     .exact = exact_ratio},
    {"pion_decay_constant", "pion_decay_constant", 0, CONTINUUM_ONLY, .pion_power = 2},
    {"electric_field", "electric_field", 2, CONTINUUM_ONLY, 2, .saturates = true,
     .is_in_bare_units = true, .exact = exact_field},
    {"vacuum_energy", "vacuum_energy", 2, CONTINUUM_ONLY, 2, .saturates = true,
     .is_in_bare_units = true, .exact = exact_energy}};

const Quantity *quantity_at(int place) {
    return place < COUNT_OF(quantities) ? &quantities[place] : NULL;
}

const Quantity *quantity_named(const char *name) {
    for (int i = 0; i < COUNT_OF(quantities); i++)
        if (strcmp(quantities[i].name, name) == 0)
            return &quantities[i];
    return NULL;
}

bool is_scaled_row(const char *row) {
    for (int i = 0; i < COUNT_OF(quantities); i++)
        if (strcmp(quantities[i].row, row) == 0)
            return true;
    return false;
}
