#include "ensemble/field_list.h"

#include "base/memory.h"
#include "base/ranks.h"
#include "ensemble/trajectories.h"
#include "io/gauge_file.h"
#include "settings/settings.h"

#include <ctype.h>
#include <glob.h>
#include <inttypes.h>
#include <string.h>

#define DIGITS "0123456789"

// Like strcmp, but runs of digits compare as numbers.
static int natural_compare(const char *a, const char *b) {
    const int plain_order = strcmp(a, b);
    while (*a && *b) {
        size_t length = 1;
        if (isdigit((unsigned char)*a) && isdigit((unsigned char)*b)) {
            a += strspn(a, "0");
            b += strspn(b, "0");
            length = strspn(a, DIGITS);
            if (length != strspn(b, DIGITS))
                return length < strspn(b, DIGITS) ? -1 : 1;
        }
        if (strncmp(a, b, length) != 0)
            return strncmp(a, b, length);
        a += length;
        b += length;
    }
    return *a || *b ? strcmp(a, b) : plain_order;
}

static int compare_paths(const void *a, const void *b) {
    return natural_compare(*(char *const *)a, *(char *const *)b);
}

static bool add_matches(const char *pattern, Words *paths, Error *error) {
    if (path_exists(pattern))
        return words_add(paths, pattern, error);
    glob_t found;
    if (glob(pattern, GLOB_NOSORT, NULL, &found) != 0)
        return FAIL(error, "no file matches '%s'%s", pattern,
                    *path_extension(pattern) ? "" : "; put a name with spaces or commas in quotes");
    for (size_t i = 0; i < found.gl_pathc && !error->failed; i++)
        if (strlen(found.gl_pathv[i]) < MAX_USER_PATH ||
            FAIL(error, "a path is longer than the limit of %d bytes", MAX_USER_PATH - 1))
            words_add(paths, found.gl_pathv[i], error);
    globfree(&found);
    return !error->failed;
}

Path describe_sea(const SeaProvenance *sea) {
    if (sea->flavours == 0)
        return path_of("no sea fermions");
    return path_of("%" PRId64 " %s flavour%s at m0 = %s%s%s, %s", sea->flavours, sea->action,
                   sea->flavours == 1 ? "" : "s", numeral(sea->mass).text,
                   sea->twist != 0 ? path_of(", twist = %s", numeral(sea->twist).text).text : "",
                   sea->csw != 0 ? path_of(", csw = %s", numeral(sea->csw).text).text : "",
                   sea->boundary);
}

// The first file that says how its fields were made.
typedef struct {
    Provenance provenance;
    const char *path;
} Sample;

static void compare_making(Sample *first, const char *path, const Provenance *p, Error *warning) {
    if (p->known && !first->path)
        *first = (Sample){*p, path};
    const Provenance *q = &first->provenance;
    if (p->known && (p->beta != q->beta || strcmp(p->action, q->action) != 0))
        error_set(warning,
                  "gauge.files mixes ensembles, so their averages belong to none: %s has the %s "
                  "action at beta = %s, and %s has the %s one at beta = %s",
                  first->path, q->action, numeral(q->beta).text, path, p->action,
                  numeral(p->beta).text);
    if (p->known && !has_same_sea(p, q))
        error_set(
            warning,
            "gauge.files mixes ensembles, so their averages belong to none: %s has %s, and %s "
            "has %s",
            first->path, describe_sea(&q->sea).text, path, describe_sea(&p->sea).text);
}

// A run's own files say in their trajectories which of its chains they belong to. Converted ones
// have lost that table.
static int find_chain(const char *path, const Provenance *provenance, FieldList *list) {
    if (provenance->sea.chains <= 1)
        return 0;
    Numbers table = {0};
    trajectories_read(MPI_COMM_SELF, path, &table, &(Error){0});
    const double chain = table.count > 0 ? ((const Trajectory *)table.at)->chain : 0;
    const bool is_known = chain >= 1 && chain <= MAX_CONFIGURATIONS;
    free(table.at);
    list->has_chains = true;
    list->hides_chains |= !is_known;
    return is_known ? (int)chain : 0;
}

