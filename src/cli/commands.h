// The program's commands. Each is collective over `comm`, and rank 0 prints. After a failure all
// ranks hold its message, which the caller prints.
#ifndef SCHWINGER_CLI_COMMANDS_H
#define SCHWINGER_CLI_COMMANDS_H

#include "run/run.h"

typedef struct {
    Comm comm;
    int count; // of the arguments after the command's name
    char **arguments;
    Launch launch;
} Invocation;

typedef ExitStatus Command(const Invocation *invocation, Error *error);

Command command_run, command_check, command_status, command_info, command_convert, command_export,
    command_limits;

#endif
