#include "run/job.h"

#include "base/ranks.h"
#include "settings/reading.h"

#include <inttypes.h>
#include <string.h>

// Refuses a configuration, a run directory or the word plot given as the input file.
static bool check_is_input(const char *input, Error *error) {
    if (gauge_format_name(input, &(Error){0}) && !has_suffix(input, ".txt") &&
        !has_suffix(input, ".dat"))
        return FAIL(error, "%s is a configuration, not an input file; try 'schwinger info'", input);
    if (path_exists(path_of("%s/effective.par", input).text))
        return FAIL(error,
                    "this is a run directory; to carry on, give %s/effective.par run.directory=%s",
                    input, input);
    if (strcmp(input, "plot") == 0 && !path_exists(input))
        return FAIL(error, "there is no command plot; the plotter is schwinger-plot");
    return true;
}

// Version 1.0.0 wrote the task of the job into effective.par, although whoever runs that file means
// all of the work. The line becomes the comment that it is in later versions.
static void comment_out_old_task(const char *input, Text *content) {
    const bool is_old = strcmp(path_name(input), "effective.par") == 0 &&
                        has_prefix(text_string(content), EFFECTIVE_INPUT_TITLE "1.0.0\n");
    char *task = is_old ? strstr(content->data, "\ntask ") : NULL;
    if (task)
        task[1] = '#';
}

bool job_read_input(MPI_Comm comm, Job *job, const char *input, int override_count,
                    char *const *overrides, Error *error) {
    *job = (Job){.ensemble = {&job->settings, .count = 1}};
    Text content = {0};
    if (is_root(comm) && check_is_input(input, error) &&
        file_read(input, MAX_INPUT_BYTES, &content, error))
        comment_out_old_task(input, &content);
    if (text_broadcast(comm, &content, error))
        settings_parse(&job->settings, input, &content, override_count, overrides, error);
    free(content.data);
    return all_succeeded(comm, error);
}

void job_release(Job *job) {
    settings_release(&job->settings);
    ensemble_release(&job->ensemble);
}

static bool probe_matrix(MPI_Comm comm, Job *job, Error *error) {
    Settings *s = &job->settings;
    job->matrix = (MatrixSize){2 * s->matrix.size, 0};
    if (s->matrix.source != MATRIX_FILE)
        return true;
    matrix_market_probe(s->matrix.file.path.text, &job->matrix, error);
    if (!all_succeeded(comm, error))
        return settings_blame(s, &s->matrix.file, error);
    if (s->matrix.split == 0)
        s->matrix.split = job->matrix.rows / 2;
    if (s->matrix.split >= job->matrix.rows)
        error_set(error, "the matrix has %" PRId64 " rows, and the second block needs at least one",
                  job->matrix.rows);
    return settings_blame(s, &s->matrix.split, error);
}

bool job_find_fields(MPI_Comm comm, Job *job, Error *error) {
    Settings *s = &job->settings;
    if (has_matrix(s))
        return probe_matrix(comm, job, error);
    return ensemble_find(&job->ensemble, comm, s, error) && settings_check_against_size(s, error);
}

bool job_choose_isa(MPI_Comm comm, const Job *job, Isa *isa, Error *error) {
    const Settings *s = &job->settings;
    *isa = s->run.simd == SIMD_AUTO ? isa_best() : (Isa)(s->run.simd - 1);
    if (!isa_available(*isa))
        error_set(error, "this processor lacks %s; use auto, or at most %s", isa_name(*isa),
                  isa_name(isa_best()));
    return all_succeeded(comm, error) || settings_blame(s, &s->run.simd, error);
}

bool job_choose_grid(const Job *job, int ranks, int shape[2], Error *error) {
    const Settings *s = &job->settings;
    shape[X] = has_matrix(s) ? 1 : s->lattice.ranks[X];
    shape[Y] = has_matrix(s) ? ranks : s->lattice.ranks[Y];
    return has_matrix(s) || lattice_choose_grid(s->lattice.size, ranks, shape, error) ||
           settings_blame(s, s->lattice.ranks, error);
}
