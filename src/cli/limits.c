// schwinger limits DIRECTORY ...
#include "report/limits.h"
#include "cli/commands.h"
#include "report/scaled_file.h"
#include "store/paths.h"

#include <stdio.h>

#define ADVICE "repeat the job of an unfinished run, or of one from an earlier release"

// A study stands for its points.
static void add_runs(Words *runs, const char *directory, Error *error) {
    if (!path_exists(effective_input(directory).text)) {
        error_set(error, "%s is not the directory of a run or a study", directory);
    } else if (!path_exists(study_mark(directory).text)) {
        words_add(runs, directory, error);
    } else {
        Words names = names_in(path_of("%s/points", directory).text, "*", error);
        for (int i = 0; i < names.count; i++)
            words_add(runs, path_of("%s/points/%s", directory, names.at[i]).text, error);
        words_free(&names);
    }
}

ExitStatus command_limits(const Invocation *invocation, Error *error) {
    if (!is_root(invocation->comm))
        return EXIT_DONE;
    Words runs = {0};
    Text table = {0};
    for (int i = 0; i < invocation->arguments.count && !error->failed; i++)
        add_runs(&runs, invocation->arguments.at[i], error);
    if (!error->failed && print_limits(&table, &runs, error) && table.length == 0)
        error_set(error,
                  "no run has a fitted mass, condensate or vacuum angle at a known beta; " ADVICE);
    for (int i = 0; i < runs.count && !error->failed; i++)
        if (!has_scaled(runs.at[i]))
            fprintf(stderr, "warning: %s adds no point; " ADVICE "\n", runs.at[i]);
    fputs(text_string(&table), stdout);
    free(table.data);
    words_free(&runs);
    return EXIT_DONE;
}
