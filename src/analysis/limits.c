#include "analysis/limits.h"

#include "base/memory.h"
#include "base/sort.h"
#include "base/text.h"

#include <float.h>
#include <math.h>
#include <string.h>

// In units of g. The series in the quark mass should converge up to about the singlet's mass.
#define NATURAL_MASS 0.5
// One flavour's susceptibility is near 1 / (1 / (m Sigma) + 4 pi^2), which bends at this mass.
#define SCREENING_MASS 0.16
// A massless limit needs a point below this.
#define LIGHT_MASS 0.25
// The fits are reported this share beyond the lightest and the heaviest point.
#define MARGIN 0.1
// In units of 1 / g. Narrower lattices must agree in their widths up to the factor.
#define WIDE 10
#define SAME_WIDTH 1.3
#define MOST_POINTS 256
enum { MOST_MASS_STEPS = 12, CURVE_STEPS = 10 };

static const char *const flaws[FLAW_COUNT] = {
    [NO_QUARK_MASS] = "it needs a positive quark mass; measure pcac or mesons at the sea's mass",
    [NARROW_FOR_PION] = "the lattice is narrower than " SPELL(WIDE_FOR_PION) " / pion_mass",
    [SUPERSEDED] = "another point has this mass on a larger lattice or on the same fields"};

static int compare(double a, double b) {
    return isnan(a) || isnan(b) ? !isnan(a) - !isnan(b) : compare_reals(&a, &b);
}

static int compare_quantities(const LimitPoint *a, const LimitPoint *b) {
    int order = strcmp(a->scaled.quantity->name, b->scaled.quantity->name);
    order = order ? order : strcmp(a->run.discretisation, b->run.discretisation);
    order = order ? order : a->run.flavours - b->run.flavours;
    order = order ? order : compare(a->scaled.theta, b->scaled.theta);
    return order ? order : isnan(a->scaled.m0) - isnan(b->scaled.m0);
}

static int compare_betas(const LimitPoint *a, const LimitPoint *b) {
    const int order = compare_quantities(a, b);
    return order ? order : compare(a->run.beta, b->run.beta);
}

static int compare_masses(const LimitPoint *a, const LimitPoint *b) {
    int order = compare_betas(a, b);
    order = order ? order : compare(a->scaled.m0, b->scaled.m0);
    return order ? order : compare(a->run.twist, b->run.twist);
}

static int compare_sizes(const LimitRun *a, const LimitRun *b) {
    return a->nx != b->nx ? b->nx - a->nx : b->ny - a->ny;
}

// At one mass, the best point comes first.
static int compare_points(const void *first, const void *second) {
    const LimitPoint *a = first;
    const LimitPoint *b = second;
    int order = compare_masses(a, b);
    order = order ? order : (int)a->scaled.flaw - (int)b->scaled.flaw;
    order = order ? order : compare_sizes(&a->run, &b->run);
    order =
        order ? order : (a->run.ensemble > b->run.ensemble) - (a->run.ensemble < b->run.ensemble);
    return order ? order : compare(noisy_error(&a->scaled.value), noisy_error(&b->scaled.value));
}

typedef struct {
    LimitPoint *begin, *end;
} Range;

// The points from `begin` on that compare equal to it.
static Range next_range(LimitPoint *begin, const LimitPoint *end,
                        int (*differ)(const LimitPoint *, const LimitPoint *)) {
    Range range = {begin, begin};
    while (range.end < end && !differ(begin, range.end))
        range.end++;
    return range;
}

#define FOR_EACH_RANGE(range, all, differ)                                                         \
    for (Range range = next_range((all).begin, (all).end, differ); (range).begin < (all).end;      \
         (range) = next_range((range).end, (all).end, differ))

// Runs on other fields are pooled.
static void mark_superseded(Range all) {
    FOR_EACH_RANGE(mass, all, compare_masses) {
        for (LimitPoint *p = mass.begin + 1; p < mass.end; p++)
            if (!p->scaled.flaw &&
                (compare_sizes(&p->run, &mass.begin->run) || p->run.ensemble == p[-1].run.ensemble))
                p->scaled.flaw = SUPERSEDED;
    }
}

