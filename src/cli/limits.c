// schwinger limits DIRECTORY ...
#include "report/limits.h"
#include "cli/commands.h"

#include <stdio.h>

ExitStatus command_limits(const Invocation *invocation, Error *error) {
    Text table = {0};
    if (is_root(invocation->comm) &&
        print_limits(&table, invocation->arguments.at, invocation->arguments.count, error) &&
        table.length == 0)
        error_set(error, "a limit needs two or more run directories with a massless_condensate in "
                         "fits.csv, each with a beta of its own");
    fputs(text_string(&table), stdout);
    free(table.data);
    return EXIT_DONE;
}
