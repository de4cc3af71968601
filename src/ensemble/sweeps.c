#include "ensemble/sweeps.h"

#include "base/ranks.h"
#include "store/run_directory.h"

#include <inttypes.h>
#include <string.h>
#include <unistd.h>

#define PREFIX "sweep_"

static Path folder_of(const Ensemble *ensemble) {
    return state_folder(ensemble->settings->run.directory.text);
}

static Path path_for(const Ensemble *ensemble, int64_t sweep) {
    return path_of("%s/" PREFIX "%010" PRId64 ".h5", folder_of(ensemble).text, sweep);
}

// Looks at the checkpoints with sweeps in (after, up_to].
typedef struct {
    const Ensemble *ensemble;
    int64_t after, up_to;
    bool removes;
    int64_t latest;
} Search;

static bool visit_checkpoint(void *context, const char *name, Error *error) {
    (void)error;
    Search *search = context;
    const int64_t sweep = has_prefix(name, PREFIX) ? strtoll(name + strlen(PREFIX), NULL, 10) : -1;
    if (sweep > search->after && sweep <= search->up_to) {
        search->latest = MAXIMUM(search->latest, sweep);
        if (search->removes)
            unlink(path_for(search->ensemble, sweep).text);
    }
    return true;
}

// Returns the latest sweep, or -1.
static int64_t search_up_to(const FieldReader *reader, int64_t config, int64_t up_to,
                            bool removes) {
    const Ensemble *ensemble = reader->ensemble;
    MPI_Comm comm = reader->gauge->lattice->grid.comm;
    Search search = {ensemble,
                     config > 1 ? ensemble_step(ensemble, config - 1) : ensemble->start_sweep,
                     up_to, removes, .latest = -1};
    if (is_root(comm))
        visit_directory(folder_of(ensemble).text, visit_checkpoint, &search, &(Error){0});
    MPI_Bcast(&search.latest, 1, MPI_INT64_T, 0, comm);
    return search.latest;
}

int64_t sweep_checkpoint_read(FieldReader *reader, int64_t config) {
    const int64_t sweep =
        search_up_to(reader, config, ensemble_step(reader->ensemble, config), false);
    return sweep >= 0 && field_read_generated(reader, path_for(reader->ensemble, sweep).text, 0,
                                              sweep, &(Error){0})
               ? sweep
               : -1;
}

bool sweep_checkpoint_write(const FieldReader *reader, int64_t config, int64_t sweep,
                            Error *error) {
    const Provenance provenance = ensemble_provenance(reader->ensemble, sweep);
    if (!gauge_file_write(path_for(reader->ensemble, sweep).text, reader->gauge, &provenance,
                          error))
        return false;
    search_up_to(reader, config, sweep - 1, true);
    return true;
}

void sweep_checkpoints_remove(const FieldReader *reader, int64_t config) {
    search_up_to(reader, 1, ensemble_step(reader->ensemble, config), true);
}