// What the usable points of a range cover. The masses are in units of g.
typedef struct {
    int count, betas;
    bool has_slope; // Some beta has two masses.
    double lightest, heaviest, coarsest;
    double narrowest, widest; // among the betas, each at its widest lattice, in units of 1 / g
} Span;

static Span span_of(Range range) {
    Span span = {.lightest = INFINITY, .narrowest = INFINITY};
    FOR_EACH_RANGE(beta, range, compare_betas) {
        const LimitPoint *first = NULL;
        double width = 0;
        for (const LimitPoint *p = beta.begin; p < beta.end; p++) {
            if (p->scaled.flaw)
                continue;
            first = first ? first : p;
            span.count++;
            span.has_slope |= compare_masses(first, p) != 0;
            span.lightest = fmin(span.lightest, p->scaled.quark_mass.value);
            span.heaviest = fmax(span.heaviest, p->scaled.quark_mass.value);
            span.coarsest = fmax(span.coarsest, p->run.coupling);
            width = fmax(width, p->run.nx * p->run.coupling);
        }
        span.betas += first != NULL;
        span.narrowest = first ? fmin(span.narrowest, width) : span.narrowest;
        span.widest = fmax(span.widest, width);
    }
    return span;
}

// The points of one quantity, or of one beta among them, and their fit.
typedef struct {
    Range range;
    Span span;
    double mass_unit, mass_power;
    Expansion expansion;
} Series;

static double u_of(const Series *s, double mass) {
    if (s->range.begin->scaled.quantity->saturates)
        return 1 - 1 / (1 + pow(mass / SCREENING_MASS, s->mass_power));
    return pow(mass / s->mass_unit, s->mass_power);
}

static double v_of(const Series *s, double coupling) {
    return pow(coupling, s->range.begin->run.artefact_power);
}

// Returns why there is no fit, or NULL.
static const char *fit_series(Series *s, Error *error) {
    const LimitRun *run = &s->range.begin->run;
    const Quantity *q = s->range.begin->scaled.quantity;
    if (s->span.count > MOST_POINTS)
        return "a fit takes at most " SPELL(MOST_POINTS) " points";
    // The bare mass is a series in the quark mass in lattice units.
    s->mass_unit =
        fmax(q->limits == MASSLESS_ONLY ? 1 / run->coupling : NATURAL_MASS, s->span.heaviest);
    s->mass_power = run->flavours > 1 && q->pion_power > 0
                        ? q->pion_power * run->flavours / (run->flavours + 1.0)
                        : 1;
    ExpansionPoint *points = allocate((size_t)s->span.count, sizeof *points, error);
    ExpansionPoint *next = points;
    for (const LimitPoint *p = s->range.begin; points && p < s->range.end; p++) {
        if (p->scaled.flaw)
            continue;
        const double mass = p->scaled.quark_mass.value;
        *next = (ExpansionPoint){p->scaled.value, p->scaled.quark_mass, v_of(s, p->run.coupling),
                                 p->run.ensemble};
        if (mass > 0)
            noisy_transform(&next->u, u_of(s, mass),
                            (u_of(s, 1.001 * mass) - u_of(s, mass)) / (0.001 * mass));
        next++;
    }
    const bool is_found =
        points && expansion_fit(&s->expansion, points, s->span.count, s->span.has_slope, error);
    free(points);
    return is_found ? NULL : "the points do not fix the slopes";
}

// The condensate has been corrected for its volume, and a quantity that needs wide lattices
// has no points on others.
static const char *reason_against_continuum(const Series *s) {
    const Quantity *q = s->range.begin->scaled.quantity;
    if (q == quantity_at(MASSLESS_CONDENSATE) || q->needs_wide_lattice ||
        s->span.narrowest >= WIDE || s->span.widest <= SAME_WIDTH * s->span.narrowest)
        return NULL;
    return "the betas differ in their volumes; let the lattice grow like sqrt(beta)";
}

