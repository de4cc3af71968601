#include "ensemble/ensemble.h"

#include "hmc/tuning.h"
#include "settings/reading.h"

#include <math.h>
#include <string.h>

static bool probe_start(Ensemble *ensemble, Comm comm, Settings *s, Error *error) {
    const char *path = s->gauge.start.file.path.text;
    GaugeFileInfo info = {0};
    if (is_root(comm) && gauge_file_probe(path, s->lattice.size, s->gauge.axes, &info, error) &&
        info.count > 1)
        error_set(error, "%s is a stack of fields; split it with 'schwinger convert'", path);
    if (!all_succeeded(comm, error))
        return settings_blame(s, &s->gauge.start, error);
    broadcast(comm, &info, sizeof info);
    memcpy(s->lattice.size, info.size, sizeof info.size);
    ensemble->warnings = info.warnings;
    ensemble->start_sweep = info.provenance.known ? MINIMUM(info.provenance.sweep, UINT32_MAX) : 0;
    Provenance own = ensemble_provenance(ensemble, 0);
    own.seed = info.provenance.seed;
    ensemble->start_seed = own.seed;
    ensemble->start_is_own = is_same_ensemble(&own, &info.provenance);
    if (!runs_hmc(s) || s->gauge.thermalize >= LEAST_TO_TUNE ||
        (ensemble->start_is_own && s->hmc.chains == 1))
        return true;
    return REFUSE(s, gauge.thermalize, error,
                  "fewer than %d trajectories are enough only for one chain, from a field that HMC "
                  "has made with this beta and these sea fermions",
                  LEAST_TO_TUNE);
}

static void warn_about_chains(Ensemble *ensemble) {
    const int started = ensemble_started_chains(ensemble, ensemble->count);
    if (started < ensemble_chains(ensemble))
        warnings_add(&ensemble->warnings,
                     "only %d of the %d chains will run, because each gives gauge.per_file "
                     "configurations in its turn",
                     started, ensemble_chains(ensemble));
}

bool differs_from_sea(const Settings *s, const SeaProvenance *sea) {
    Provenance valence = {.sea = settings_hmc_sea(s)};
    valence.sea.flavours = sea->flavours;
    valence.sea.mass = sea->mass;
    return sea->flavours > 0 && !has_same_sea(&valence, &(Provenance){.sea = *sea});
}

// Another valence mass is usual, but another action or boundary is more often an oversight.
static void warn_about_valence(Ensemble *ensemble) {
    const SeaProvenance *sea = &ensemble->files.provenance.sea;
    if (ensemble->settings->solve.masses.count > 0 && differs_from_sea(ensemble->settings, sea))
        warnings_add(
            &ensemble->warnings,
            "these fields were made with %s, and this job uses other fermions on them; for the "
            "same ones, set [fermions] and lattice.boundary accordingly",
            describe_sea(sea).text);
}

bool ensemble_find(Ensemble *ensemble, Comm comm, Settings *s, Error *error) {
    *ensemble = (Ensemble){s, .count = s->gauge.configurations};
    s->gauge.axes = given_axes(s);
    if (ensemble_is_imported(ensemble)) {
        if (!field_list_find(comm, &s->gauge.files, s->lattice.size, s->gauge.axes,
                             &ensemble->files, error))
            return settings_blame(s, &s->gauge.files, error);
        ensemble->count = ensemble->files.count;
        ensemble->warnings = ensemble->files.warnings;
        if (!settings_adopt_sea(s, &ensemble->files.provenance.sea, error))
            return false;
        warn_about_valence(ensemble);
    }
    if (starts_from_file(s) && !probe_start(ensemble, comm, s, error))
        return false;
    if (s->measure.flavours > 0 && s->sea.flavours > 0)
        return REFUSE(s, measure.flavours, error,
                      "these fields already have sea fermions, and only quenched ones are "
                      "reweighted; remove this key");
    warn_about_chains(ensemble);
    // The first chain is the longest.
    const int64_t longest = ensemble_count_before_chain(ensemble, 1, ensemble->count);
    if (runs_chain(s) &&
        ensemble_step(ensemble, 1) + (longest - 1) * s->gauge.separation > UINT32_MAX)
        error_set(error, "the chain would be longer than the limit of 2^32 - 1 sweeps");
    return settings_blame(s, &s->gauge.configurations, error);
}

void ensemble_release(Ensemble *ensemble) {
    field_list_release(&ensemble->files);
}

