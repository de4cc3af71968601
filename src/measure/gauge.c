// The plaquette and the topological charge.
#include "gauge/observables.h"
#include "measure/observable.h"

static bool measure(const MeasureContext *context, Measurement *m, Error *error) {
    const GaugeObservables found = gauge_observables(context->gauge);
    return finish_with(context, m, (double[]){found.plaquette, (double)found.charge}, 2, error);
}

const Observable gauge_observable = {
    "gauge",
    ON_EACH_FIELD,
    measure,
    {{.name = "plaquette"}, {.name = "charge"}},
    .table = {"gauge", "config,plaquette,charge", "css", .is_always_written = true},
};
