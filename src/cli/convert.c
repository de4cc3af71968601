// schwinger convert: one file to another format, or many fields to one stack.
#include "base/memory.h"
#include "base/ranks.h"
#include "cli/field_job.h"
#include "ensemble/field_list.h"

#include <inttypes.h>
#include <limits.h>
#include <string.h>
#include <sys/stat.h>

enum { ARRAYS_FOR_LANDAU = 4 };

static bool fix_gauge(FieldJob *job, const char *path, Error *error) {
    if (!job->fixes_gauge)
        return true;
    if (!job->fourier)
        job->fourier = fourier_create(job->lattice, error);
    return job->fourier && (landau_fix(job->gauge, job->fourier, NULL, error) ||
                            FAIL(error, "%s: the ascent to Landau gauge does not converge", path));
}

// The fields of a stack go to numbered files.
static Path output_path(const FieldJob *job, int64_t index) {
    const char *path = field_job_output(job);
    const char *extension = path_extension(path);
    if (job->info.count == 1)
        return path_of("%s", path);
    return path_of("%.*s_%06" PRId64 "%s", (int)(extension - path), path, index + 1, extension);
}

static bool convert_field(FieldJob *job, int64_t index, Error *error) {
    const Path path = output_path(job, index);
    const int *size = job->info.size;
    if (!gauge_reader_read(job->reader, index, job->gauge, error) ||
        !fix_gauge(job, job->paths.at[0], error) ||
        !gauge_file_write(path.text, job->gauge, gauge_reader_provenance(job->reader), NULL, error))
        return false;
    if (!is_root(job->comm))
        return true;
    if (index == 0)
        field_job_warn(job, &job->info.warnings);
    printf("wrote %s\n", path.text);
    if (size[X] != size[Y] && gauge_format_of(path.text, error)->omits_size)
        printf("This format does not hold the size: read it with lattice.size=%dx%d\n", size[X],
               size[Y]);
    return true;
}

static void convert_file(FieldJob *job, Error *error) {
    if (!gauge_format_is_written(field_job_output(job), error) ||
        !field_job_open_input(job, job->fixes_gauge * ARRAYS_FOR_LANDAU, error))
        return;
    for (int64_t index = 0; is_root(job->comm) && index < job->info.count; index++)
        field_job_may_write(job, output_path(job, index).text, error);
    if (all_succeeded(job->comm, error))
        for (int64_t index = 0; index < job->info.count && convert_field(job, index, error);)
            index++;
}

static bool find_fields(FieldJob *job, FieldList *list, Error *error) {
    Settings *s = &job->settings;
    const Words inputs = {job->paths.at, .count = job->paths.count - 1};
    return field_list_find(job->comm, &inputs, s->lattice.size, given_axes(s), list, error);
}

// A pattern also matches what an earlier call wrote, whose fields would then come twice.
static bool check_output_is_no_input(const char *path, const FieldList *list, Error *error) {
    struct stat output;
    struct stat input;
    const bool exists = stat(path, &output) == 0;
    for (const FieldFile *file = list->at; exists && file < list->at + list->count; file++)
        if (file->index == 0 && stat(file->path, &input) == 0 && input.st_dev == output.st_dev &&
            input.st_ino == output.st_ino)
            return FAIL(error, "%s is also one of the files to read; write the stack elsewhere",
                        path);
    return true;
}

// What all of the fields share, and their origins if those differ.
static Provenance stack_provenance(const FieldList *list) {
    Provenance provenance = list->provenance;
    if (list->origins.count > 1) {
        provenance.sea.chain = 0;
        provenance.origins = &list->origins;
    }
    return provenance;
}

static bool write_stack(FieldJob *job, const FieldList *list, Error *error) {
    const Provenance provenance = stack_provenance(list);
    double *angles =
        allocate_together(job->comm, 2 * lattice_local_volume(job->lattice), sizeof *angles, error);
    StackWriter *writer = angles ? stack_writer_open(field_job_output(job), job->lattice,
                                                     list->count, &provenance, error)
                                 : NULL;
    for (int64_t config = 1; writer && config <= list->count && !error->failed; config++)
        if (field_list_read(list, config, &job->reader, job->gauge, error) &&
            fix_gauge(job, list->at[config - 1].path, error)) {
            const Provenance *own = gauge_reader_provenance(job->reader);
            const FieldLabel label =
                stack_export_field(job->gauge, own->known ? own->sweep : -1, angles);
            stack_writer_add(writer, 1, angles, &label, error);
        }
    free(angles);
    return stack_writer_close(writer, NULL, error);
}

static void convert_to_stack(FieldJob *job, FieldList *list, Error *error) {
    const char *path = field_job_output(job);
    const int *size = job->settings.lattice.size;
    if (!stack_format_is_written(path, error) || !find_fields(job, list, error))
        return;
    if (is_root(job->comm) && field_job_may_write(job, path, error))
        check_output_is_no_input(path, list, error);
    if (!all_succeeded(job->comm, error) ||
        !field_job_create_field(job, size, 1 + job->fixes_gauge * ARRAYS_FOR_LANDAU, error) ||
        !write_stack(job, list, error))
        return;
    field_job_warn(job, &list->warnings);
    if (!is_root(job->comm))
        return;
    printf("wrote %s, of shape (%" PRId64 ", 2, %d, %d)\n", path, list->count, size[Y], size[X]);
    if (list->has_chains && has_suffix(path, ".npy"))
        printf("This format does not hold each field's chain: for averages, write .h5\n");
}

static bool names_many_files(const FieldJob *job) {
    const char *first = job->paths.at[0];
    return all_agree(job->comm, job->paths.count > 2 || is_directory(first) ||
                                    (!path_exists(first) && strpbrk(first, "*?[")));
}

ExitStatus command_convert(const Invocation *invocation, Error *error) {
    static const FieldSyntax syntax = {
        "schwinger convert IN ... OUT [--force] [--landau] "
        "[lattice.size=NXxNY] [gauge.axes=mu,y,x] [gauge.dataset=NAME]",
        2, INT_MAX, .takes_force = true, .takes_landau = true};
    FieldJob job = {.comm = invocation->comm};
    FieldList list = {0};
    if (field_job_read_arguments(&job, invocation, &syntax, error)) {
        if (names_many_files(&job))
            convert_to_stack(&job, &list, error);
        else
            convert_file(&job, error);
    }
    field_list_release(&list);
    field_job_release(&job);
    return EXIT_DONE;
}
