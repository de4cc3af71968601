// The program's commands. Each is collective over `comm`, and rank 0 prints. After a failure all
// ranks hold its message, which the caller prints.
#ifndef SCHWINGER_APP_COMMANDS_H
#define SCHWINGER_APP_COMMANDS_H

#include "base/error.h"

typedef enum {
    EXIT_DONE = 0,
    EXIT_BAD_INPUT_OR_FILE = 1,
    EXIT_NOT_CONVERGED = 2,
    EXIT_UNFINISHED = 75,
} ExitStatus;

typedef struct {
    MPI_Comm comm;
    int count; // of the arguments after the command's name
    char **arguments;
    double started;      // the process, in steady seconds
    Error about_threads; // a warning
} Invocation;

typedef ExitStatus Command(const Invocation *invocation, Error *error);

Command command_run, command_check, command_status, command_info, command_convert;

#endif
