// The critical mass: where the pion's mass and the PCAC mass vanish.
#include "analysis/parts.h"

#include <math.h>
#include <stdio.h>

// A difference of so many errors is taken to be real.
#define SIGNIFICANT 3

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
        const bool is_sound = !point->is_exceptional && isfinite(point->pion_squared.value);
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
        if (!points[i].is_exceptional && isfinite(points[i].pion_squared.value)) {
            configs = MAXIMUM(configs, points[i].pion_squared.count);
            points[kept++] = points[i];
        }
    for (int i = 0; kept >= 2 && i < kept; i++) {
        add_detail(analysis, "pion_mass_squared", points[i].mass, points[i].pion_squared.value,
                   error_of(&points[i].pion_squared));
        estimate_extend(&points[i].pion_squared, configs);
        if (points[i].pcac.count > 0)
            estimate_extend(&points[i].pcac, configs);
    }
    return kept;
}

// The names of the results for one of the quantities that vanish at the critical mass.
typedef struct {
    const char *root, *curve;
} Names;

typedef struct {
    double value, error;
    double systematic; // how far the choice of the fit's form moves it
} Root;

// False unless the best line rises with m0.
static bool fit_line(Analysis *analysis, Points points, Fit *line) {
    *line = (Fit){root_model, 2, .parameters[SLOPE] = 1};
    return fit_unweighted(line, points, &analysis->estimate, analysis->error) &&
           line->parameters[SLOPE] > 0;
}

// A parabola only describes masses near the critical one, so it gets the lighter half of them.
static Points lighter_points(Points points) {
    const int count = MINIMUM(points.count, MAXIMUM(FEWEST_FOR_PARABOLA, (points.count + 1) / 2));
    const int skipped = points.count - count;
    return (Points){count, points.x + skipped, points.y + skipped};
}

// False unless the points are clearly curved, and the parabola reaches zero below them.
static bool fit_parabola(Analysis *analysis, Points points, const Fit *line, Fit *parabola) {
    *parabola = *line;
    parabola->parameter_count = 3;
    return fit_unweighted(parabola, points, &analysis->estimate, analysis->error) &&
           fabs(parabola->parameters[CURVATURE]) > SIGNIFICANT * parabola->errors[CURVATURE] &&
           parabola->parameters[SLOPE] > 0 &&
           parabola->parameters[ROOT] < points.x[points.count - 1];
}

static void add_curve(Analysis *analysis, const char *name, const Fit *fit, double heaviest) {
    const double root = fit->parameters[ROOT];
    for (int i = 0; i <= CURVE_STEPS; i++) {
        const double mass = root + (heaviest - root) * i / CURVE_STEPS;
        double derivatives[MOST_PARAMETERS];
        const double value = root_model(mass, fit->parameters, derivatives);
        results_add_average(analysis->results, name, (Average){"", mass, 0, value, NAN, NAN},
                            analysis->error);
    }
}

static void add_about_root(Analysis *analysis, const char *root, const char *suffix, double value,
                           double error) {
    char name[RESULT_NAME_CAPACITY];
    snprintf(name, sizeof name, "%s_%s", root, suffix);
    add_detail(analysis, name, NAN, value, error);
}

static Root add_root(Analysis *analysis, Names names, Points all) {
    Fit line;
    Fit parabola;
    if (!fit_line(analysis, all, &line)) {
        add_warning(analysis, "there is no %s, because the fitted values do not fall with m0",
                    names.root);
        return (Root){NAN, NAN, NAN};
    }
    const bool is_curved = fit_parabola(analysis, lighter_points(all), &line, &parabola);
    const Points points = is_curved ? lighter_points(all) : all;
    Fit fit = is_curved ? parabola : line;
    // The estimate may be that of a parabola which was turned down, so the chosen fit is made
    // again.
    fit_unweighted(&fit, points, &analysis->estimate, analysis->error);
    add_result(analysis, names.root, NAN, &analysis->estimate, NAN);
    add_goodness(analysis, fit, points);
    add_curve(analysis, names.curve, &fit, points.x[0]);
    add_about_root(analysis, names.root, "linear", line.parameters[ROOT], line.errors[ROOT]);

    Root root = {fit.parameters[ROOT], fit.errors[ROOT], 0};
    if (is_curved && fit_line(analysis, points, &line)) {
        root.systematic = fabs(root.value - line.parameters[ROOT]);
        add_about_root(analysis, names.root, "systematic", root.systematic, NAN);
    }
    return root;
}

// `values` has room for the pion's and the PCAC estimates.
static void extrapolate(Analysis *analysis, const MassPoint *points, int count, double *masses,
                        Estimate *values) {
    bool has_pcac = true;
    for (int i = 0; i < count; i++) {
        masses[i] = points[i].mass;
        values[i] = points[i].pion_squared;
        values[count + i] = points[i].pcac;
        has_pcac &= points[i].pcac.count > 0;
    }
    Root pion = {NAN, NAN, NAN};
    if (pion_vanishes(analysis))
        pion = add_root(analysis, (Names){"critical_mass", "critical_curve_pion"},
                        (Points){count, masses, values});
    if (!has_pcac)
        return;
    const Root pcac = add_root(analysis, (Names){"critical_mass_pcac", "critical_curve_pcac"},
                               (Points){count, masses, values + count});
    const double difference = fabs(pion.value - pcac.value);
    if (difference > SIGNIFICANT * (pion.error + pcac.error) + pion.systematic + pcac.systematic)
        add_warning(analysis,
                    "the two critical masses differ by %.2g, far more than their errors, so take "
                    "that as the uncertainty; %s",
                    difference,
                    count < 3 ? "with three masses or more the fits can follow a curve"
                              : "lighter masses or a larger lattice would bring them closer");
}

void analyse_critical_mass(Analysis *analysis, MassPoint *points, int count) {
    if (analysis->options->critical_point == CRITICAL_MASS_IS_ZERO)
        return;
    const int usable = keep_usable(analysis, points, count);
    if (usable < 2)
        return;
    double *masses = allocate((size_t)usable, sizeof *masses, analysis->error);
    Estimate *values = allocate(2 * (size_t)usable, sizeof *values, analysis->error);
    if (masses && values)
        extrapolate(analysis, points, usable, masses, values);
    free(values);
    free(masses);
    // Only with reweighting does the sea's mass change from point to point.
    if (analysis->options->weight_power > 0)
        analyse_massless_singlet(analysis, points, usable);
}