// A counting sort by chain, which keeps the order within each.
static void place_by_chain(FieldList *list, Error *error) {
    FieldFile *const end = list->at + list->count;
    int last = 0;
    for (const FieldFile *file = list->at; file < end; file++)
        last = MAXIMUM(last, file->chain);
    int *next_place = allocate((size_t)last + 2, sizeof *next_place, error);
    if (!next_place)
        return;
    for (const FieldFile *file = list->at; file < end; file++)
        next_place[file->chain + 1]++;
    for (int chain = 0; chain < last; chain++)
        next_place[chain + 1] += next_place[chain];
    for (FieldFile *file = list->at; file < end; file++)
        file->place = next_place[file->chain]++;
    free(next_place);
}

// Fills list->storage, for each file with "count chain stamp path" and a zero byte.
static void describe_files(const Words *patterns, int size[2], FieldList *list, Error *error) {
    Text *description = &list->storage;
    Words paths = {0};
    for (int i = 0; i < patterns->count && !error->failed; i++)
        add_matches(patterns->at[i], &paths, error);
    if (paths.count > 0)
        qsort(paths.at, (size_t)paths.count, sizeof *paths.at, compare_paths);
    const bool has_size = size[X] > 0;
    int64_t total = 0;
    Sample first = {0};
    bool all_say = true;
    for (int i = 0; i < paths.count && !error->failed; i++) {
        GaugeFileInfo info;
        if (i > 0 && strcmp(paths.at[i], paths.at[i - 1]) == 0)
            continue;
        if (!gauge_file_probe(paths.at[i], size, list->axes, &info, error)) {
            if (i > 0 && !has_size)
                error_add_context(error, "with the size taken from %s", paths.at[0]);
            break;
        }
        if (!list->warning.failed)
            list->warning = info.warning;
        compare_making(&first, paths.at[i], &info.provenance, &list->about_mixing);
        all_say &= info.provenance.known;
        memcpy(size, info.size, sizeof info.size);
        total += info.count;
        if (total > MAX_CONFIGURATIONS)
            error_set(error, "there are more than the limit of %d fields", MAX_CONFIGURATIONS);
        text_add(description, "%" PRId64 " %d %" PRIu64 " %s%c", info.count,
                 find_chain(paths.at[i], &info.provenance, list), file_stamp(paths.at[i]),
                 paths.at[i], '\0');
    }
    if (all_say && !list->about_mixing.failed)
        list->making = first.provenance;
    text_is_whole(description, error);
    words_free(&paths);
}

bool field_list_find(MPI_Comm comm, const Words *patterns, int size[2], GaugeAxes axes,
                     FieldList *list, Error *error) {
    list->axes = axes;
    if (is_root(comm))
        describe_files(patterns, size, list, error);
    if (!text_broadcast(comm, &list->storage, error))
        return false;
    MPI_Bcast(size, 2, MPI_INT, 0, comm);
    MPI_Bcast(&list->making, sizeof list->making, MPI_BYTE, 0, comm);
    list->has_chains = !all_agree(comm, !list->has_chains);
    list->hides_chains = !all_agree(comm, !list->hides_chains);
    error_share(comm, &list->warning);
    error_share(comm, &list->about_mixing);
    size_t capacity = 0;
    char *end = list->storage.data + list->storage.length;
    for (char *at = list->storage.data; at < end; at += strlen(at) + 1) {
        const int64_t count = strtoll(at, &at, 10);
        const int chain = (int)strtol(at, &at, 10);
        const uint64_t stamp = strtoull(at, &at, 10) + ((uint64_t)axes_number(axes) << 56);
        FieldFile *files =
            reserve(list->at, &capacity, (size_t)(list->count + count), sizeof *files, error);
        if (!files)
            break;
        list->at = files;
        for (int64_t index = 0; index < count; index++)
            files[list->count++] =
                (FieldFile){at + 1, index, stamp + (uint64_t)index, .chain = chain};
    }
    if (list->at && !error->failed)
        place_by_chain(list, error);
    return all_succeeded(comm, error);
}

void field_list_release(FieldList *list) {
    free(list->at);
    free(list->storage.data);
    *list = (FieldList){0};
}

bool field_list_read(const FieldList *list, int64_t config, GaugeReader **reader, Gauge *gauge,
                     Error *error) {
    const FieldFile *file = &list->at[config - 1];
    return gauge_reader_switch(reader, file->path, list->axes, gauge->lattice, error) &&
           gauge_reader_read(*reader, file->index, gauge, error);
}
