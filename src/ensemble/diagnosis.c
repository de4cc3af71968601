#include "ensemble/diagnosis.h"

#include "analysis/analysis.h"
#include "analysis/duplicates.h"
#include "gauge/observables.h"
#include "settings/reading.h"

// The analysis speaks of its own results, which a caller of the library has not asked for.
#define NO_AVERAGES "there are no averages"

// The pure gauge theory of the fields, if that is what they follow.
static bool find_theory(const Ensemble *ensemble, Theory *theory) {
    const Provenance p =
        ensemble_is_imported(ensemble) ? ensemble->files.making : ensemble_provenance(ensemble, 0);
    theory->is_compact = strcmp(p.action, "noncompact") != 0;
    theory->beta = p.beta;
    return p.known && p.sea.flavours == 0 && p.beta <= LARGEST_BETA &&
           p.beta >= (theory->is_compact ? 0 : SMALLEST_NONCOMPACT_BETA);
}

static void analyse_chain(const Ensemble *ensemble, Dataset *data, Warnings *warnings,
                          Error *error) {
    const Settings *s = ensemble->settings;
    const int *size = s->lattice.size;
    Theory theory = {.volume = (double)size[X] * size[Y]};
    const AnalysisOptions options = {
        .ny = size[Y],
        .volume = theory.volume,
        .theory = find_theory(ensemble, &theory) ? &theory : NULL,
        .is_chain = true,
        .moves_charge = runs_hmc(s) ? s->hmc.winding : runs_chain(s) && s->gauge.winding,
        .flavours = ensemble_sea_flavours(ensemble),
        .sea_mass = ensemble_sea_mass(ensemble)};
    Results results = {0};
    analyse(data, &options, &results, error);
    for (const char *line = text_string(&results.warnings); *line; line = strchr(line, '\n') + 1) {
        const bool is_verdict = has_prefix(line, NO_AVERAGES);
        const char *rest = is_verdict ? line + strlen(NO_AVERAGES) : line;
        warnings_add(warnings, "%s%.*s", is_verdict ? "these fields give no reliable averages" : "",
                     (int)strcspn(rest, "\n"), rest);
    }
    results_release(&results);
}

// HMC repeats a field when it rejects a trajectory, and a file that does not say how it was made
// may hold such a chain.
static void count_repeats(const Diagnosis *d, const Ensemble *ensemble, const double *plaquettes,
                          Warnings *warnings, Error *error) {
    const FieldList *files = &ensemble->files;
    uint64_t *checksums = allocate(d->count, sizeof *checksums, error);
    size_t *originals = allocate(d->count, sizeof *originals, error);
    if (checksums && originals) {
        for (size_t i = 0; i < d->count; i++)
            checksums[files->at[i].place] = d->labels[i].checksum;
        size_t repeats = find_duplicates(d->count, checksums, plaquettes, originals, error);
        for (const FieldFile *file = files->at; repeats > 0 && file < files->at + d->count; file++)
            repeats -= file->place > 0 && originals[file->place] == originals[file->place - 1] &&
                       (files->making.known ? files->making.sea.flavours > 0 : file->index > 0);
        if (repeats > 0)
            warnings_add(
                warnings,
                "%zu of the %zu fields are duplicates, so an average over all of them has too "
                "small an error; runs that are to be pooled need different seeds",
                repeats, d->count);
    }
    free(checksums);
    free(originals);
}

static void conclude(const Diagnosis *d, const Ensemble *ensemble, Warnings *warnings,
                     Error *error) {
    Dataset data = {0};
    dataset_add(&data, (SeriesShape){"plaquette", NO_TIME, 1}, NAN, d->count, error);
    dataset_add(&data, (SeriesShape){"charge", NO_TIME, 1}, NAN, d->count, error);
    data.origins = allocate(d->count, sizeof *data.origins, error);
    for (size_t i = 0; i < d->count && !error->failed; i++) {
        const int64_t place = ensemble_place_by_chain(ensemble, (int64_t)i + 1);
        const int chain = ensemble_is_imported(ensemble) ? ensemble->files.at[i].chain
                                                         : ensemble_chain(ensemble, (int64_t)i + 1);
        data.origins[place] = (Origin){(int64_t)i + 1, chain};
        data.series[0].values[place] = d->labels[i].plaquette;
        data.series[1].values[place] = (double)d->labels[i].charge;
    }
    if (!error->failed && ensemble_is_imported(ensemble))
        count_repeats(d, ensemble, data.series[0].values, warnings, error);
    if (!error->failed && d->count >= ENOUGH_TO_JUDGE && !ensemble->files.about_mixing.failed)
        analyse_chain(ensemble, &data, warnings, error);
    dataset_release(&data);
}

bool diagnose_field(Diagnosis *diagnosis, const Ensemble *ensemble, const Gauge *gauge,
                    Warnings *warnings, Error *error) {
    const bool is_imported = ensemble_is_imported(ensemble);
    if (is_imported ? ensemble->count == 1
                    : !runs_chain(ensemble->settings) || ensemble->count < ENOUGH_TO_JUDGE)
        return true;
    const GaugeObservables found = gauge_observables(gauge);
    FieldLabel label = {.plaquette = found.plaquette, .charge = found.charge};
    if (is_imported && !gauge_checksum(gauge, &label.checksum, error))
        return false;
    FieldLabel *labels =
        reserve(diagnosis->labels, &diagnosis->capacity, diagnosis->count + 1, sizeof label, error);
    if (labels) {
        diagnosis->labels = labels;
        labels[diagnosis->count++] = label;
    }
    if (labels && (int64_t)diagnosis->count == ensemble->count)
        conclude(diagnosis, ensemble, warnings, error);
    return all_succeeded(gauge->lattice->grid.comm, error);
}
