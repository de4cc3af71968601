#include "ensemble/field_list.h"

#include "base/checksum.h"
#include "base/memory.h"
#include "gauge_io/gauge_file.h"
#include "gauge_io/gauge_order.h"
#include "gauge_io/link_array.h"

#include <ctype.h>
#include <glob.h>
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
    if (is_directory(pattern))
        return FAIL(error,
                    "%s is a directory, which must stand alone; to join several runs, name their "
                    "files, as in RUN/configs/*.h5",
                    pattern);
    if (path_exists(pattern))
        return words_add(paths, pattern, error);
    glob_t found;
    if (glob(pattern, GLOB_NOSORT, NULL, &found) != 0) {
        error_set_kind(error, ERROR_NO_FILE, "no file matches '%s'%s", pattern,
                       *path_extension(pattern) ? ""
                                                : "; put a name with spaces or commas in quotes");
        return false;
    }
    for (size_t i = 0; i < found.gl_pathc && !error->failed; i++)
        if (strlen(found.gl_pathv[i]) < MAX_USER_PATH ||
            FAIL(error, "a path is longer than the limit of %d bytes", MAX_USER_PATH - 1))
            words_add(paths, found.gl_pathv[i], error);
    globfree(&found);
    return !error->failed;
}

int64_t config_of_file_name(const char *name) {
    const int64_t config = has_prefix(name, FIELD_FILE_PREFIX)
                               ? strtoll(name + strlen(FIELD_FILE_PREFIX), NULL, 10)
                               : 0;
    return config > 0 && strcmp(name, path_of(FIELD_FILE_NAME, config).text) == 0 ? config : 0;
}

// Returns the folder that holds them.
static Path add_files_of_run(const char *directory, Words *paths, Error *error) {
    const Path configs = path_of("%s/configs", directory);
    const Path folder = path_exists(configs.text) ? configs : path_of("%s", directory);
    Words names = names_in(folder.text, FIELD_FILE_PREFIX "*", error);
    for (int i = 0; i < names.count; i++)
        if (config_of_file_name(names.at[i]) > 0)
            words_add(paths, path_of("%s/%s", folder.text, names.at[i]).text, error);
    words_free(&names);
    if (paths->count == 0)
        error_set(error,
                  "%s holds no fields of a run; name the files to read, or one point or ensemble "
                  "of a study",
                  folder.text);
    return folder;
}

static bool check_numbers(const FieldList *list, const char *folder, Error *error) {
    for (int64_t config = 1; config <= list->count; config++) {
        const FieldFile *file = &list->at[config - 1];
        const int64_t named =
            file->index == 0 ? config_of_file_name(path_name(file->path)) : config;
        if (named > config)
            return FAIL(error, "%s lacks configuration %" PRId64 "; run the job again to make it",
                        folder, config);
        if (named < config)
            return FAIL(error, "%s repeats fields of the file before it; move it away", file->path);
    }
    return true;
}

Phrase describe_field_file(const FieldFile *file) {
    return file->index > 0 ? phrase("field %" PRId64 " of %.200s", file->index + 1, file->path)
                           : path_of("%.200s", file->path);
}

Phrase describe_sea(const SeaProvenance *sea) {
    if (sea->flavours == 0)
        return phrase("no sea fermions");
    const Phrase smearing = phrase(", smearing = %" PRId64 ", rho = %s", sea->smearing.steps,
                                   numeral(sea->smearing.rho).text);
    return phrase("%" PRId64 " %s flavour%s at m0 = %s%s%s%s, %s", sea->flavours, sea->action,
                  sea->flavours == 1 ? "" : "s", numeral(sea->mass).text,
                  sea->twist != 0 ? phrase(", twist = %s", numeral(sea->twist).text).text : "",
                  sea->csw != 0 ? phrase(", csw = %s", numeral(sea->csw).text).text : "",
                  sea->smearing.steps > 0 ? smearing.text : "", sea->boundary);
}

// What sorts a field into its chain.
typedef struct {
    int origin;
    int index; // in the list
    int64_t sweep;
} Mark;

// What rank 0 learns from the files' headers.
typedef struct {
    FieldList *list;
    FieldFile next;     // the field that will be visited next
    Phrase first_known; // the field that list->provenance is from
    bool has_unknown;
    Warnings mixing; // names the first two fields of different theories, after all other warnings
} Survey;

