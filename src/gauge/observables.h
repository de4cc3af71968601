// Observables of the gauge field alone.
#ifndef SCHWINGER_GAUGE_OBSERVABLES_H
#define SCHWINGER_GAUGE_OBSERVABLES_H

#include "gauge/gauge.h"

// With p(n) = theta_x(n) + theta_y(n + x) - theta_x(n + y) - theta_y(n):
typedef struct {
    double plaquette; // the mean of cos p
    int64_t charge;   // the sum of p / 2 pi, each p wrapped into (-pi, pi]
} GaugeObservables;

// Collective. The same bit for bit on any ranks and threads.
GaugeObservables gauge_observables(const Gauge *gauge);

#endif
