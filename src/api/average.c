// The program's analysis of a mean, for the caller's own numbers.
#include "analysis/parts.h"
#include "api/handles.h"
#include "base/memory.h"

#include <inttypes.h>
#include <math.h>
#include <string.h>

static bool are_finite(const double *values, int64_t count, Error *error) {
    for (int64_t i = 0; i < count; i++)
        if (!isfinite(values[i]))
            return FAIL(error, "value %" PRId64 " is an infinity or a NaN", i);
    return true;
}

SchwingerStatus schwinger_average(SchwingerContext *context, int64_t count, const double *values,
                                  double result[4]) {
    if (!context)
        return SCHWINGER_ERROR;
    Error *error = call_begins(context);
    if (!demand(context, count > 0, "there are no values to average") ||
        !demand(context, values && result, "an array is NULL"))
        return SCHWINGER_ERROR;
    Estimate mean = {.deviations = allocate((size_t)count, sizeof(double), error)};
    if (mean.deviations && are_finite(values, count, error)) {
        // Without this shift, rounding would give a constant deviations that look correlated.
        for (int64_t i = 0; i < count; i++)
            mean.deviations[i] = values[i] - values[0];
        estimate_mean(&mean, (Samples){mean.deviations, (size_t)count, 1, NULL}, 0);
        mean.value += values[0];
        const Uncertainty u = estimate_uncertainty(&mean);
        memcpy(result, (double[]){mean.value, u.error, u.tau, u.tau_error}, 4 * sizeof *result);
        const double independent = (double)count / (2 * u.tau);
        if (independent < ENOUGH_CONFIGURATIONS)
            error_set(&context->warning,
                      "too few values: the %" PRId64
                      " here are worth about %.0f independent ones, and errors need %d or more",
                      count, independent, ENOUGH_CONFIGURATIONS);
    }
    free(mean.deviations);
    return call_ends(context);
}
