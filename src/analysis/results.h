// What an analysis finds. A number that does not apply, or that could not be found, is NaN.
#ifndef SCHWINGER_ANALYSIS_RESULTS_H
#define SCHWINGER_ANALYSIS_RESULTS_H

#include "analysis/quantities.h"
#include "base/text.h"

enum { RESULT_NAME_CAPACITY = 64 };

typedef struct {
    char name[RESULT_NAME_CAPACITY];
    double mass, value, exact;
    Uncertainty uncertainty;
    double chi2_per_dof; // of the fit that gave it
    double theta;        // a result at a vacuum angle may also have a time
    int time;
    bool is_detail;     // such as a fit's window, which a summary leaves out
    const char *reason; // why it has no value, or NULL; a phrase without commas or quotes
    Noisy *noisy;       // its correlations, if it has a value that a study may combine; or NULL
} Result;

// One time of a mean correlator, or of an effective mass.
typedef struct {
    char name[RESULT_NAME_CAPACITY];
    double mass;
    int time;
    double value, error, exact;
} Average;

typedef struct {
    int64_t charge, count;
    double exact_probability;
} ChargeBin;

// Starts as {0}.
typedef struct {
    Result *results;
    Average *averages;
    ChargeBin *charges;
    size_t result_count, average_count, charge_count;
    size_t result_capacity, average_capacity;
    struct {
        Scaled *at;
        size_t count, capacity;
    } scaled;
    double beta, coupling; // These four describe the scaled results, if there are any.
    bool is_compact;
    int flavours;
    Text warnings; // a line for each
    Result spare;  // stands in for a result that found no memory
} Results;

// Returns the new result, whose other numbers are NaN. It is valid until the next one is added.
Result *results_add(Results *results, const char *name, double mass, double value, Error *error);
void results_add_average(Results *results, const char *name, Average average, Error *error);
void results_release(Results *results);

#endif
