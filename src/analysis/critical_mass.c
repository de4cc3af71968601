// The critical mass: where the pion's mass and the PCAC mass vanish.
//
// The PCAC mass and the squared pion mass are each extrapolated in m0, by unweighted fits. A
// parabola goes through the lighter half of the masses, and gives the result if its curvature is
// significant. Otherwise a line through all masses does. The error includes how far the zero would
// move with one more power of the mass, and for the pion at least its distance from the PCAC
// estimate.
//
// A mass lies past the critical one if the PCAC mass is negative there, or the pion has become
// heavier again. It and all below it are left out.
#include "analysis/parts.h"

#include <math.h>

// A difference of so many errors is taken to be real.
#define SIGNIFICANT 3
// Above this chi^2 per degree of freedom, a line does not describe the points.
#define NO_LINE 25

enum { FEWEST_FOR_PARABOLA = 4, CURVE_STEPS = 20 };

static double error_of(const Estimate *estimate) {
    return estimate_uncertainty(estimate).error;
}

static bool pion_vanishes(const Analysis *analysis) {
    return analysis->options->critical_point == PION_AND_PCAC_VANISH;
}

// The pion gets heavier again on the far side of the critical mass.
static bool is_heavier(const MassPoint *point, const MassPoint *other) {
    return point->pion_squared.value - other->pion_squared.value >
           SIGNIFICANT * hypot(error_of(&point->pion_squared), error_of(&other->pion_squared));
}

// How many of the heaviest masses lie above the critical one, for all that the data shows.
static int count_above_critical(Analysis *analysis, const MassPoint *points, int count) {
    const MassPoint *lightest_pion = NULL;
    for (int i = 0; i < count; i++) {
        const MassPoint *point = &points[i];
        const bool is_sound = isfinite(point->pion_squared.value);
        const bool is_negative = point->pcac.value <= 0;
        if (is_negative || (is_sound && lightest_pion && is_heavier(point, lightest_pion))) {
            add_warning(analysis, "m0 = %s lies past the critical mass, because %s there%s",
                        numeral(point->mass).text,
                        is_negative ? "the PCAC mass is negative" : "the pion is heavier again",
                        count == 1       ? ""
                        : i + 1 == count ? "; it is left out of the fit of the critical mass"
                                         : "; it and all masses below it are left out of the fit "
                                           "of the critical mass");
            return i;
        }
        if (is_sound &&
            !(lightest_pion && lightest_pion->pion_squared.value < point->pion_squared.value))
            lightest_pion = point;
    }
    return count;
}

// Moves the points that can be fitted to the front, and returns how many they are.
static int keep_usable(Analysis *analysis, MassPoint *points, int count) {
    // A twist makes the PCAC mass pass smoothly through zero, so masses on both sides count.
    const int above =
        pion_vanishes(analysis) ? count_above_critical(analysis, points, count) : count;
    int kept = 0;
    size_t configs = 0;
    for (int i = 0; i < above; i++)
        if (isfinite((points[i].lacks_pion ? points[i].pcac : points[i].pion_squared).value)) {
            configs = MAXIMUM(configs, MAXIMUM(points[i].pion_squared.count, points[i].pcac.count));
            points[kept++] = points[i];
        }
    for (int i = 0; kept >= 2 && i < kept; i++) {
        if (isfinite(points[i].pcac.value))
            estimate_extend(&points[i].pcac, configs);
        if (points[i].lacks_pion)
            continue;
        add_detail(analysis, "pion_mass_squared", points[i].mass, points[i].pion_squared.value,
                   error_of(&points[i].pion_squared));
        estimate_extend(&points[i].pion_squared, configs);
    }
    return kept;
}

// The names of the results for one of the quantities that vanish at the critical mass.
typedef struct {
    const char *root, *linear, *curve;
} Names;

// A parabola only describes masses near the critical one, so it gets the lighter half of them.
static Points lighter_points(Points points) {
    const int count = MINIMUM(points.count, MAXIMUM(FEWEST_FOR_PARABOLA, (points.count + 1) / 2));
    const int skipped = points.count - count;
    return (Points){count, points.x + skipped, points.y + skipped};
}

static void add_curve(Analysis *analysis, const char *name, const Fit *fit, double heaviest) {
    for (int i = 0; i <= CURVE_STEPS; i++) {
        const double mass = fit->result + (heaviest - fit->result) * i / CURVE_STEPS;
        results_add_average(analysis->results, name,
                            (Average){"", mass, 0, fit_at(fit, mass), NAN, NAN}, analysis->error);
    }
}

typedef struct {
    Fit line, chosen; // the line goes through all points; the result is NaN if there is no fit
    Points points;    // of the chosen fit
    double model_error;
} Extrapolation;

