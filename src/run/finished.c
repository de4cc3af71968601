#include "run/finished.h"

#include "base/checksum.h"
#include "settings/reading.h"
#include "store/paths.h"
#include "store/rows.h"

#include <glob.h>
#include <inttypes.h>
#include <sys/stat.h>

static uint64_t stamp_of_matches(const char *pattern) {
    uint64_t stamp = file_stamp(pattern);
    glob_t found;
    if (glob(pattern, GLOB_NOSORT, NULL, &found) != 0)
        return stamp;
    for (size_t i = 0; i < found.gl_pathc; i++)
        stamp += file_stamp(found.gl_pathv[i]);
    globfree(&found);
    return stamp;
}

// The keys of [run] and the grid of ranks change how the work is done, and not what it is.
static uint64_t fingerprint_of_request(const Settings *s) {
    bool is_shown[MAX_KEYS];
    for (int i = 0; i < key_count; i++)
        is_shown[i] = key_is_in_input(&keys[i], s) && strcmp(keys[i].section, "run") != 0 &&
                      keys[i].offset != offsetof(Settings, lattice.ranks);
    Text text = {0};
    text_add(&text, SCHWINGER_VERSION "\n");
    keys_print_chosen(&text, s, is_shown, false);
    uint64_t sum = checksum_of_bytes(text.data, text.length);
    free(text.data);
    const NamedFile *const files[] = {&s->gauge.start.file, &s->solve.rhs.file, &s->matrix.file};
    for (int i = 0; i < COUNT_OF(files); i++)
        sum += *files[i]->path.text ? file_stamp(files[i]->path.text) : 0;
    for (int i = 0; i < s->gauge.files.count; i++)
        sum += stamp_of_matches(s->gauge.files.at[i]);
    return sum;
}

FinishedMark finished_mark(const Study *study, const Point *point) {
    const Task task = study->first.run.task;
    FinishedMark mark = {.directory = study_point_directory(study, point_name(point).text)};
    mark.path = path_of("%s/finished-%d-of-%d", state_folder(mark.directory.text).text, task.index,
                        task.count);
    // A fault in the keys is reported when the point is checked.
    Settings settings;
    if (settings_parse_point(&settings, &study->input, point, &(Error){0}))
        mark.request = fingerprint_of_request(&settings);
    settings_release(&settings);
    return mark;
}

// Tables count by their sizes, because any task may write the same ones again. The time of the
// folder of fields changes when one of them is deleted.
static Phrase mark_text(const FinishedMark *mark, ExitStatus status) {
    const char *directory = mark->directory.text;
    uint64_t sum = file_stamp(fields_folder(directory).text);
    Words names = names_in(state_folder(directory).text, "*", &(Error){0});
    for (int i = 0; i < names.count; i++)
        if (has_suffix(names.at[i], JOURNAL_SUFFIX) || has_suffix(names.at[i], LOCK_SUFFIX))
            sum += file_stamp(state_file(directory, names.at[i], "").text);
    words_free(&names);
    struct stat table;
    const TableList tables = all_tables();
    for (int i = 0; i < tables.count; i++)
        if (stat(table_path(directory, tables.at[i].name).text, &table) == 0)
            sum += checksum_term((uint64_t)table.st_size, (uint64_t)i);
    return phrase("%d %016" PRIx64 " %016" PRIx64 "\n", status, mark->request, sum);
}

ExitStatus finished_status(const FinishedMark *mark) {
    const Phrase stored = start_of_file(mark->path, &(Error){0});
    const ExitStatus status = *stored.text == '0' ? EXIT_DONE : EXIT_NOT_CONVERGED;
    return *stored.text && strcmp(stored.text, mark_text(mark, status).text) == 0 ? status
                                                                                  : EXIT_UNFINISHED;
}

bool finished_note(const FinishedMark *mark, ExitStatus status, Error *error) {
    return print_to_file(mark->path, mark_text(mark, status), error);
}
