// What the parts of an analysis share.
#ifndef SCHWINGER_ANALYSIS_PARTS_H
#define SCHWINGER_ANALYSIS_PARTS_H

#include "analysis/dataset.h"
#include "analysis/options.h"
#include "analysis/results.h"

// Errors from fewer independent configurations are themselves uncertain by more than 15%.
enum { ENOUGH_CONFIGURATIONS = 25 };

typedef struct {
    Dataset *data;
    const AnalysisOptions *options;
    Results *results;
    Error *error;
    Estimate estimate;  // for any part to work in
    double slowest_tau; // of the results so far
    bool was_stopped;
} Analysis;

// `mass` is that of the series, which is NaN unless they are reweighted.
void analyse_gauge(Analysis *analysis, double mass);
// Analyses the series without fermions again with the weights of each mass, and gives the others
// their weights. It adds those to the data as series of this name.
#define WEIGHT_SERIES "weight"
void reweight(Analysis *analysis);
// With an odd number of flavours, reports the mean sign of the determinant.
void analyse_sign(Analysis *analysis, const Series *phases);
void analyse_fermions(Analysis *analysis);
// For overlap fermions.
void analyse_condensate(Analysis *analysis);

// The mesons at one mass. The estimates come from the same configurations at all masses.
typedef struct {
    double mass;
    Estimate pion_squared, pcac, eta;
    bool is_exceptional;
} MassPoint;

// `points` go from the heaviest mass down, and are rearranged.
void analyse_critical_mass(Analysis *analysis, MassPoint *points, int count);

// False, with a warning, unless the sea fermions have this mass.
bool has_singlet_at(Analysis *analysis, double mass);
// The pion's correlator less `flavours` times the disconnected part, folded about the middle. Its
// values go to `room`.
Series singlet_correlator(const Series *pion, const Series *disconnected, int flavours,
                          double *room);
// False, with a warning, if too few times have a signal.
bool singlet_window(Analysis *analysis, const Series *eta, Window *window);
// Adds g sqrt(N / pi) for comparison, if any of the points has a singlet mass.
void add_continuum_singlet(Analysis *analysis, const MassPoint *points, int count);
// Extrapolates to a PCAC mass of 0. The PCAC estimates must all have the same count.
void analyse_massless_singlet(Analysis *analysis, MassPoint *all, int count);

// False after a failure or a stop.
bool analysis_goes_on(Analysis *analysis);

// These add to the results. `mass` and `exact` may be NaN.
Uncertainty add_result(Analysis *analysis, const char *name, double mass, const Estimate *estimate,
                       double exact);
void add_detail(Analysis *analysis, const char *name, double mass, double value, double error);
// `fit` is the outcome of fit_unweighted, and its first parameter is the latest result. This gives
// that result its chi^2, and adds the result of a correlated fit if the points allow one.
void add_goodness(Analysis *analysis, Fit fit, Points points);
void add_average(Analysis *analysis, const char *name, double mass, int time,
                 const Estimate *estimate, double exact);
// The mean as a result if the series has one time, and as averages if it has more.
void add_means(Analysis *analysis, const Series *series);
void add_warning(Analysis *analysis, const char *format, ...) PRINTF_LIKE(2);

#endif
