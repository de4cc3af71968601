#include "base/clock.h"
#include "base/memory.h"
#include "base/ranks.h"
#include "cli/commands.h"
#include "gauge/arithmetic.h"
#include "hdf5/file.h"
#include "run/resources.h"
#include "run/stop.h"
#include "settings/keys.h"

#include <fenv.h>
#include <signal.h>
#include <string.h>

// clang-format off
static const char usage[] =
    "Generates U(1) gauge fields in two dimensions, solves the Dirac equation on them, and measures\n"
    "observables. An input file describes the job, and arguments section.key=value override its keys.\n"
    "The command schwinger-plot draws the results. The manual starts at README.md.\n"
    "\n"
    "Usage:\n"
    "  [mpirun -np N] schwinger INPUT [section.key=value ...]\n"
    "      Runs the job, or resumes it if it was stopped.\n"
    "  schwinger --check INPUT [section.key=value ...]\n"
    "      Checks the job without running it, and prints its effective input and memory.\n"
    "  schwinger status DIRECTORY|INPUT\n"
    "      Reports what is done, what has failed and what is left.\n"
    "  schwinger limits DIRECTORY ...\n"
    "      Prints the massless and continuum limits of runs and studies, as in limits.csv.\n"
    "  schwinger info FILE\n"
    "      Describes and verifies a file of gauge fields.\n"
    "  schwinger convert IN OUT [--force] [--landau]\n"
    "      Converts fields to the format of OUT, which is .h5, .dat, .txt, .ctxt or .npy.\n"
    "      --force replaces an existing file, and --landau fixes Landau gauge.\n"
    "  schwinger convert DIRECTORY|IN ... OUT [--force] [--landau]\n"
    "      Collects many fields into one stack, which is a file .h5 or .npy.\n"
    "  schwinger export FIELD OUT.mtx solve.masses=M0 [--force] [section.key=value ...]\n"
    "      Writes Q in Matrix Market's format, or D with solve.operator=D, or their Schur complement\n"
    "      with solve.even_odd=yes. It also takes lattice.boundary and the keys of [fermions].\n"
    "  schwinger --help | --version\n"
    "\n"
    "  For files from other programs, info, convert and export also take lattice.size=NXxNY and\n"
    "  the order of an array's axes, as in gauge.axes=mu,y,x.\n"
    "\n"
    "Exit status:\n"
    "  0   All work is done.\n"
    "  1   The input is bad, or a read or write failed.\n"
    "  2   The job finished, but a solve or measurement did not converge.\n"
    "  75  The job stopped early, and the same command resumes it. From status: work is left.\n"
    "\n"
    "Input keys, with their defaults:\n";
// clang-format on

static const struct {
    const char *name;
    Command *command;
} commands[] = {{"--check", command_check}, {"status", command_status},
                {"info", command_info},     {"convert", command_convert},
                {"export", command_export}, {"limits", command_limits}};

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
    char **arguments = invocation->arguments.at;
    for (int i = 0; i < invocation->arguments.count; i++)
        for (int c = 0; c < COUNT_OF(commands); c++)
            if (strcmp(arguments[i], commands[c].name) == 0 && (i == 0 || *arguments[i] == '-')) {
                invocation->arguments.count--;
                memmove(arguments + i, arguments + i + 1,
                        (size_t)(invocation->arguments.count - i) * sizeof *arguments);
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
    else if (invocation->arguments.count == 0)
        error_set(error, "a file name is missing; see schwinger --help");
    else if (*invocation->arguments.at[0] == '-' && command != command_convert &&
             command != command_export)
        error_set(error, "there is no option %.60s; see schwinger --help",
                  invocation->arguments.at[0]);
    const ExitStatus status = all_succeeded(invocation->comm, error) ? command(invocation, error)
                                                                     : EXIT_BAD_INPUT_OR_FILE;
    return all_succeeded(invocation->comm, error) ? status : EXIT_BAD_INPUT_OR_FILE;
}

int main(int argc, char **argv) {
    if (answers_at_once(argc, argv))
        return fflush(stdout) == 0 ? EXIT_DONE : EXIT_BAD_INPUT_OR_FILE;
    Invocation invocation = {
        COMM_ALONE, {argv + 1, .count = argc - 1}, .launch.started = steady_seconds()};
    Command *command = choose_command(&invocation);
    signal(SIGXFSZ, SIG_IGN); // so that the write fails, with a message
    // Before MPI starts, which takes a while, and after, as it may install handlers of its own.
    if (command == command_run)
        stop_catch_signals();
    int thread_support;
    hdf5_start();
    MPI_Init_thread(NULL, NULL, MPI_THREAD_FUNNELED, &thread_support);
    invocation.comm = comm_world();
    if (command == command_run)
        stop_catch_signals();

    Error error = {0};
    resources_choose_threads(invocation.comm, &invocation.launch.warnings);
    const ExitStatus status = perform(command, &invocation, &error);
    fflush(stdout);
    if (error.failed && is_root(invocation.comm))
        fprintf(stderr, "schwinger: %s\n", error.message);
    MPI_Finalize();
    return (int)status;
}
