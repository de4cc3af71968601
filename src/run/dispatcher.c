#include "run/dispatcher.h"

#include "base/ranks.h"

enum { COUNTER, HALTS, CELL_COUNT };

// Some set-ups of MPI have no one-sided transport between nodes.
static MPI_Win try_window(Comm job, int64_t **cells) {
    MPI_Comm comm;
    MPI_Win window;
    MPI_Comm_dup(job.mpi, &comm);
    MPI_Comm_set_errhandler(comm, MPI_ERRORS_RETURN);
    const bool exists =
        all_agree(job, MPI_Win_allocate(CELL_COUNT * sizeof **cells, sizeof **cells, MPI_INFO_NULL,
                                        comm, (void *)cells, &window) == MPI_SUCCESS);
    MPI_Comm_free(&comm);
    return exists ? window : MPI_WIN_NULL;
}

Dispatcher dispatcher_open(Comm job, Comm group, int number, int groups) {
    int64_t *cells;
    Dispatcher dispatcher = {job,    group,  groups > 1 ? try_window(job, &cells) : MPI_WIN_NULL,
                             number, groups, .drawn = 0};
    if (groups == 1 || dispatcher.window == MPI_WIN_NULL)
        return dispatcher;
    MPI_Win_lock_all(0, dispatcher.window);
    cells[COUNTER] = cells[HALTS] = 0;
    MPI_Win_sync(dispatcher.window);
    wait_for_all(job);
    return dispatcher;
}

void dispatcher_close(Dispatcher *dispatcher) {
    if (dispatcher->window == MPI_WIN_NULL)
        return;
    MPI_Win_unlock_all(dispatcher->window);
    MPI_Win_free(&dispatcher->window);
}

static int64_t fetch_and_add(Dispatcher *dispatcher, int cell, int64_t amount) {
    int64_t before;
    MPI_Fetch_and_op(&amount, &before, MPI_INT64_T, 0, cell, MPI_SUM, dispatcher->window);
    MPI_Win_flush(0, dispatcher->window);
    return before;
}

int64_t dispatcher_draw(Dispatcher *dispatcher) {
    if (dispatcher->window == MPI_WIN_NULL)
        return dispatcher->number + dispatcher->drawn++ * dispatcher->groups;
    int64_t number = is_root(dispatcher->group) ? fetch_and_add(dispatcher, COUNTER, 1) : 0;
    broadcast(dispatcher->group, &number, sizeof number);
    return number;
}

void dispatcher_serve(const Dispatcher *dispatcher) {
    int unused;
    if (dispatcher->window != MPI_WIN_NULL && dispatcher->number == 0)
        MPI_Iprobe(MPI_ANY_SOURCE, MPI_ANY_TAG, dispatcher->job.mpi, &unused, MPI_STATUS_IGNORE);
}

void dispatcher_halt(Dispatcher *dispatcher) {
    if (dispatcher->window != MPI_WIN_NULL)
        fetch_and_add(dispatcher, HALTS, 1);
}

bool dispatcher_is_halted(Dispatcher *dispatcher) {
    return dispatcher->window != MPI_WIN_NULL && fetch_and_add(dispatcher, HALTS, 0) > 0;
}
