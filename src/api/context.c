#include "api/handles.h"

#include "base/memory.h"

const char *schwinger_version(void) {
    return SCHWINGER_VERSION;
}

SchwingerStatus schwinger_context_create(MPI_Comm comm, SchwingerContext **context) {
    int started;
    int ended;
    MPI_Initialized(&started);
    MPI_Finalized(&ended);
    if (context)
        *context = NULL;
    if (!context || !started || ended || comm == MPI_COMM_NULL)
        return SCHWINGER_ERROR;
    *context = allocate_together(comm, 1, sizeof **context, &(Error){0});
    if (!*context)
        return SCHWINGER_ERROR;
    MPI_Comm_dup(comm, &(*context)->comm);
    return SCHWINGER_OK;
}

void schwinger_context_destroy(SchwingerContext *context) {
    if (context)
        MPI_Comm_free(&context->comm);
    free(context);
}

const char *schwinger_message(const SchwingerContext *context) {
    return context ? context->error.message : "there is no context; is MPI running?";
}
