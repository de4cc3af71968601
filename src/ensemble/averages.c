#include "ensemble/averages.h"

#include "analysis/duplicates.h"
#include "settings/hmc_settings.h"
#include "settings/keys.h"

#include <math.h>

enum { MOST_NAMED_DUPLICATES = 5 };

// Series from earlier jobs may reach past the ensemble's configurations, but only with one chain.
static bool find_origins(const Ensemble *ensemble, Dataset *data, Error *error) {
    const int64_t count = (int64_t)dataset_configs(data);
    data->origins = allocate((size_t)count, sizeof(Origin), error);
    for (int64_t config = 1; data->origins && config <= count; config++)
        if (config > ensemble->count)
            data->origins[config - 1] = (Origin){config, data->origins->chain};
        else
            data->origins[ensemble_place_by_chain(ensemble, config)] =
                (Origin){config, ensemble_chain(ensemble, config)};
    return data->origins;
}

static const FieldFile *file_at(const FieldList *files, const Dataset *data, size_t place) {
    return &files->at[data->origins[place].number - 1];
}

// HMC repeats a field when it rejects a trajectory, or when a winding step undoes another. Each
// visit counts. A stack that does not say how it was made may hold rejections too.
static bool is_revisit(const FieldList *files, const Dataset *data, const size_t *originals,
                       const bool *is_kept, size_t i) {
    const Provenance *provenance = &files->provenance;
    if (provenance->known)
        return provenance->sea.flavours > 0 &&
               data->origins[i].chain == data->origins[originals[i]].chain;
    return originals[i] == originals[i - 1] && is_kept[i - 1] && file_at(files, data, i)->index > 0;
}

// `advice` says what follows for the averages.
static void drop_duplicates(const FieldList *files, Dataset *data, const size_t *originals,
                            bool *is_kept, const char *advice, Results *results) {
    const size_t count = (size_t)files->count;
    size_t dropped = 0;
    Text names = {0};
    for (size_t i = 0; i < dataset_configs(data); i++) {
        is_kept[i] =
            i >= count || originals[i] == i || is_revisit(files, data, originals, is_kept, i);
        if (!is_kept[i] && dropped++ < MOST_NAMED_DUPLICATES)
            text_add(&names, "%s%s repeats %s", dropped > 1 ? "; " : "",
                     describe_field_file(file_at(files, data, i)).text,
                     describe_field_file(file_at(files, data, originals[i])).text);
    }
    if (dropped > 0)
        text_add(&results->warnings,
                 "%zu of the %zu fields are duplicates, %s; "
                 "runs that are to be pooled need different values of gauge.seed. %s%s\n",
                 dropped, count, advice, text_string(&names),
                 dropped > MOST_NAMED_DUPLICATES ? "; ..." : "");
    free(names.data);
    dataset_keep(data, is_kept);
}

// Gives the data its origins, and takes out each imported field that repeats another.
static bool select_fields(const Ensemble *ensemble, const uint64_t *by_config, Dataset *data,
                          const char *advice, Results *results, Error *error) {
    if (!find_origins(ensemble, data, error) || !ensemble_is_imported(ensemble))
        return !error->failed;
    const size_t count = (size_t)ensemble->count;
    uint64_t *checksums = allocate(count, sizeof *checksums, error);
    size_t *originals = allocate(count, sizeof *originals, error);
    bool *is_kept = allocate(dataset_configs(data), sizeof *is_kept, error);
    if (checksums && originals && is_kept) {
        for (size_t i = 0; i < count; i++)
            checksums[i] = by_config[data->origins[i].number - 1];
        if (find_duplicates(count, checksums, dataset_find(data, "plaquette", NAN)->values,
                            originals, error) > 0)
            drop_duplicates(&ensemble->files, data, originals, is_kept, advice, results);
    }
    free(is_kept);
    free(originals);
    free(checksums);
    return !error->failed;
}

// Sets the action and beta of quenched fields, if they are known. What imported files say about
// themselves counts for more than the input, which may have been written to generate others.
static bool find_theory(const Ensemble *ensemble, Theory *theory) {
    const Settings *s = ensemble->settings;
    const Provenance *stored = &ensemble->files.provenance;
    theory->is_compact = stored->known ? strcmp(stored->action, "noncompact") != 0
                                       : s->gauge.action == ACTION_COMPACT;
    theory->beta = stored->known ? stored->beta : s->gauge.beta;
    const bool is_given = s->gauge.source != SOURCE_UNIT && !ensemble->files.is_mixed &&
                          setting_was_given(s, &s->gauge.beta);
    return (stored->known || is_given) && theory->beta <= LARGEST_BETA &&
           theory->beta >= (theory->is_compact ? 0 : SMALLEST_NONCOMPACT_BETA);
}

