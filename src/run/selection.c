#include "run/selection.h"

#include "analysis/duplicates.h"

#include <inttypes.h>
#include <math.h>

enum { MOST_NAMED_DUPLICATES = 5 };

// Series from earlier jobs may reach past the plan's configurations, but only with one chain.
static bool find_origins(const Plan *plan, Dataset *data, Error *error) {
    const Ensemble *ensemble = &plan->job->ensemble;
    const int64_t count = (int64_t)dataset_configs(data);
    data->origins = allocate((size_t)count, sizeof(Origin), error);
    for (int64_t config = 1; data->origins && config <= count; config++)
        if (config > plan->configs)
            data->origins[config - 1] = (Origin){config, data->origins->chain};
        else
            data->origins[ensemble_place_by_chain(ensemble, config)] = (Origin){
                config, ensemble_is_imported(ensemble) ? ensemble->files.at[config - 1].chain
                                                       : ensemble_chain(ensemble, config)};
    return data->origins;
}

static const FieldFile *file_at(const Plan *plan, const Dataset *data, size_t place) {
    return &plan->job->ensemble.files.at[data->origins[place].number - 1];
}

static Path describe_field(const FieldFile *file) {
    return file->index > 0 ? path_of("field %" PRId64 " of %.200s", file->index + 1, file->path)
                           : path_of("%.200s", file->path);
}

// HMC repeats a field when it rejects a trajectory, or when a winding step undoes another. Each
// visit counts. A stack that does not say how it was made may hold rejections too.
static bool is_revisit(const Plan *plan, const Dataset *data, const size_t *originals,
                       const bool *is_kept, size_t i) {
    const Provenance *making = &plan->job->ensemble.files.making;
    if (making->known)
        return making->sea.flavours > 0 &&
               data->origins[i].chain == data->origins[originals[i]].chain;
    return originals[i] == originals[i - 1] && is_kept[i - 1] && file_at(plan, data, i)->index > 0;
}

static void drop_duplicates(const Plan *plan, Dataset *data, const size_t *originals, bool *is_kept,
                            Log *log) {
    const size_t count = (size_t)plan->configs;
    size_t dropped = 0;
    Text names = {0};
    for (size_t i = 0; i < dataset_configs(data); i++) {
        is_kept[i] =
            i >= count || originals[i] == i || is_revisit(plan, data, originals, is_kept, i);
        if (!is_kept[i] && dropped++ < MOST_NAMED_DUPLICATES)
            text_add(&names, "%s%s repeats %s", dropped > 1 ? "; " : "",
                     describe_field(file_at(plan, data, i)).text,
                     describe_field(file_at(plan, data, originals[i])).text);
    }
    if (dropped > 0)
        log_warning(log,
                    "%zu of the %zu fields are duplicates, and the averages count each field once; "
                    "runs that are to be pooled need different values of gauge.seed. %s%s",
                    dropped, count, text_string(&names),
                    dropped > MOST_NAMED_DUPLICATES ? "; ..." : "");
    free(names.data);
    dataset_keep(data, is_kept);
}

bool select_configurations(const Plan *plan, Dataset *data, Log *log, Error *error) {
    if (!find_origins(plan, data, error) || !ensemble_is_imported(&plan->job->ensemble))
        return !error->failed;
    const size_t count = (size_t)plan->configs;
    uint64_t *checksums = allocate(count, sizeof *checksums, error);
    size_t *originals = allocate(count, sizeof *originals, error);
    bool *is_kept = allocate(dataset_configs(data), sizeof *is_kept, error);
    if (checksums && originals && is_kept) {
        for (size_t i = 0; i < count; i++)
            checksums[i] = plan->checksums[data->origins[i].number - 1];
        if (find_duplicates(count, checksums, dataset_find(data, "plaquette", NAN)->values,
                            originals, error) > 0)
            drop_duplicates(plan, data, originals, is_kept, log);
    }
    free(is_kept);
    free(originals);
    free(checksums);
    return !error->failed;
}