static void add_fit_at(LimitList *limits, const Series *s, Limit limit, Error *error) {
    const double u = u_of(s, limit.quark_mass);
    const Scaled *scaled = &limit.point->scaled;
    const int flavours = limit.point->run.flavours;
    if (!limit.reason) {
        limit.y = expansion_at(&s->expansion, u, v_of(s, limit.coupling));
        limit.chi2_per_dof = s->expansion.chi2_per_dof;
    }
    if (limit.kind == IN_CONTINUUM && u == 0 && scaled->quantity->exact &&
        (flavours > 0 || isnan(scaled->m0)))
        limit.exact = scaled->quantity->exact(flavours, scaled->theta);
    APPEND(limits, error, limit);
    for (int i = 0; limit.kind == IN_CONTINUUM && !limit.reason && i <= CURVE_STEPS; i++) {
        const double coupling = s->span.coarsest * i / CURVE_STEPS;
        APPEND(limits, error,
               (Limit){ON_CURVE, limit.point, coupling, limit.quark_mass,
                       expansion_at(&s->expansion, u, v_of(s, coupling)), NAN, NAN, NULL});
    }
}

// Adds the fit at each multiple of `step` that the points cover.
static void add_fit(LimitList *limits, Range range, LimitKind kind, double step, Error *error) {
    Series s = {range, .span = span_of(range)};
    const Limits has = range.begin->scaled.quantity->limits;
    if (kind == AT_BETA ? !s.span.has_slope : s.span.betas < 2)
        return;
    const char *reason = fit_series(&s, error);
    if (kind == IN_CONTINUUM && !reason)
        reason = reason_against_continuum(&s);
    const bool reaches_zero = has == MASSLESS_ONLY || (has == BOTH_LIMITS && s.span.has_slope &&
                                                       s.span.lightest <= LIGHT_MASS);
    const int first = reaches_zero ? 0 : (int)ceil((1 - MARGIN) * s.span.lightest / step);
    const int last = has == MASSLESS_ONLY ? 0 : (int)(s.span.heaviest / step * (1 + MARGIN));
    const double coupling = kind == AT_BETA ? range.begin->run.coupling : 0;
    for (int i = first; i <= last; i++)
        add_fit_at(
            limits, &s,
            (Limit){kind, range.begin, coupling, i * step, {NAN, NAN, NAN}, NAN, NAN, reason},
            error);
}

static void add_quantity(LimitList *limits, Range range, Error *error) {
    const Limits has = range.begin->scaled.quantity->limits;
    for (const LimitPoint *p = range.begin; has != MASSLESS_ONLY && p < range.end; p++) {
        const Extrapolated y = {p->scaled.value.value, noisy_error(&p->scaled.value), NAN};
        APPEND(limits, error,
               (Limit){MEASURED, p, p->run.coupling, p->scaled.quark_mass.value, y, NAN, NAN,
                       flaws[p->scaled.flaw]});
    }
    if (has == NO_LIMIT)
        return;
    // A power of two meets the masses that the literature quotes, such as m / g = 0.125.
    const double heaviest = span_of(range).heaviest;
    const double step = heaviest > DBL_MIN ? exp2(ceil(log2(heaviest / MOST_MASS_STEPS))) : 1;
    FOR_EACH_RANGE(beta, range, compare_betas) {
        add_fit(limits, beta, AT_BETA, step, error);
    }
    if (has != MASSLESS_ONLY)
        add_fit(limits, range, IN_CONTINUUM, step, error);
}

bool take_limits(LimitPoint *points, size_t count, LimitList *limits, Error *error) {
    if (count == 0)
        return true;
    const Range all = {points, points + count};
    qsort(points, count, sizeof *points, compare_points);
    mark_superseded(all);
    FOR_EACH_RANGE(quantity, all, compare_quantities) {
        add_quantity(limits, quantity, error);
    }
    return !error->failed;
}
