#ifndef SCHWINGER_ORACLE_HMC_DEFAULTS_H
#define SCHWINGER_ORACLE_HMC_DEFAULTS_H

#include "settings/reading.h"

// What an input asks for if it gives only these.
static inline HmcOptions hmc_defaults(DiracOptions fermions, double mass) {
    Settings s;
    settings_parse_keys(&s, &(KeyChoice){.accepted = {"hmc"}}, NULL, &(Error){0});
    HmcOptions options = settings_hmc_options(&s);
    settings_release(&s);
    options.fermions = fermions;
    options.mass = mass;
    return options;
}

#endif
