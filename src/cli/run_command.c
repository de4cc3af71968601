// schwinger INPUT: runs a job, or carries on with it.
#include "cli/commands.h"

ExitStatus command_run(const Invocation *invocation, Error *error) {
    Job job;
    ExitStatus status = EXIT_BAD_INPUT_OR_FILE;
    if (job_read_input(invocation->comm, &job, invocation->arguments[0], invocation->count - 1,
                       invocation->arguments + 1, error) &&
        job_find_fields(invocation->comm, &job, error))
        status = run_job(invocation->comm, &job, &invocation->launch, error);
    job_release(&job);
    return status;
}
