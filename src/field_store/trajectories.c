#include "field_store/trajectories.h"

#include "gauge_io/hdf5_provenance.h"

Trajectories trajectories_between(const Numbers *list, int64_t after, int64_t up_to) {
    const Trajectory *all = (const Trajectory *)list->at;
    const int64_t count = (int64_t)(list->count / TRAJECTORY_COLUMNS);
    if (count == 0)
        return (Trajectories){0};
    const int64_t begin = MAXIMUM(after + 1 - (int64_t)all->number, 0);
    const int64_t end = MINIMUM(up_to + 1 - (int64_t)all->number, count);
    return begin < end ? (Trajectories){all + begin, (size_t)(end - begin)} : (Trajectories){0};
}

ChainTable trajectories_as_table(Trajectories trajectories) {
    return (ChainTable){STORED_TRAJECTORY_HEADER, TRAJECTORY_COLUMNS, trajectories.count,
                        (const double *)trajectories.at};
}

bool trajectories_read(Comm comm, const char *path, Numbers *list, Error *error) {
    hdf5_read_trajectories(path, TRAJECTORY_COLUMNS, list, error);
    if (!all_succeeded(comm, error))
        list->count = 0;
    return !error->failed;
}
