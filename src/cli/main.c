#include "base/clock.h"
#include "base/memory.h"
#include "base/ranks.h"
#include "cli/commands.h"
#include "gauge/arithmetic.h"
#include "io/hdf5_field.h"
#include "run/resources.h"
#include "run/stop.h"
#include "settings/keys.h"

#include <fenv.h>
#include <signal.h>
#include <string.h>

static const char usage[] =
    "Generates U(1) gauge fields in two dimensions, solves the Dirac equation and measures on "
    "them.\n"
    "\n"
    "Usage:\n"
    "  [mpirun -np N] schwinger INPUT [section.key=value ...]   run, or carry on with a run\n"
    "  schwinger --check INPUT [section.key=value ...]          show effective input and memory\n"
    "  schwinger status DIRECTORY|INPUT                         what is done, failed and left\n"
    "  schwinger info FILE [lattice.size=NXxNY]                 describe and verify a field\n"
    "  schwinger convert IN OUT [--force] [lattice.size=NXxNY]  .h5, .dat, .txt, .ctxt or .npy\n"
    "                    [--landau]                             and fix Landau gauge on the way\n"
    "                    [gauge.axes=mu,y,x]                    the order of an array; also for "
    "info\n"
    "  schwinger convert DIRECTORY|IN ... OUT                   to one stack, .npy or .h5\n"
    "  schwinger export FIELD OUT.mtx solve.masses=M0           Q as Matrix Market\n"
    "                    [solve.operator=D]                     or D\n"
    "                    [solve.even_odd=yes]                   or their Schur complement\n"
    "  schwinger --help | --version\n"
    "\n"
    "Exit status:\n"
    "  0   all done\n"
    "  1   bad input, or a failed read or write\n"
    "  2   finished, but some solve or measurement did not converge\n"
    "  75  stopped early; the same command carries on\n"
    "\n"
    "Input keys, with their defaults:\n";

static const struct {
    const char *name;
    Command *command;
} commands[] = {{"--check", command_check},
                {"status", command_status},
                {"info", command_info},
                {"convert", command_convert},
                {"export", command_export}};

static bool is_given(int argc, char **argv, const char *option) {
    for (int i = 1; i < argc; i++)
        if (strcmp(argv[i], option) == 0)
            return true;
    return false;
}

// These need no MPI, which may not start on a login node. Under a launcher the first rank answers.
static bool answers_at_once(int argc, char **argv) {
    static const char *const rank_variables[] = {"PMIX_RANK", "PMI_RANK"};
    Text text = {0};
    if (is_given(argc, argv, "--help") || is_given(argc, argv, "-h")) {
        text_add(&text, "%s", usage);
        keys_print_help(&text);
    } else if (is_given(argc, argv, "--version")) {
        text_add(&text, "schwinger " SCHWINGER_VERSION "\n");
    } else {
        return false;
    }
    for (int i = 0; i < COUNT_OF(rank_variables); i++) {
        const char *rank = getenv(rank_variables[i]);
        if (rank && strcmp(rank, "0") != 0)
            text_clear(&text);
    }
    fputs(text_string(&text), stdout);
    free(text.data);
    return true;
}

// Takes the command's name out of the arguments. An option may stand anywhere.
static Command *choose_command(Invocation *invocation) {
    char **arguments = invocation->arguments;
    for (int i = 0; i < invocation->count; i++)
        for (int c = 0; c < COUNT_OF(commands); c++)
            if (strcmp(arguments[i], commands[c].name) == 0 && (i == 0 || *arguments[i] == '-')) {
                invocation->count--;
                memmove(arguments + i, arguments + i + 1,
                        (size_t)(invocation->count - i) * sizeof *arguments);
                return commands[c].command;
            }
    return command_run;
}

static ExitStatus perform(Command *command, Invocation *invocation, Error *error) {
    // Code that was linked with -ffast-math, a library's too, makes the processor flush tiny
    // numbers to zero from the start.
    fesetenv(FE_DFL_ENV);
    const char *fault = arithmetic_fault();
    if (fault)
        error_set(error, "%s", fault);
    else if (invocation->count == 0)
        error_set(error, "a file name is missing; see schwinger --help");
    else if (*invocation->arguments[0] == '-' && command != command_convert &&
             command != command_export)
        error_set(error, "there is no option %.60s; see schwinger --help",
                  invocation->arguments[0]);
    const ExitStatus status = all_succeeded(invocation->comm, error) ? command(invocation, error)
                                                                     : EXIT_BAD_INPUT_OR_FILE;
    return all_succeeded(invocation->comm, error) ? status : EXIT_BAD_INPUT_OR_FILE;
}

int main(int argc, char **argv) {
    if (answers_at_once(argc, argv))
        return fflush(stdout) == 0 ? EXIT_DONE : EXIT_BAD_INPUT_OR_FILE;
    Invocation invocation = {MPI_COMM_WORLD, argc - 1, argv + 1,
                             .launch.started = steady_seconds()};
    Command *command = choose_command(&invocation);
    signal(SIGXFSZ, SIG_IGN); // so that the write fails, with a message
    // Before MPI starts, which takes a while, and after, as it may install handlers of its own.
    if (command == command_run)
        stop_catch_signals();
    int thread_support;
    hdf5_start();
    MPI_Init_thread(NULL, NULL, MPI_THREAD_FUNNELED, &thread_support);
    if (command == command_run)
        stop_catch_signals();

    Error error = {0};
    resources_choose_threads(invocation.comm, &invocation.launch.about_threads);
    const ExitStatus status = perform(command, &invocation, &error);
    fflush(stdout);
    if (error.failed && is_root(invocation.comm))
        fprintf(stderr, "schwinger: %s\n", error.message);
    MPI_Finalize();
    return (int)status;
}
