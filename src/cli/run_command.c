// schwinger INPUT: runs a job or a study, or carries on with it.
#include "cli/commands.h"
#include "run/run_study.h"

ExitStatus command_run(const Invocation *invocation, Error *error) {
    Study study;
    Launch launch = invocation->launch;
    ExitStatus status = EXIT_BAD_INPUT_OR_FILE;
    if (study_read(invocation->comm, &study, &invocation->arguments, error))
        status = run_study(invocation->comm, &study, &launch, error);
    study_release(&study);
    return status;
}
