#include "api/handles.h"
#include "base/memory.h"
#include "base/ranks.h"
#include "gauge/arithmetic.h"

const char *schwinger_version(void) {
    return SCHWINGER_VERSION;
}

bool mpi_is_running(void) {
    int started;
    int ended;
    MPI_Initialized(&started);
    MPI_Finalized(&ended);
    return started && !ended;
}

SchwingerStatus schwinger_context_create(MPI_Comm comm, SchwingerContext **context) {
    if (context)
        *context = NULL;
    if (!mpi_is_running() || comm == MPI_COMM_NULL)
        return SCHWINGER_ERROR;
    int is_between_groups;
    MPI_Comm own;
    if (MPI_Comm_test_inter(comm, &is_between_groups) != MPI_SUCCESS || is_between_groups ||
        MPI_Comm_dup(comm, &own) != MPI_SUCCESS)
        return SCHWINGER_ERROR;
    // No later call of MPI is checked, so a failure must not pass in silence.
    MPI_Comm_set_errhandler(own, MPI_ERRORS_ARE_FATAL);
    if (all_agree(own, context && !arithmetic_fault()) && context)
        *context = allocate_together(own, 1, sizeof **context, &(Error){0});
    if (!context || !*context) {
        comm_release(&own);
        return SCHWINGER_ERROR;
    }
    (*context)->comm = own;
    return SCHWINGER_OK;
}

void schwinger_context_destroy(SchwingerContext *context) {
    if (context)
        comm_release(&context->comm);
    free(context);
}

const char *schwinger_message(const SchwingerContext *context) {
    if (context)
        return context->error.message;
    const char *fault = arithmetic_fault();
    return fault ? fault
                 : "there is no context; is MPI running, and the communicator an ordinary one?";
}
