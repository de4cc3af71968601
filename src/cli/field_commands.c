// schwinger info and schwinger convert.
#include "base/memory.h"
#include "base/ranks.h"
#include "cli/commands.h"
#include "gauge/landau.h"
#include "gauge/observables.h"
#include "io/gauge_file.h"
#include "run/resources.h"
#include "settings/keys.h"

#include <inttypes.h>
#include <string.h>
#include <sys/stat.h>

#define KEYS_USAGE "[lattice.size=NXxNY] [gauge.axes=mu,y,x]"
enum { MOST_PATHS = 2, FIELD_COPIES = 4 }; // the field, its angles and a file's complex links

typedef struct {
    MPI_Comm comm;
    const char *paths[MOST_PATHS];
    int path_count;
    int size[2];
    GaugeAxes axes;
    bool force, fixes_gauge;
    Fourier *fourier;
    GaugeReader *reader;
    GaugeFileInfo info;
    Lattice *lattice;
    Gauge *gauge;
} FieldJob;

static bool take_key(void *context, const Assignment *assignment, Error *error) {
    FieldJob *job = context;
    const Key *key = key_find(assignment->section, assignment->key, error);
    if (!key)
        return false;
    if (key->offset == offsetof(Settings, gauge.axes))
        return key->type->parse(assignment->value, &key->domain, &job->axes, error);
    if (key->offset == offsetof(Settings, lattice.size))
        return key->type->parse(assignment->value, &key->domain, job->size, error) &&
               lattice_check_size(job->size[X], job->size[Y], error);
    return FAIL(error, "of the input keys, only lattice.size and gauge.axes apply to this command");
}

static bool read_arguments(FieldJob *job, const Invocation *invocation, int paths,
                           const char *usage, Error *error) {
    for (int i = 0; i < invocation->count && !error->failed; i++) {
        const char *argument = invocation->arguments[i];
        if (paths > 1 && strcmp(argument, "--force") == 0)
            job->force = true;
        else if (paths > 1 && strcmp(argument, "--landau") == 0)
            job->fixes_gauge = true;
        else if (strchr(argument, '=') && !gauge_format_name(argument, &(Error){0}))
            override_parse(argument, (AssignmentSink){take_key, job}, error);
        else if (job->path_count == paths || has_prefix(argument, "--"))
            error_set(error, "did not expect '%.200s'; the usage is: %s", argument, usage);
        else if (strlen(argument) >= MAX_USER_PATH)
            error_set(error, "a path is longer than the limit of %d bytes", MAX_USER_PATH - 1);
        else
            job->paths[job->path_count++] = argument;
    }
    return !error->failed && (job->path_count == paths || FAIL(error, "the usage is: %s", usage));
}

static bool open_input(FieldJob *job, Error *error) {
    job->reader =
        gauge_reader_open(job->comm, job->paths[0], job->size, job->axes, &job->info, error);
    if (!job->reader)
        return false;
    job->lattice = lattice_create(job->comm, job->info.size, NULL, isa_best(), error);
    if (job->lattice && resources_check_memory(job->comm,
                                               (job->fixes_gauge ? 2 : 1) * FIELD_COPIES *
                                                   (double)gauge_bytes(job->lattice),
                                               error))
        job->gauge = gauge_create(job->lattice, error);
    error_add_context(error, "%s", job->paths[0]);
    return job->gauge;
}

static void close_input(FieldJob *job) {
    gauge_reader_close(job->reader);
    fourier_destroy(job->fourier);
    gauge_destroy(job->gauge);
    lattice_destroy(job->lattice);
}

static void print_header(const FieldJob *job) {
    const GaugeFileInfo *info = &job->info;
    const Provenance *p = &info->provenance;
    printf("format     %s\n", gauge_format_name(job->paths[0], &(Error){0}));
    printf("size       %d x %d\n", info->size[X], info->size[Y]);
    if (info->warning.failed)
        printf("warning    %s\n", info->warning.message);
    if (p->known)
        printf("source     %s\naction     %s\nbeta       %s\nseed       %" PRIu64 "\n", p->source,
               p->action, numeral(p->beta).text, p->seed);
}

