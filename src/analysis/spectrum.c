// The levels in each channel of the observable mesons, and the particles that they belong to.
// A channel's operators are combined by the generalised eigenvalue problem between its first two
// times (gevp.h), and each combination is then fitted like any mass (channel.h).
#include "analysis/channel.h"
#include "analysis/meson_matrices.h"

#include <math.h>

// The factors of D are exact to about this.
#define ROUNDING 1e-15
#define NO_PION "one flavour has no pion"

// Channels that show the same particle are adjacent.
enum {
    PSEUDOSCALAR,
    VECTOR,
    SCALAR,
    ELECTRIC,
    SINGLET_VECTOR,
    SINGLET_PSEUDOSCALAR,
    SINGLET_SCALAR,
    CHANNELS
};

static const MesonChannel channels[CHANNELS] = {
    {"pseudoscalar", .gamma = "pseudoscalar"},
    {"vector", .gamma = "vector"},
    {"scalar", "scalar", .has_constant = true},
    {"electric", NULL, -1, .has_electric_field = true, .is_controlled = true},
    {"singlet_vector", "vector", 1, .is_controlled = true},
    {"singlet_pseudoscalar", "pseudoscalar", -1, .has_electric_field = true, .is_controlled = true,
     .has_constant = true},
    {"singlet_scalar", "scalar", 1, .has_constant = true, .has_vacuum = true}};

typedef struct {
    Estimate energy; // NaN if it has no value
    double error, systematic;
    const char *reason;
} Level;

typedef struct {
    Analysis *analysis;
    double m0;
    MesonMatrices matrices;
    Channel channel;
    Level ground[CHANNELS];
    Estimate *pion, *eta, *sigma, *spare;
} Spectrum;

static bool has_pions(const Spectrum *s) {
    return s->analysis->options->flavours != 1;
}

static bool is_measured(const Spectrum *s, const char *name) {
    return dataset_find(s->analysis->data, name, s->m0);
}

static Phrase row_name(const Spectrum *s, const char *stem, const char *at_rest,
                       const char *moving) {
    return s->matrices.k == 0 ? phrase("%s_%s", stem, at_rest)
                              : phrase("%s_%s_k%d", stem, moving, s->matrices.k);
}

// Why the channel holds no states with these fermions, or NULL.
static const char *reason_against(const Spectrum *s, int place) {
    const AnalysisOptions *options = s->analysis->options;
    const char *without_singlet = reason_against_singlet(options, s->m0);
    if (channels[place].loop_sign != 0)
        return without_singlet;
    if (!has_pions(s))
        return NO_PION;
    if (place == VECTOR && options->critical_point == PCAC_VANISHES)
        return "a twist mixes the axial current with the vector current";
    // The scalar decays into a pion and a singlet, whose double pole makes it negative.
    return place == SCALAR && options->beta > 0 ? without_singlet : NULL;
}

// The effective values before `end` become averages, under the name of their fit.
static void add_fit(Channel *c, const char *name, int end, Estimate *value) {
    for (int t = c->window.first; t < end; t++)
        add_average(c->analysis, name, c->m0, t, &c->effective[t], NAN);
    channel_add_plateau(c, name, value);
}

// Fits the level 0 or 1 of the matrix in hand. The summary leaves its rows out.
static void add_level(Spectrum *s, int place, const Eigenvectors *v, int number, Level *level) {
    Analysis *analysis = s->analysis;
    Results *results = analysis->results;
    Channel *c = &s->channel;
    const char *kind = number == 0 ? "energy" : "excited";
    const Phrase name = row_name(s, channels[place].name, kind, kind);
    const size_t row = results->result_count;
    if (number > 0 && (s->ground[place].reason || v->count <= number)) {
        add_no_result(analysis, name.text, s->m0, NAN,
                      s->ground[place].reason
                          ? "the level below it has no value"
                          : "no second state stands out from the noise; use more configurations");
    } else {
        gevp_project(&s->matrices.matrix, v, number, &c->correlator);
        c->is_crowded = number > 0 || place == SCALAR || place == SINGLET_SCALAR;
        c->has_prior = c->is_crowded && number == 0;
        channel_scan(c, NULL,
                     c->is_singlet ? analysis->options->singlet_window : analysis->options->window);
        add_fit(c, name.text, correlator_last_time(&c->correlator), &level->energy);
    }
    for (size_t i = row; i < results->result_count; i++)
        results->results[i].is_detail = true;
    if (row < results->result_count)
        *level = (Level){level->energy, results->results[row].uncertainty.error, c->systematic,
                         results->results[row].reason};
}

