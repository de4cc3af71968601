#include "api/handles.h"
#include "base/clock.h"
#include "base/memory.h"
#include "base/ranks.h"
#include "gauge/arithmetic.h"

#define SECONDS_BETWEEN_REPORTS 0.1

const char *schwinger_version(void) {
    return SCHWINGER_VERSION;
}

static SchwingerStatus create_on(Comm own, SchwingerContext **context) {
    if (all_agree(own, context && !arithmetic_fault()) && context)
        *context = allocate_together(own, 1, sizeof **context, &(Error){0});
    if (!context || !*context) {
        comm_release(&own);
        return SCHWINGER_ERROR;
    }
    (*context)->comm = own;
    return SCHWINGER_OK;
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
    return create_on(comm_adopt(own), context);
}

SchwingerStatus schwinger_context_create_fortran(int comm, SchwingerContext **context) {
    return schwinger_context_create(mpi_is_running() ? MPI_Comm_f2c(comm) : MPI_COMM_NULL, context);
}

SchwingerStatus schwinger_context_create_serial(SchwingerContext **context) {
    if (context)
        *context = NULL;
    return create_on(COMM_ALONE, context);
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

SchwingerErrorKind schwinger_error_kind(const SchwingerContext *context) {
    static const SchwingerErrorKind kinds[] = {[ERROR_OTHER] = SCHWINGER_OTHER_ERROR,
                                               [ERROR_NO_MEMORY] = SCHWINGER_NO_MEMORY,
                                               [ERROR_NO_FILE] = SCHWINGER_NO_FILE};
    if (!context)
        return SCHWINGER_OTHER_ERROR;
    return context->error.failed ? kinds[context->error.kind] : SCHWINGER_NO_ERROR;
}

const char *schwinger_warning(const SchwingerContext *context) {
    return context ? context->warnings.lines : "";
}

SchwingerStatus schwinger_context_set_progress(SchwingerContext *context,
                                               SchwingerProgress *progress, void *user) {
    if (!context)
        return SCHWINGER_ERROR;
    call_begins(context);
    if (!demand_same(context, progress != NULL))
        return SCHWINGER_ERROR;
    context->progress.report = progress;
    context->progress.user = user;
    context->progress.reported = steady_seconds();
    return SCHWINGER_OK;
}

static bool report_and_ask(void *data, bool keeps_work) {
    (void)keeps_work;
    SchwingerContext *context = data;
    bool goes_on = !context->progress.has_stopped;
    if (goes_on && steady_seconds() - context->progress.reported >= SECONDS_BETWEEN_REPORTS) {
        context->runs_callback = true;
        goes_on = context->progress.report(context->progress.user, context->progress.done) == 0;
        context->runs_callback = false;
        context->progress.reported = steady_seconds();
    }
    context->progress.has_stopped = !all_agree(context->comm, goes_on);
    return context->progress.has_stopped;
}

StopCheck progress_check(SchwingerContext *context) {
    return (StopCheck){context->progress.report ? report_and_ask : NULL, context};
}

bool is_interrupted(SchwingerContext *context) {
    if (!must_abandon(progress_check(context)))
        return false;
    error_set(&context->error, "the progress function has interrupted the call");
    return true;
}
