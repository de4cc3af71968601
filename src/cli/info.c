// schwinger info: describes the fields of a file, and verifies them.
#include "base/ranks.h"
#include "cli/field_job.h"
#include "ensemble/field_list.h"
#include "gauge/observables.h"

#include <inttypes.h>

static void print_header(const FieldJob *job) {
    const GaugeFileInfo *info = &job->info;
    printf("format     %s\n", gauge_format_of(job->paths.at[0], &(Error){0})->name);
    printf("size       %d x %d\n", info->size[X], info->size[Y]);
    for (int i = 0; i < info->warnings.count; i++)
        printf("warning    %s\n", warnings_at(&info->warnings, i).text);
}

static void print_origin(const Provenance *p) {
    if (p->known)
        printf("source     %s\naction     %s\nbeta       %s\nseed       %" PRIu64 "\n", p->source,
               p->action, numeral(p->beta).text, p->seed);
    if (p->sea.flavours > 0)
        printf("sea        %s\n", describe_sea(&p->sea).text);
    if (p->sea.chain > 0)
        printf("chain      %" PRId64 " of %" PRId64 "\n", p->sea.chain, p->sea.chains);
}

static bool describe_field(FieldJob *job, int64_t index, Error *error) {
    const Provenance before = *gauge_reader_provenance(job->reader);
    uint64_t checksum;
    if (!gauge_reader_read(job->reader, index, job->gauge, error) ||
        !gauge_checksum(job->gauge, &checksum, error))
        return false;
    const GaugeObservables found = gauge_observables(job->gauge);
    if (!is_root(job->comm))
        return true;
    if (index == 0)
        print_header(job);
    // An origin holds for the fields that follow it.
    const Provenance *provenance = gauge_reader_provenance(job->reader);
    if (index == 0 || !is_same_origin(&before, provenance))
        print_origin(provenance);
    if (before.known && !provenance->known)
        printf("source     unknown\n");
    if (job->info.count > 1)
        printf("field      %" PRId64 " of %" PRId64 "\n", index + 1, job->info.count);
    if (provenance->known)
        printf("sweep      %" PRId64 "\n", provenance->sweep);
    printf("plaquette  %.12f\ncharge     %" PRId64 "\nchecksum   %016" PRIx64 " (%s)\n",
           found.plaquette, found.charge, checksum,
           job->info.has_checksum ? "verified" : "the file has none to compare with");
    return true;
}

ExitStatus command_info(const Invocation *invocation, Error *error) {
    static const FieldSyntax syntax = {
        "schwinger info FILE [lattice.size=NXxNY] [gauge.axes=mu,y,x] [gauge.dataset=NAME]",
        .least_paths = 1, .most_paths = 1};
    FieldJob job = {.comm = invocation->comm};
    if (field_job_read_arguments(&job, invocation, &syntax, error) &&
        field_job_open_input(&job, 0, error))
        for (int64_t index = 0; index < job.info.count && describe_field(&job, index, error);)
            index++;
    field_job_release(&job);
    return EXIT_DONE;
}