// With the vector channel's ground state in hand. The local current creates that state with the
// correlator F^2 m (exp(-m t) + exp(-m (ny - t))), which is C_local,0(t)^2 / C_0,0(t).
static void add_decay_constant(Spectrum *s, const Eigenvectors *v) {
    Channel *c = &s->channel;
    Estimate *mixed = &s->analysis->term;
    const double middle = c->correlator.ny / 2.0;
    for (int t = c->window.first; t < c->end; t++) {
        const Estimate *ground = &c->correlator.at[t];
        Estimate *f = &c->effective[t];
        const double m = f->value;
        gevp_element(&s->matrices.matrix, &(Combination){{1}}, v->vectors, t, mixed);
        const double square = pow(mixed->value, 2) / ground->value / (2 * m) *
                              exp(m * middle - log_state(&c->correlator, m, t));
        // The deviations of log F^2 come first.
        estimate_scale(f, middle - 1 / m - (middle - t) * tanh(m * (middle - t)));
        estimate_add(f, 2 / mixed->value, mixed);
        estimate_add(f, -1 / ground->value, ground);
        estimate_transform(f, sqrt(square), sqrt(square) / 2);
    }
    add_fit(c, "pion_decay_constant", c->end, s->spare);
}

static void analyse_channel(Spectrum *s, int place) {
    const MesonChannel *channel = &channels[place];
    CorrelatorMatrix *matrix = &s->matrices.matrix;
    Level *ground = &s->ground[place];
    const bool is_at_rest = s->matrices.k == 0;
    ground->energy.value = NAN;
    ground->reason = reason_against(s, place);
    if (!ground->reason && !meson_matrices_find(&s->matrices, channel))
        ground->reason = "it needs loops that are not measured for twisted fermions";
    if (ground->reason)
        return;
    Channel *c = &s->channel;
    const int ny = c->correlator.ny;
    c->is_singlet = channel->loop_sign != 0;
    c->series = channel->gamma ? dataset_find(s->analysis->data,
                                              phrase("meson_%s", channel->gamma).text, s->m0)
                               : NULL;
    // The electric field on both sides of a slice touches that of the next slice.
    c->earliest = 1 + (channel->gamma && channel->has_electric_field);
    for (int t = 0; c->is_singlet && is_at_rest && t < ny; t++)
        add_average(s->analysis, channel->name, s->m0, t, &matrix->pairs->at[MINIMUM(t, ny - t)],
                    NAN);
    // Non-compact fields have no net flux, which adds a constant for the electric field too.
    const bool has_constant =
        channel->has_constant || (place == ELECTRIC && !s->analysis->options->is_compact);
    for (int pair = 0; has_constant && is_at_rest && pair < pair_of(matrix->size, 0); pair++)
        correlator_take_differences(&matrix->pairs[pair]);
    const Eigenvectors v = gevp_solve(matrix, c->earliest, &s->analysis->estimate);
    add_level(s, place, &v, 0, ground);
    if (place == VECTOR && is_at_rest)
        add_decay_constant(s, &v);
    if (matrix->size > 1)
        add_level(s, place, &v, 1, &(Level){.energy = *s->spare});
}

static double weight_of(const Level *level) {
    return pow(fmax(level->error, ROUNDING), -2);
}

// A particle's energy is the mean over the channels that show it, weighted by their errors. The
// deviations keep their correlations. If they disagree, the error grows by sqrt(chi^2 / dof).
static void add_particle(Spectrum *s, const char *particle, int first, int last, Estimate *mean) {
    const Phrase name = row_name(s, particle, "mass", "energy");
    const Level *levels[CHANNELS];
    int count = 0;
    double total = 0;
    for (const Level *level = &s->ground[first]; level <= &s->ground[last]; level++)
        if (!level->reason)
            total += weight_of(levels[count++] = level);
    if (count == 0) {
        add_no_result(s->analysis, name.text, s->m0, NAN, s->ground[first].reason);
        mean->value = NAN;
        return;
    }
    estimate_clear(mean, levels[0]->energy.count);
    double systematic = 0;
    for (int i = 0; i < count; i++) {
        estimate_add(mean, weight_of(levels[i]) / total, &levels[i]->energy);
        systematic += weight_of(levels[i]) / total * levels[i]->systematic;
    }
    double chi2 = 0;
    for (int i = 0; i < count; i++)
        chi2 += weight_of(levels[i]) * pow(levels[i]->energy.value - mean->value, 2);
    const double chi2_per_dof = count > 1 ? chi2 / (count - 1) : NAN;
    estimate_set_error(mean, fmax(estimate_uncertainty(mean).error, systematic) *
                                 sqrt(fmax(chi2_per_dof, 1)));
    add_fitted(s->analysis, name.text, s->m0, mean, chi2_per_dof, systematic);
}

