#include "cli/field_job.h"

#include "base/memory.h"
#include "base/ranks.h"
#include "ensemble/field_list.h"
#include "run/resources.h"
#include "settings/reading.h"

#include <string.h>
#include <sys/stat.h>

enum { FIELD_COPIES = 4 }; // the field, its angles and a file's complex links

#define FIELD_KEYS "lattice.size", "gauge.axes", "gauge.dataset"
static const KeyChoice for_field = {{FIELD_KEYS}, {"gauge.source=files"}};
static const KeyChoice for_operator = {{FIELD_KEYS, "lattice.boundary", "fermions", "solve.masses",
                                        "solve.kappas", "solve.operator", "solve.even_odd"},
                                       {"gauge.source=files"}};

// A path may hold an equals sign too, and the name of a dataset may look like a path.
static bool is_override(const char *argument) {
    return has_prefix(argument, "gauge.dataset=") ||
           (strchr(argument, '=') && !gauge_format_of(argument, &(Error){0}) &&
            !has_suffix(argument, ".mtx") && !strchr(argument, '/'));
}

bool field_job_read_arguments(FieldJob *job, const Invocation *invocation,
                              const FieldSyntax *syntax, Error *error) {
    const char **overrides =
        allocate((size_t)invocation->arguments.count + 1, sizeof *overrides, error);
    int override_count = 0;
    for (int i = 0; i < invocation->arguments.count && !error->failed; i++) {
        const char *argument = invocation->arguments.at[i];
        if (syntax->takes_force && strcmp(argument, "--force") == 0)
            job->force = true;
        else if (syntax->takes_landau && strcmp(argument, "--landau") == 0)
            job->fixes_gauge = true;
        else if (is_override(argument))
            overrides[override_count++] = argument;
        else if (job->paths.count == syntax->most_paths || has_prefix(argument, "--"))
            error_set(error, "did not expect '%.200s'; the usage is: %s", argument, syntax->usage);
        else if (strlen(argument) >= MAX_USER_PATH)
            error_set(error, "a path is longer than the limit of %d bytes", MAX_USER_PATH - 1);
        else
            words_add(&job->paths, argument, error);
    }
    if (job->paths.count < syntax->least_paths)
        error_set(error, "the usage is: %s", syntax->usage);
    if (!error->failed)
        settings_parse_keys(&job->settings, syntax->takes_operator ? &for_operator : &for_field,
                            overrides, error);
    free((void *)overrides);
    return all_succeeded(job->comm, error);
}

bool field_job_create_field(FieldJob *job, const int size[2], int more_arrays, Error *error) {
    job->lattice = lattice_create(job->comm, size, NULL, isa_best(), error);
    if (job->lattice &&
        resources_check_memory(
            job->comm, (FIELD_COPIES + more_arrays) * (double)gauge_bytes(job->lattice), error))
        job->gauge = gauge_create(job->lattice, error);
    error_add_context(error, "%s", job->paths.at[0]);
    return job->gauge;
}

bool field_job_open_input(FieldJob *job, int more_arrays, Error *error) {
    const Settings *s = &job->settings;
    job->reader = gauge_reader_open(job->comm, job->paths.at[0], s->lattice.size, given_axes(s),
                                    &job->info, error);
    return job->reader && field_job_create_field(job, job->info.size, more_arrays, error);
}

void field_job_release(FieldJob *job) {
    gauge_reader_close(job->reader);
    owner_destroy(job->fourier);
    owner_destroy(job->gauge);
    owner_destroy(job->lattice);
    settings_release(&job->settings);
    words_free(&job->paths);
}

bool field_job_may_write(const FieldJob *job, const char *path, Error *error) {
    struct stat status;
    return job->force || stat(path, &status) != 0 || status.st_size == 0 ||
           FAIL(error, "%s exists; add --force to replace it", path);
}

void field_job_warn(const FieldJob *job, const Warnings *warnings) {
    for (int i = 0; is_root(job->comm) && i < warnings->count; i++)
        fprintf(stderr, "warning: %s\n", warnings_at(warnings, i).text);
}