static CriticalPoint critical_point_of(const Settings *s) {
    const FermionAction *action = fermion_action_at(s->fermions.action);
    if (action->has_chiral_symmetry)
        return CRITICAL_MASS_IS_ZERO;
    return action->has_twist && s->fermions.twist != 0 ? PCAC_VANISHES : PION_AND_PCAC_VANISH;
}

static const char *reason_against_averages(const Ensemble *ensemble) {
    const Settings *s = ensemble->settings;
    if (ensemble->files.is_mixed)
        return "gauge.files mixes ensembles";
    if (ensemble->files.hides_chains)
        return "the files do not tell their chains apart; import the configs folder of their run";
    if (hmc_crawls(s))
        return "the trajectories hardly move the field; start a new run with a longer hmc.length";
    if (sea_has_sign(s) && !observes(s, &sea_sign_observable))
        return "the lattice is too large to find the sign of the sea's determinant";
    return NULL;
}

static bool analyse_selected(const Ensemble *ensemble, Dataset *data, StopCheck stop,
                             Results *results, Error *error) {
    const Settings *s = ensemble->settings;
    const int ny = s->lattice.size[Y];
    Theory theory = {.volume = (double)s->lattice.size[X] * ny};
    const bool is_known = find_theory(ensemble, &theory);
    const int sea_flavours = (int)s->sea.flavours;
    const AnalysisOptions options = {
        ny,
        {s->measure.window[0], s->measure.window[1]},
        {s->measure.eta_window[0], s->measure.eta_window[1]},
        .tolerance = s->solve.tolerance,
        .volume = theory.volume,
        .theory = is_known && sea_flavours == 0 ? &theory : NULL,
        .beta = is_known ? theory.beta : 0,
        .is_compact = theory.is_compact,
        .is_chain = runs_chain(s) || s->gauge.source == SOURCE_FILES,
        .moves_charge = runs_hmc(s) ? s->hmc.winding : runs_chain(s) && s->gauge.winding,
        .flavours = (int)s->measure.flavours + sea_flavours,
        .sea_mass = s->sea.mass,
        .has_other_sea = differs_from_sea(s, &s->sea),
        .weight_power =
            (double)s->measure.flavours / fermion_action_at(s->fermions.action)->flavours,
        .is_overlap = fermion_action_at(s->fermions.action) == &overlap_action,
        .critical_point = critical_point_of(s),
        .twist = s->fermions.twist,
        .theta_count = s->measure.thetas.count,
        .thetas = s->measure.thetas.at,
        .reason = reason_against_averages(ensemble),
        .stop = stop};
    return analyse(data, &options, results, error);
}

bool ensemble_analyse(const Ensemble *ensemble, const uint64_t *checksums, Dataset *data,
                      StopCheck stop, Results *results, Error *error) {
    return select_fields(ensemble, checksums, data, "and the averages count each field once",
                         results, error) &&
           analyse_selected(ensemble, data, stop, results, error);
}

bool ensemble_judge(const Ensemble *ensemble, const uint64_t *checksums,
                    const GaugeObservables *found, Warnings *warnings, Error *error) {
    Dataset data = {0};
    Results results = {0};
    dataset_add(&data, (SeriesShape){"plaquette", NO_TIME, 1}, NAN, (size_t)ensemble->count, error);
    dataset_add(&data, (SeriesShape){"charge", NO_TIME, 1}, NAN, (size_t)ensemble->count, error);
    for (int64_t i = 0; i < ensemble->count && !error->failed; i++) {
        const int64_t place = ensemble_place_by_chain(ensemble, i + 1);
        data.series[0].values[place] = found[i].plaquette;
        data.series[1].values[place] = (double)found[i].charge;
    }
    if (!error->failed &&
        select_fields(ensemble, checksums, &data,
                      "so an average over all of them has too small an error", &results, error) &&
        dataset_configs(&data) >= ENOUGH_TO_JUDGE && !ensemble->files.is_mixed)
        analyse_selected(ensemble, &data, (StopCheck){0}, &results, error);
    warnings_add_lines(warnings, text_string(&results.warnings));
    results_release(&results);
    dataset_release(&data);
    return !error->failed;
}