static void add_sigma_over_pion(Spectrum *s) {
    if (!isfinite(s->sigma->value / s->pion->value)) {
        add_no_result(s->analysis, "sigma_over_pion", s->m0, NAN, "it needs both masses");
        return;
    }
    estimate_divide(s->sigma, s->pion);
    add_result(s->analysis, "sigma_over_pion", s->m0, s->sigma, NAN);
}

// Where `pion` or `eta` is measured too, its own fit gives the row.
static void add_particles(Spectrum *s) {
    const int k = s->matrices.k;
    if (!is_measured(s, k == 0 ? "pion" : phrase("pion_k%d", k).text) && (k == 0 || has_pions(s)))
        add_particle(s, "pion", PSEUDOSCALAR, VECTOR, s->pion);
    if (k == 0 ? !is_measured(s, "eta_disconnected") : s->analysis->options->flavours > 0)
        add_particle(s, "eta", ELECTRIC, SINGLET_PSEUDOSCALAR, s->eta);
    if (s->analysis->options->flavours > 1) {
        add_particle(s, "sigma", SINGLET_SCALAR, SINGLET_SCALAR, s->sigma);
        if (k == 0)
            add_sigma_over_pion(s);
    }
}

// The channel holds one local pion, whose excited states are also those of each of the two. One
// pion on each side of the lattice adds a constant to their correlator.
static void add_two_pion_shift(Spectrum *s) {
    Channel two;
    if (!channel_start(&two, s->analysis, dataset_find(s->analysis->data, "two_pions", s->m0)))
        return;
    two.tolerance = pow(ROUNDING, 2);
    two.is_crowded = two.has_prior = true;
    correlator_take_differences(&two.correlator);
    channel_scan(&two, NULL, s->analysis->options->window);
    if (s->channel.end < two.end) {
        two.end = s->channel.end;
        two.limit = s->channel.limit;
    }
    for (int t = two.window.first; t < two.end; t++)
        estimate_add(&two.effective[t], -2, &s->channel.effective[t]);
    add_fit(&two, "two_pion_shift", two.end, s->spare);
    free(two.correlator.at);
}

static void analyse_momenta(Spectrum *s, MassPoint *point) {
    Analysis *analysis = s->analysis;
    const bool has_point_sources = is_measured(s, "pion");
    s->channel.tolerance = ROUNDING;
    channel_scan(&s->channel, NULL, analysis->options->window);
    if (has_pions(s))
        add_two_pion_shift(s);
    if (!has_point_sources)
        channel_add_pcac_mass(&s->channel, dataset_find(analysis->data, "meson_axial", s->m0),
                              &point->pcac);
    point->lacks_pion = !has_pions(s) && !has_point_sources;
    for (int k = 0; analysis_goes_on(analysis) && meson_matrices_choose(&s->matrices, k); k++) {
        for (int place = 0; place < CHANNELS; place++)
            analyse_channel(s, place);
        s->pion = k > 0               ? s->spare
                  : has_point_sources ? &s->ground[PSEUDOSCALAR].energy
                                      : &point->pion_squared;
        s->eta = k == 0 ? &point->eta : s->spare;
        add_particles(s);
    }
    if (!has_point_sources)
        estimate_square(&point->pion_squared);
}

void analyse_spectrum(Analysis *analysis, MassPoint *point) {
    const Series *local = dataset_find(analysis->data, "meson_pseudoscalar", point->mass);
    if (!local || local->configs == 0)
        return;
    Spectrum s = {analysis, .m0 = point->mass};
    Estimate *room = estimates_create(CHANNELS + 2, local->configs, analysis->error);
    if (room && meson_matrices_start(&s.matrices, analysis, local) &&
        channel_start(&s.channel, analysis, local)) {
        for (int place = 0; place < CHANNELS; place++)
            s.ground[place].energy = room[place];
        s.sigma = &room[CHANNELS];
        s.spare = &room[CHANNELS + 1];
        analyse_momenta(&s, point);
    }
    free(s.channel.correlator.at);
    meson_matrices_release(&s.matrices);
    free(room);
}
