// The program's analysis of a mean, for the caller's own numbers.
#include "analysis/statistics.h"
#include "api/handles.h"
#include "base/memory.h"

#include <inttypes.h>
#include <math.h>
#include <string.h>

// Errors from fewer independent values are themselves uncertain by more than 15%.
enum { ENOUGH_VALUES = 25 };

static bool are_finite(const double *values, int64_t count, Error *error) {
    for (int64_t i = 0; i < count; i++)
        if (!isfinite(values[i]))
            return FAIL(error, "value %" PRId64 " is an infinity or a NaN", i);
    return true;
}

SchwingerStatus schwinger_average(SchwingerContext *context, int64_t count, const double *values,
                                  double result[4]) {
    if (!call_demands(context, count > 0, "there are no values to average") ||
        !demand(context, values && result, "an array is NULL"))
        return SCHWINGER_ERROR;
    Error *error = &context->error;
    Estimate mean = {.deviations = allocate((size_t)count, sizeof(double), error)};
    if (mean.deviations && are_finite(values, count, error)) {
        estimate_mean(&mean, (Samples){values, (size_t)count, 1, NULL}, 0);
        const Uncertainty u = estimate_uncertainty(&mean);
        memcpy(result, (double[]){mean.value, u.error, u.tau, u.tau_error}, 4 * sizeof *result);
        const double independent = (double)count / (2 * u.tau);
        if (u.is_chain_too_short)
            result[1] = NAN;
        if (independent < ENOUGH_VALUES)
            warnings_add(
                &context->warnings,
                "too few values: the %" PRId64 " here are worth about %.0f independent ones, so %s",
                count, independent,
                isnan(result[1]) ? "their mean has no error" : "their tau and error are rough");
    }
    free(mean.deviations);
    return call_ends(context);
}
