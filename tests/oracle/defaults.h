// The options that an input gives if it names nothing but these arguments.
#ifndef SCHWINGER_ORACLE_DEFAULTS_H
#define SCHWINGER_ORACLE_DEFAULTS_H

#include "hmc/options.h"
#include "inverter/options.h"

InverterOptions inverter_defaults(const char *method);
HmcOptions hmc_defaults(DiracOptions fermions, double mass);

#endif
