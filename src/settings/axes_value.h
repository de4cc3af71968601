// The value of gauge.axes, such as "mu y x".
#ifndef SCHWINGER_SETTINGS_AXES_VALUE_H
#define SCHWINGER_SETTINGS_AXES_VALUE_H

#include "io/gauge_axes.h"
#include "settings/values.h"

extern const ValueType axes_type; // GaugeAxes

#endif