// The chosen fit is a parabola if the points are clearly curved, and otherwise the line. The error
// of that choice is how far the root would move with one more power of the distance d from it.
// Where the points cannot tell, that power's coefficient is taken to be 1/2, as for free fermions,
// whose pole mass is log(1 + d).
static Extrapolation extrapolate(Analysis *analysis, Points all) {
    Fit line = {2, .seeks_root = true};
    if (!fit_unweighted(&line, all, &analysis->estimate, analysis->error))
        return (Extrapolation){.points = all, .chosen.result = NAN};
    Fit parabola = {3, .seeks_root = true};
    const Points lighter = lighter_points(all);
    // Where the pion vanishes, the parabola must reach zero below the points.
    const bool has_parabola =
        fit_unweighted(&parabola, lighter, &analysis->estimate, analysis->error) &&
        (parabola.result < all.x[all.count - 1] || !pion_vanishes(analysis));
    const bool is_curved =
        has_parabola && fabs(parabola.coefficients[2]) > SIGNIFICANT * parabola.errors[2];
    Extrapolation e = {line, is_curved ? parabola : line, .points = is_curved ? lighter : all};
    const double root = e.chosen.result;
    const double nearest = fabs(e.points.x[e.points.count - 1] - root);
    const double furthest = fabs(e.points.x[0] - root);
    e.model_error = nearest * furthest / 2 * (is_curved ? (nearest + furthest) / 2 : 1);
    if (has_parabola && !is_curved)
        e.model_error = fmin(e.model_error, fabs(parabola.result - root));
    return e;
}

static void add_root(Analysis *analysis, Names names, Extrapolation e, double systematic) {
    const bool is_bent = e.chosen.terms == 2 && e.chosen.chi2_per_dof > NO_LINE;
    if (isnan(e.chosen.result) || is_bent) {
        add_no_result(
            analysis, names.root, NAN, NAN,
            e.points.count < 2 ? "it needs two fitted masses above the critical one"
            : is_bent ? "neither a line nor a parabola leads the values to zero; add lighter masses"
                      : "the fitted values do not fall with m0");
        return;
    }
    Estimate *root = &analysis->estimate;
    fit_unweighted(&e.chosen, e.points, root, analysis->error);
    estimate_set_error(root, hypot(e.chosen.error, systematic));
    if (!add_fitted(analysis, names.root, NAN, root, e.chosen.chi2_per_dof, systematic))
        return;
    add_correlated(analysis, names.root, e.chosen, e.points);
    add_curve(analysis, names.curve, &e.chosen, e.points.x[0]);
    add_detail(analysis, names.linear, NAN, e.line.result, e.line.error);
}

// `masses` and `values` have room for the pion's and the PCAC points.
static void add_limits(Analysis *analysis, MassPoint *points, int count, double *masses,
                       Estimate *values) {
    Points pions = {0, masses, values};
    Points quarks = {0, masses + count, values + count};
    for (const MassPoint *p = points; p < points + count; p++) {
        pions.x[pions.count] = quarks.x[quarks.count] = p->mass;
        pions.y[pions.count] = p->pion_squared;
        pions.count += !p->lacks_pion;
        quarks.y[quarks.count] = p->pcac;
        quarks.count += isfinite(p->pcac.value) != 0;
    }
    const Extrapolation pcac = extrapolate(analysis, quarks);
    // The squared pion mass is no polynomial in the quark mass, whereas the PCAC mass nearly is.
    if (pion_vanishes(analysis) && !points->lacks_pion) {
        const Extrapolation pion = extrapolate(analysis, pions);
        add_root(analysis, (Names){"critical_mass", "critical_mass_linear", "critical_curve_pion"},
                 pion, fmax(pion.model_error, fabs(pion.chosen.result - pcac.chosen.result)));
    }
    add_root(analysis,
             (Names){"critical_mass_pcac", "critical_mass_pcac_linear", "critical_curve_pcac"},
             pcac, pcac.model_error);
    // Only with reweighting does the sea's mass change from point to point.
    if (analysis->options->weight_power > 0)
        analyse_massless_singlet(analysis, points, count, (Points){0, masses, values});
}

void analyse_critical_mass(Analysis *analysis, MassPoint *points, int count) {
    if (analysis->options->critical_point == CRITICAL_MASS_IS_ZERO)
        return;
    const int usable = keep_usable(analysis, points, count);
    if (count < 2)
        return;
    double *masses = allocate(2 * (size_t)count, sizeof *masses, analysis->error);
    Estimate *values = allocate(2 * (size_t)count, sizeof *values, analysis->error);
    if (masses && values)
        add_limits(analysis, points, usable, masses, values);
    free(values);
    free(masses);
}
