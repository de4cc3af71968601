// What the parts of an analysis share.
#ifndef SCHWINGER_ANALYSIS_PARTS_H
#define SCHWINGER_ANALYSIS_PARTS_H

#include "analysis/dataset.h"
#include "analysis/least_squares.h"
#include "analysis/options.h"
#include "analysis/results.h"

typedef struct {
    Dataset *data;
    const AnalysisOptions *options;
    Results *results;
    Error *error;
    Estimate estimate, term;          // for any part to work in
    const char *reason;               // why there are no averages at all, or NULL
    const char *reason_with_fermions; // why there are none at any mass, or NULL
    bool was_stopped;
} Analysis;

// The parts, in their order. The first three may set the analysis's reason.
void drop_unsettled_starts(Analysis *analysis);
void judge_chain(Analysis *analysis);
// If the sign of the sea's determinant was measured, this makes it the weight of all series.
void weigh_by_sea_sign(Analysis *analysis);
// `mass` is that of the series, which is NaN unless they are reweighted.
void analyse_gauge(Analysis *analysis, double mass);
// Analyses the series without fermions again with the weights of each mass, and gives the others
// their weights. It adds those to the data as series of this name.
#define WEIGHT_SERIES "weight"
void reweight(Analysis *analysis);
void analyse_fermions(Analysis *analysis);
// For overlap fermions.
void analyse_condensate(Analysis *analysis);
void analyse_vacuum_angles(Analysis *analysis);
// Puts the results that a study combines into units of g.
void scale_results(Analysis *analysis);

// With an odd number of sea flavours in the fields, reports the mean sign of a determinant.
void analyse_sign(Analysis *analysis, const Series *phases);

// The mesons at one mass. The estimates come from the same configurations at all masses, and are
// NaN where there is no fit.
typedef struct {
    double mass;
    Estimate pion_squared, pcac, eta;
    bool lacks_pion; // There is one flavour, and no pion was asked for.
} MassPoint;

// Fits a series `pion`, with the PCAC and singlet masses that belong to it.
void analyse_pion(Analysis *analysis, const Series *pion, MassPoint *point);
void analyse_moving_pion(Analysis *analysis, const Series *series);
// Fits all that the observable mesons has measured at the point's mass. What point sources have
// given already stays as it is.
void analyse_spectrum(Analysis *analysis, MassPoint *point);
// `points` go from the heaviest mass down, and are rearranged.
void analyse_critical_mass(Analysis *analysis, MassPoint *points, int count);

// Why the singlet has no mass at this m0, or NULL.
const char *reason_against_singlet(const AnalysisOptions *options, double mass);
// Adds g sqrt(N / pi) for comparison, if the singlet was measured.
void add_continuum_singlet(Analysis *analysis);
// Extrapolates to a PCAC mass of 0. The PCAC estimates must all have the same count.
// `points` is empty, with room for all.
void analyse_massless_singlet(Analysis *analysis, MassPoint *all, int count, Points points);

// False after a failure or a stop.
bool analysis_goes_on(Analysis *analysis);
// Why there are no averages at this mass, or NULL.
const char *reason_at(Analysis *analysis, double mass);
#define FAILED_MEASUREMENT "a measurement failed or is missing or D is singular on some fields"

// These add to the results, and return what results_add does. `mass` and `exact` may be NaN.
// If the data cannot support the estimate, its value becomes NaN and the result says why.
Result *add_result(Analysis *analysis, const char *name, double mass, Estimate *estimate,
                   double exact);
Result *add_no_result(Analysis *analysis, const char *name, double mass, double exact,
                      const char *reason);
// A number without an error.
Result *add_figure(Analysis *analysis, const char *name, double mass, double value);
Result *add_detail(Analysis *analysis, const char *name, double mass, double value, double error);

// `systematic` is the part of the error that comes from the choice of the fit, or NaN. False if the
// result has no value.
bool add_fitted(Analysis *analysis, const char *name, double mass, Estimate *estimate,
                double chi2_per_dof, double systematic);
// `fit` has given the result `name`. This adds that of a correlated fit, if the points allow one.
void add_correlated(Analysis *analysis, const char *name, Fit fit, Points points);
void add_average(Analysis *analysis, const char *name, double mass, int time,
                 const Estimate *estimate, double exact);
// The mean as a result if the series has one time, and as averages if it has more.
void add_means(Analysis *analysis, const Series *series, bool is_detail);
#define add_warning(analysis, ...)                                                                 \
    text_add(&(analysis)->results->warnings, "%s\n", phrase(__VA_ARGS__).text)

#endif
