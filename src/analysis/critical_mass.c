// The critical mass: where the pion's mass and the PCAC mass vanish.
#include "analysis/parts.h"

#include <math.h>

// A difference of so many errors is taken to be real.
#define SIGNIFICANT 3

static double error_of(const Estimate *estimate) {
    return estimate_uncertainty(estimate).error;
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
    const int above = count_above_critical(analysis, points, count);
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

typedef struct {
    double value, error;
} Root;

static Root add_root(Analysis *analysis, const char *name, int count, const double *masses,
                     const Estimate *values) {
    Estimate *root = &analysis->estimate;
    if (line_root(root, count, masses, values) > 0)
        return (Root){root->value, add_result(analysis, name, NAN, root, NAN).error};
    add_warning(analysis, "there is no %s, because the fitted values do not fall with m0", name);
    return (Root){NAN, NAN};
}

static void extrapolate(Analysis *analysis, const MassPoint *points, int count, double *masses,
                        Estimate *values) {
    bool has_pcac = true;
    for (int i = 0; i < count; i++) {
        masses[i] = points[i].mass;
        values[i] = points[i].pion_squared;
        values[count + i] = points[i].pcac;
        has_pcac &= points[i].pcac.count > 0;
    }
    const Root pion = add_root(analysis, "critical_mass", count, masses, values);
    if (!has_pcac)
        return;
    const Root pcac = add_root(analysis, "critical_mass_pcac", count, masses, values + count);
    if (fabs(pion.value - pcac.value) > SIGNIFICANT * (pion.error + pcac.error))
        add_warning(analysis,
                    "the two critical masses differ by %.2g, far more than their statistical "
                    "errors, so straight lines do not describe these masses; take that as the "
                    "uncertainty",
                    fabs(pion.value - pcac.value));
}

void analyse_critical_mass(Analysis *analysis, MassPoint *points, int count) {
    const int usable = keep_usable(analysis, points, count);
    if (usable < 2)
        return;
    double *masses = allocate((size_t)usable, sizeof *masses, analysis->error);
    Estimate *values = allocate(2 * (size_t)usable, sizeof *values, analysis->error);
    if (masses && values)
        extrapolate(analysis, points, usable, masses, values);
    free(values);
    free(masses);
}
