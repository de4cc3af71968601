#include "field_store/sweeps.h"

#include "store/run_directory.h"

#include <inttypes.h>
#include <string.h>
#include <unistd.h>

static Path folder_of(const Ensemble *ensemble) {
    return state_folder(ensemble->settings->run.directory.text);
}

static Phrase prefix_for(const Ensemble *ensemble, int64_t config) {
    const int chain = ensemble_chain(ensemble, config);
    return chain == 0 ? path_of("sweep_") : path_of("chain_%d_sweep_", chain + 1);
}

static Path path_for(const Ensemble *ensemble, int64_t config, int64_t sweep) {
    return path_of("%s/%s%010" PRId64 ".h5", folder_of(ensemble).text,
                   prefix_for(ensemble, config).text, sweep);
}

// Looks at the checkpoints of a configuration's chain with sweeps in (after, up_to]. Returns the
// latest sweep, or -1.
static int64_t search_between(const FieldReader *reader, int64_t config, int64_t after,
                              int64_t up_to, bool removes) {
    Comm comm = reader->gauge->lattice->grid.comm;
    const Phrase prefix = prefix_for(reader->ensemble, config);
    const Phrase pattern = phrase("%s*.h5", prefix.text);
    Words names = {0};
    if (is_root(comm))
        names = names_in(folder_of(reader->ensemble).text, pattern.text, &(Error){0});
    int64_t latest = -1;
    for (int i = 0; i < names.count; i++) {
        const int64_t sweep = strtoll(names.at[i] + strlen(prefix.text), NULL, 10);
        if (sweep <= after || sweep > up_to)
            continue;
        latest = MAXIMUM(latest, sweep);
        if (removes)
            unlink(path_for(reader->ensemble, config, sweep).text);
    }
    words_free(&names);
    broadcast(comm, &latest, sizeof latest);
    return latest;
}

int64_t sweep_checkpoint_read(FieldReader *reader, int64_t config, Numbers *trajectories) {
    const Ensemble *ensemble = reader->ensemble;
    const int64_t before = ensemble_step_before(ensemble, config);
    const int64_t sweep =
        search_between(reader, config, before, ensemble_step(ensemble, config), false);
    const Path path = path_for(ensemble, config, sweep);
    if (sweep < 0 || !field_read_generated(reader, path.text, 0, sweep, &(Error){0}))
        return -1;
    if (!runs_hmc(ensemble->settings))
        return sweep;
    trajectories_read(reader->gauge->lattice->grid.comm, path.text, trajectories, &(Error){0});
    return (int64_t)trajectories_between(trajectories, before, sweep).count == sweep - before
               ? sweep
               : -1;
}

bool sweep_checkpoint_write(const FieldReader *reader, int64_t config, int64_t sweep,
                            const Numbers *trajectories, Error *error) {
    const int64_t before = ensemble_step_before(reader->ensemble, config);
    const ChainTable table =
        trajectories_as_table(trajectories_between(trajectories, before, sweep));
    Provenance provenance = ensemble_provenance(reader->ensemble, sweep);
    provenance.trajectories = &table;
    if (!gauge_file_write(path_for(reader->ensemble, config, sweep).text, reader->gauge,
                          &provenance, NULL, error))
        return false;
    search_between(reader, config, before, sweep - 1, true);
    return true;
}

void sweep_checkpoints_remove(const FieldReader *reader, int64_t config) {
    const Ensemble *ensemble = reader->ensemble;
    search_between(reader, config, ensemble->start_sweep, ensemble_step(ensemble, config), true);
}