static Phrase describe_theory(const Provenance *p, const Provenance *other) {
    return p->beta == other->beta && strcmp(p->action, other->action) == 0
               ? describe_sea(&p->sea)
               : phrase("the %s action at beta = %s", p->action, numeral(p->beta).text);
}

static void compare_theory(Survey *survey, const Provenance *p) {
    FieldList *list = survey->list;
    Provenance *first = &list->provenance;
    const Phrase field = describe_field_file(&survey->next);
    if (!first->known) {
        *first = *p;
        survey->first_known = field;
    }
    if (list->is_mixed ||
        (p->beta == first->beta && strcmp(p->action, first->action) == 0 && has_same_sea(p, first)))
        return;
    list->is_mixed = true;
    warnings_add(&survey->mixing,
                 "this list of fields mixes ensembles, so they are solved on, but not averaged: "
                 "%s has %s, and %s has %s",
                 survey->first_known.text, describe_theory(first, p).text, field.text,
                 describe_theory(p, first).text);
}

static bool note_field(void *context, const Provenance *provenance, Error *error) {
    Survey *survey = context;
    FieldList *list = survey->list;
    const size_t origins_before = list->origins.count;
    survey->next.sweep = provenance->known ? provenance->sweep : list->count;
    if (!origins_add(&list->origins, provenance, error) || !APPEND(list, error, survey->next))
        return false;
    survey->has_unknown |= !provenance->known;
    if (provenance->known && list->origins.count > origins_before)
        compare_theory(survey, provenance);
    survey->next.index++;
    survey->next.stamp++;
    return true;
}

static int compare_marks(const void *first, const void *second) {
    const Mark *a = first;
    const Mark *b = second;
    if (a->origin != b->origin)
        return a->origin - b->origin;
    return a->sweep == b->sweep ? a->index - b->index : a->sweep < b->sweep ? -1 : 1;
}

// A chain has only one field for each sweep. So where an origin has several, the k-th of them
// belongs to its k-th chain. This tells apart runs that differ only in their start, and chains that
// take turns in a stack without a record of them.
static void number_chains(FieldList *list, Mark *marks) {
    const Mark *const end = marks + list->count;
    for (int i = 0; i < list->count; i++)
        marks[i] = (Mark){list->origins.of_field[i], i, list->at[i].sweep};
    qsort(marks, (size_t)list->count, sizeof *marks, compare_marks);
    int count = 0;
    for (const Mark *mark = marks; mark < end;) {
        const Mark *const first = mark;
        const int earlier = count;
        for (int repeat = 0; mark < end && mark->origin == first->origin; mark++) {
            repeat = mark > first && mark->sweep == mark[-1].sweep ? repeat + 1 : 0;
            list->at[mark->index].chain = earlier + repeat + 1;
            count = MAXIMUM(count, earlier + repeat + 1);
        }
        const SeaProvenance *sea = &list->origins.at[first->origin].sea;
        list->hides_chains |=
            sea->chains > 1 && sea->chain == 0 && count == earlier + 1 && mark - first > 1;
    }
    list->has_chains = count > 1;
    if (list->hides_chains)
        warnings_add(
            &list->warnings,
            "these fields come from several chains that take turns, and neither their files nor "
            "their sweeps say which field is from which, so the errors may be too small; convert "
            "the run that made them again");
}

static void sort_into_chains(FieldList *list, Error *error) {
    Mark *marks = allocate((size_t)list->count, sizeof *marks, error);
    if (!marks)
        return;
    number_chains(list, marks);
    for (int i = 0; i < list->count; i++)
        marks[i] = (Mark){list->at[i].chain, i, 0};
    qsort(marks, (size_t)list->count, sizeof *marks, compare_marks);
    for (int place = 0; place < list->count; place++)
        list->at[marks[place].index].place = place;
    free(marks);
}

// Fields that are too small to show a wrong order one by one can do so together.
static void judge_together(GaugeFileInfo *together, FieldList *list, Error *error) {
    GaugeAxes transposed = list->axes;
    GaugeAxes mirrored = list->axes;
    transposed.x_before_y ^= true;
    mirrored.time_first ^= true;
    const Phrase fitting =
        phrase("gauge.axes = %s or %s", axes_name(transposed), axes_name(mirrored));
    link_array_judge(list->axes, fitting.text, together, error);
    warnings_merge(&list->warnings, &together->warnings, NULL);
}

