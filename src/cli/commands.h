// The program's commands. Each is collective over `comm`, and rank 0 prints. If any rank has
// failed, the caller prints the message, and the status that was returned does not count.
#ifndef SCHWINGER_CLI_COMMANDS_H
#define SCHWINGER_CLI_COMMANDS_H

#include "run/run.h"

typedef struct {
    Comm comm;
    Words arguments; // without the command's name; they are not ours to free
    Launch launch;
} Invocation;

typedef ExitStatus Command(const Invocation *invocation, Error *error);

Command command_run, command_check, command_status, command_info, command_convert, command_export,
    command_limits;

#endif
