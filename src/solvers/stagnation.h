// Decides from a solve's true residuals when it has stagnated.
//
// A new lowest residual is progress. A steady solve has stagnated after one window of cycles
// without that. But the residual of a method such as QFOM can be erratic: it may rise a
// thousandfold, or dip once by luck, and then fall for many windows before it sets a new record.
// There the geometric mean over a window shows the trend, and a new lowest mean is progress too.
#ifndef SCHWINGER_SOLVERS_STAGNATION_H
#define SCHWINGER_SOLVERS_STAGNATION_H

#include <stdbool.h>
#include <stdint.h>

typedef struct {
    double record;            // the last residual that counted as progress
    int64_t record_iteration; // at which it was reached
    // Since then:
    int windows;            // that have ended
    int idle_windows;       // the latest ones, which had no new lowest mean
    double lowest_log_mean; // of their residuals
    bool is_erratic;        // the last window's mean was above the record
    struct {
        int64_t first_iteration, cycles;
        double log_sum;
    } window;
} Stagnation;

// The state after progress to this residual.
Stagnation stagnation_start(double residual, int64_t iteration);
// Takes in the residual at the end of a cycle. Costly steps have shorter windows.
void stagnation_observe(Stagnation *s, double residual, int64_t iteration, bool is_costly);
bool has_stagnated(const Stagnation *s);

#endif
