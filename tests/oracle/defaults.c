#include "oracle/defaults.h"

#include "settings/reading.h"

InverterOptions inverter_defaults(const char *method) {
    Settings s;
    settings_parse_keys(&s, &(KeyChoice){.accepted = {"solve"}}, NULL, &(Error){0});
    InverterOptions options = settings_inverter_options(&s, 0);
    settings_release(&s);
    options.method = method;
    return options;
}

HmcOptions hmc_defaults(DiracOptions fermions, double mass) {
    Settings s;
    settings_parse_keys(&s, &(KeyChoice){.accepted = {"hmc"}}, NULL, &(Error){0});
    HmcOptions options = settings_hmc_options(&s);
    settings_release(&s);
    options.fermions = fermions;
    options.mass = mass;
    return options;
}
