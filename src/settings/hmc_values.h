// The values of [hmc] that can be left to the tuning.
#ifndef SCHWINGER_SETTINGS_HMC_VALUES_H
#define SCHWINGER_SETTINGS_HMC_VALUES_H

#include "settings/values.h"

extern const ValueType count_or_auto_type; // int64_t, which may be AUTO
extern const ValueType real_or_auto_type;  // double, which may be AUTO
extern const ValueType splitting_type;     // Splitting

#endif