uint64_t ensemble_stamp(const Ensemble *ensemble, int64_t config) {
    return ensemble->files.count > 0 ? ensemble->files.at[config - 1].stamp : 0;
}

// The configurations that lie between two blocks of one chain.
static int64_t gap_between_blocks(const Ensemble *ensemble) {
    return (ensemble_chains(ensemble) - 1) * ensemble_per_file(ensemble);
}

int64_t ensemble_previous(const Ensemble *ensemble, int64_t config) {
    const bool starts_block = config == ensemble_block(ensemble, config);
    return MAXIMUM(config - 1 - (starts_block ? gap_between_blocks(ensemble) : 0), 0);
}

int64_t ensemble_next(const Ensemble *ensemble, int64_t config) {
    const bool ends_block = config + 1 == ensemble_block(ensemble, config + 1);
    return config + 1 + (ends_block ? gap_between_blocks(ensemble) : 0);
}

// A round is one block of each chain.
int64_t ensemble_count_before_chain(const Ensemble *ensemble, int chain, int64_t last) {
    const int64_t round = ensemble_per_file(ensemble) * ensemble_chains(ensemble);
    const int64_t in_round = ensemble_per_file(ensemble) * chain;
    return last / round * in_round + MINIMUM(last % round, in_round);
}

// From 0.
static int64_t place_in_chain(const Ensemble *ensemble, int64_t config) {
    const int64_t per_file = ensemble_per_file(ensemble);
    return (config - 1) / (per_file * ensemble_chains(ensemble)) * per_file +
           (config - 1) % per_file;
}

int64_t ensemble_place_by_chain(const Ensemble *ensemble, int64_t config) {
    if (ensemble_is_imported(ensemble))
        return ensemble->files.at[config - 1].place;
    return ensemble_count_before_chain(ensemble, ensemble_chain(ensemble, config),
                                       ensemble->count) +
           place_in_chain(ensemble, config);
}

int64_t ensemble_step(const Ensemble *ensemble, int64_t config) {
    const Settings *s = ensemble->settings;
    if (runs_chain(s))
        return ensemble->start_sweep + s->gauge.thermalize +
               place_in_chain(ensemble, config) * s->gauge.separation;
    return s->gauge.source == SOURCE_EXACT ? config : 0;
}

int64_t ensemble_step_before(const Ensemble *ensemble, int64_t config) {
    const int64_t previous = ensemble_previous(ensemble, config);
    return previous > 0 ? ensemble_step(ensemble, previous) : ensemble->start_sweep;
}

Provenance ensemble_provenance(const Ensemble *ensemble, int64_t step) {
    const Settings *s = ensemble->settings;
    const bool unit = s->gauge.source == SOURCE_UNIT;
    Provenance provenance = {true,          "",   "",           unit ? INFINITY : s->gauge.beta,
                             s->gauge.seed, step, .sea = s->sea};
    snprintf(provenance.action, sizeof provenance.action, "%s",
             action_names[unit ? ACTION_COMPACT : s->gauge.action]);
    snprintf(provenance.source, sizeof provenance.source, "%s", source_names[s->gauge.source]);
    return provenance;
}

static const UpdateMethod *update_method(const Settings *s) {
    if (runs_chain(s))
        return runs_hmc(s) ? &hmc_update : &heatbath_update;
    if (s->gauge.source == SOURCE_EXACT)
        return s->gauge.action == ACTION_COMPACT ? &compact_draw : &noncompact_draw;
    return &unit_draw;
}

bool ensemble_start_updater(const Ensemble *ensemble, const Lattice *lattice, Updater *updater,
                            Error *error) {
    const Settings *s = ensemble->settings;
    const UpdateOptions options = {s->gauge.beta, s->gauge.seed, ensemble->start_sweep,
                                   settings_hmc_options(s), s->gauge.winding};
    return updater_start(updater, update_method(s), options, lattice, error);
}

bool ensemble_start_chain(const Ensemble *ensemble, Chain *chain, Error *error) {
    const Settings *s = ensemble->settings;
    GaugeFileInfo info;
    chain->step = ensemble->start_sweep;
    if (s->gauge.start.kind == START_HOT)
        gauge_set_hot(chain->gauge, chain_seed(s->gauge.seed, chain->number));
    else if (s->gauge.start.kind == START_COLD)
        gauge_set_unit(chain->gauge);
    else
        gauge_file_read(s->gauge.start.file.path.text, s->gauge.axes, 0, chain->gauge, &info,
                        error);
    return !error->failed;
}