static bool describe_field(FieldJob *job, int64_t index, Error *error) {
    uint64_t checksum;
    if (!gauge_reader_read(job->reader, index, job->gauge, error) ||
        !gauge_checksum(job->gauge, &checksum, error))
        return false;
    const GaugeObservables found = gauge_observables(job->gauge);
    if (!is_root(job->comm))
        return true;
    if (index == 0)
        print_header(job);
    if (job->info.count > 1)
        printf("field      %" PRId64 " of %" PRId64 "\n", index + 1, job->info.count);
    if (job->info.provenance.known)
        printf("sweep      %" PRId64 "\n", gauge_reader_provenance(job->reader)->sweep);
    printf("plaquette  %.12f\ncharge     %" PRId64 "\nchecksum   %016" PRIx64 " (%s)\n",
           found.plaquette, found.charge, checksum,
           job->info.has_checksum ? "verified" : "the file has none to compare with");
    return true;
}

ExitStatus command_info(const Invocation *invocation, Error *error) {
    FieldJob job = {.comm = invocation->comm};
    if (read_arguments(&job, invocation, 1, "schwinger info FILE " KEYS_USAGE, error) &&
        open_input(&job, error))
        for (int64_t index = 0; index < job.info.count && describe_field(&job, index, error);)
            index++;
    close_input(&job);
    return EXIT_DONE;
}

// The fields of a stack go to numbered files.
static Path output_path(const FieldJob *job, int64_t index) {
    const char *path = job->paths[1];
    const char *extension = path_extension(path);
    if (job->info.count == 1)
        return path_of("%s", path);
    return path_of("%.*s_%06" PRId64 "%s", (int)(extension - path), path, index + 1, extension);
}

static bool check_outputs(const FieldJob *job, Error *error) {
    for (int64_t index = 0; is_root(job->comm) && !job->force && index < job->info.count; index++) {
        const Path path = output_path(job, index);
        struct stat status;
        if (stat(path.text, &status) == 0 && status.st_size > 0)
            error_set(error, "%s exists; add --force to replace it", path.text);
    }
    return all_succeeded(job->comm, error);
}

static bool fix_gauge(FieldJob *job, Error *error) {
    if (!job->fourier)
        job->fourier = fourier_create(job->lattice, error);
    return job->fourier &&
           (landau_fix(job->gauge, job->fourier, NULL, error) ||
            FAIL(error, "%s: the ascent to Landau gauge does not converge", job->paths[0]));
}

static bool convert_field(FieldJob *job, int64_t index, Error *error) {
    const Path path = output_path(job, index);
    const int *size = job->info.size;
    if (!gauge_reader_read(job->reader, index, job->gauge, error) ||
        (job->fixes_gauge && !fix_gauge(job, error)) ||
        !gauge_file_write(path.text, job->gauge, gauge_reader_provenance(job->reader), error))
        return false;
    if (!is_root(job->comm))
        return true;
    if (index == 0 && job->info.warning.failed)
        fprintf(stderr, "warning: %s\n", job->info.warning.message);
    printf("wrote %s\n", path.text);
    if (size[X] != size[Y] && gauge_format_omits_size(path.text))
        printf("This format does not hold the size: read it with lattice.size=%dx%d\n", size[X],
               size[Y]);
    return true;
}

ExitStatus command_convert(const Invocation *invocation, Error *error) {
    FieldJob job = {.comm = invocation->comm};
    if (read_arguments(&job, invocation, 2,
                       "schwinger convert IN OUT [--force] [--landau] " KEYS_USAGE, error) &&
        gauge_format_is_written(job.paths[1], error) && open_input(&job, error) &&
        check_outputs(&job, error))
        for (int64_t index = 0; index < job.info.count && convert_field(&job, index, error);)
            index++;
    close_input(&job);
    return EXIT_DONE;
}
