#include "solvers/stagnation.h"

#include <math.h>

enum {
    // A window has both so many cycles and so many iterations, or MOST_WINDOW_CYCLES however short
    // they are.
    WINDOW_CYCLES = 20,
    WINDOW_ITERATIONS = 1000,
    MOST_WINDOW_CYCLES = 100,
    MOST_IDLE_WINDOWS = 4, // of an erratic solve
    COSTLY_WEIGHT = 4,     // A costly step counts as so many.
};
#define PROGRESS 0.99 // a residual below this share of the last one that counted is progress
#define ERRATIC 1.1   // a mean residual above so many times the record

Stagnation stagnation_start(double residual, int64_t iteration) {
    return (Stagnation){residual, iteration, .lowest_log_mean = INFINITY,
                        .window.first_iteration = iteration};
}

static void end_window(Stagnation *s, int64_t iteration) {
    const double log_mean = s->window.log_sum / (double)s->window.cycles;
    s->windows++;
    s->idle_windows++;
    s->is_erratic = log_mean > log(ERRATIC * s->record);
    if (log_mean < s->lowest_log_mean + log(PROGRESS)) {
        s->lowest_log_mean = log_mean;
        s->idle_windows = 0;
    }
    s->window = stagnation_start(s->record, iteration).window;
}

void stagnation_observe(Stagnation *s, double residual, int64_t iteration, bool is_costly) {
    if (residual < PROGRESS * s->record) {
        *s = stagnation_start(residual, iteration);
        return;
    }
    const int weight = is_costly ? COSTLY_WEIGHT : 1;
    const int64_t cycles = weight * ++s->window.cycles;
    const int64_t iterations = weight * (iteration - s->window.first_iteration);
    s->window.log_sum += log(residual);
    if (cycles >= MOST_WINDOW_CYCLES ||
        (cycles >= WINDOW_CYCLES && iterations >= WINDOW_ITERATIONS))
        end_window(s, iteration);
}

// A trend that has come down to the record is still falling, so the solve gets one more window.
bool has_stagnated(const Stagnation *s) {
    if (s->is_erratic)
        return s->idle_windows >= MOST_IDLE_WINDOWS;
    return s->windows == 1 || s->idle_windows > 0;
}