static bool describe_files(const Words *patterns, int size[2], FieldList *list, Error *error) {
    Survey survey = {.list = list};
    const char *dataset = list->axes.dataset;
    const uint64_t of_axes = ((uint64_t)axes_number(list->axes) << 56) +
                             (dataset ? checksum_of_bytes(dataset, strlen(dataset)) : 0);
    Words paths = {0};
    Path run_folder = {""};
    if (patterns->count == 1 && is_directory(patterns->at[0]))
        run_folder = add_files_of_run(patterns->at[0], &paths, error);
    else
        for (int i = 0; i < patterns->count && !error->failed; i++)
            add_matches(patterns->at[i], &paths, error);
    if (paths.count > 0)
        qsort(paths.at, (size_t)paths.count, sizeof *paths.at, compare_paths);
    const bool has_size = size[X] > 0;
    GaugeFileInfo together = {0};
    for (int i = 0; i < paths.count && !error->failed; i++) {
        GaugeFileInfo info;
        if (i > 0 && strcmp(paths.at[i], paths.at[i - 1]) == 0)
            continue;
        if (!gauge_file_probe(paths.at[i], size, list->axes, &info, error)) {
            if (i > 0 && !has_size)
                error_add_context(error, "with the size taken from %s", paths.at[0]);
            break;
        }
        warnings_merge(&list->warnings, &info.warnings, NULL);
        if (together.as_read.sites + info.as_read.sites <= SAMPLE_SITES) {
            sample_merge(&together.as_read, info.as_read);
            sample_merge(&together.transposed, info.transposed);
        }
        memcpy(size, info.size, sizeof info.size);
        if (list->count + info.count > MAX_CONFIGURATIONS)
            error_set(error, "there are more than the limit of %d fields", MAX_CONFIGURATIONS);
        survey.next = (FieldFile){paths.at[i], .stamp = file_stamp(paths.at[i]) + of_axes};
        if (!error->failed)
            gauge_file_visit(paths.at[i], &info, note_field, &survey, error);
        text_add_bytes(&list->paths, paths.at[i], strlen(paths.at[i]) + 1);
    }
    if (paths.count > 1 && together.as_read.sites > 0)
        judge_together(&together, list, error);
    warnings_merge(&list->warnings, &survey.mixing, NULL);
    if (*run_folder.text)
        check_numbers(list, run_folder.text, error);
    if (survey.has_unknown || list->is_mixed)
        list->provenance = (Provenance){0};
    words_free(&paths);
    return !error->failed;
}

bool field_list_find(Comm comm, const Words *patterns, int size[2], GaugeAxes axes, FieldList *list,
                     Error *error) {
    list->axes = axes;
    if (is_root(comm) && describe_files(patterns, size, list, error))
        sort_into_chains(list, error);
    if (!text_broadcast(comm, &list->paths, error))
        return false;
    const FieldList own = *list; // with this rank's pointers
    broadcast(comm, size, 2 * sizeof *size);
    broadcast(comm, list, sizeof *list);
    list->at = is_root(comm) ? own.at : allocate((size_t)list->count, sizeof *list->at, error);
    list->axes = own.axes;
    list->origins = own.origins;
    list->paths = own.paths;
    if (!all_succeeded(comm, error))
        return false;
    broadcast(comm, list->at, (size_t)list->count * sizeof *list->at);
    const char *path = list->paths.data;
    for (int64_t i = 0; i < list->count; i++) {
        path += i > 0 && list->at[i].index == 0 ? strlen(path) + 1 : 0;
        list->at[i].path = path;
    }
    return true;
}

void field_list_release(FieldList *list) {
    free(list->at);
    free(list->paths.data);
    origins_release(&list->origins);
    *list = (FieldList){0};
}

bool field_list_read(const FieldList *list, int64_t config, GaugeReader **reader, Gauge *gauge,
                     Error *error) {
    const FieldFile *file = &list->at[config - 1];
    return gauge_reader_switch(reader, file->path, list->axes, gauge->lattice, error) &&
           gauge_reader_read(*reader, file->index, gauge, error);
}
