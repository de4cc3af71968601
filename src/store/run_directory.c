#include "store/run_directory.h"

#include "base/memory.h"
#include "settings/keys.h"
#include "settings/reading.h"
#include "store/rows.h"
#include "store/upgrade.h"

#include <string.h>
#include <time.h>

#define FORMAT_NAME "schwinger-run "

static const char *const lock_names[LOCK_COUNT] = {
    [LOCK_FIELDS] = "fields", [LOCK_FERMIONS] = "fermions",   [LOCK_SOLVES] = "solves",
    [LOCK_RHS] = "rhs",       [LOCK_MULTIGRID] = "multigrid",
};

static Path format_path(const char *directory) {
    return state_file(directory, "format", "");
}

static Path lock_path(const char *directory, Lock lock) {
    return state_file(directory, lock_names[lock], LOCK_SUFFIX);
}

// The name is hidden, so that a pattern for the fields does not match it.
static Path ensemble_lock_path(const char *folder) {
    return path_of("%s/" LOCK_SUFFIX, folder);
}

static bool check_holds_no_results(const char *directory, Error *error) {
    static const char *const others[] = {"configs/cfg_000001.h5", "effective.par", "points.csv"};
    const TableList tables = all_tables();
    for (int i = 0; i < COUNT_OF(others) + tables.count; i++) {
        const Path path = i < COUNT_OF(others)
                              ? path_of("%s/%s", directory, others[i])
                              : table_path(directory, tables.at[i - COUNT_OF(others)].name);
        // Another job may be setting the directory up just now; it writes the format first.
        if (path_exists(path.text) && !path_exists(format_path(directory).text))
            return FAIL(error,
                        "%s exists, but %s does not, so it might be overwritten; choose another "
                        "run.directory",
                        path.text, format_path(directory).text);
    }
    return true;
}

// Gives 0 for a directory in which nothing has been run.
static long read_format(const char *directory, Error *error) {
    const Path path = format_path(directory);
    if (!path_exists(path.text)) {
        check_holds_no_results(directory, error);
        return 0;
    }
    const Phrase mark = start_of_file(path, error);
    const long version =
        has_prefix(mark.text, FORMAT_NAME) ? strtol(mark.text + strlen(FORMAT_NAME), NULL, 10) : 0;
    if (version < 1)
        error_set(error, "%s is damaged; it should hold '" FORMAT_NAME "%d'", path.text,
                  RUN_FORMAT_VERSION);
    else if (version > RUN_FORMAT_VERSION)
        error_set(
            error,
            "%s has format version %ld, and this program reads up to %d; use a newer schwinger",
            directory, version, RUN_FORMAT_VERSION);
    return version;
}

bool run_directory_check_format(const char *directory, Error *error) {
    read_format(directory, error);
    return !error->failed;
}

bool run_directory_check_kind(const char *directory, bool is_study, Error *error) {
    // The format is read first, because a study writes its mark before it.
    const bool is_used = read_format(directory, error) > 0;
    const bool holds_study = path_exists(study_mark(directory).text);
    if (holds_study ? !is_study : is_used && is_study)
        error_set(error, "%s holds %s, and this input %s [vary]; choose another run.directory",
                  directory, holds_study ? "a study" : "a single run", is_study ? "has" : "has no");
    return !error->failed;
}

// The format changes last, so that the earlier release can still go on if the upgrade fails.
bool run_directory_set_format(const char *directory, Error *error) {
    const long format =
        make_directories(state_folder(directory).text, error) ? read_format(directory, error) : 0;
    return !error->failed && upgrade_journals(directory, NULL, error) &&
           (format == RUN_FORMAT_VERSION ||
            print_to_file(format_path(directory), phrase(FORMAT_NAME "%d\n", RUN_FORMAT_VERSION),
                          error));
}

// A view of the settings in which files print as their checksums.
static Settings with_checksums(const Settings *settings, const FileChecksums *checksums) {
    const FileChecksums known = checksums ? *checksums : (FileChecksums){0};
    Settings view = *settings;
    view.gauge.start.file = (NamedFile){.checksum = known.start, .prints_checksum = true};
    view.solve.rhs.file = (NamedFile){.checksum = known.rhs, .prints_checksum = true};
    view.matrix.file = (NamedFile){.checksum = known.matrix, .prints_checksum = true};
    return view;
}

// With rhs = none a job stores nothing that depends on the right-hand side, and so agrees with any.
// The exception is the spectrum, whose reduced models then start from the right-hand side `ones`.
// The action and beta of imported fields only choose the exact values that the analysis gives.
static bool is_held(const Key *key, const Settings *settings, Lock lock) {
    const bool is_coupling = key->offset == offsetof(Settings, gauge.action) ||
                             key->offset == offsetof(Settings, gauge.beta);
    return key_lock(key, settings) == lock && key_applies(key, settings) &&
           !(is_coupling && settings->gauge.source == SOURCE_FILES) &&
           !(lock == LOCK_RHS && settings->solve.rhs.kind == RHS_NONE &&
             !settings_need_equation(settings));
}

// False if there is no such file.
static bool read_lock(const char *path, Lock lock, Text *stored, Error *error) {
    if (!path_exists(path) || !file_read(path, MAX_INPUT_BYTES, stored, error))
        return false;
    if (lock == LOCK_FIELDS)
        upgrade_lock_of_fields(stored);
    return true;
}

// The value on the key's first line. A key without one had its default.
static Phrase stored_value(const Text *stored, const Key *key) {
    const Phrase start = phrase("%s.%s = ", key->section, key->name);
    for (const char *line = text_string(stored); *line; line += *line == '\n') {
        const char *value = has_prefix(line, start.text) ? line + strlen(start.text) : NULL;
        line += strcspn(line, "\r\n");
        if (value)
            return path_of("%.*s", (int)(line - value), value);
        line += *line == '\r';
    }
    return path_of("%s", key->default_text ? key->default_text : "(none)");
}

// Results that depend on a key of a later version cannot be added to.
static bool check_known(void *context, const Assignment *assignment, Error *error) {
    (void)context;
    return !assignment->key || key_find(assignment->section, assignment->key, &(Error){0}) ||
           FAIL(error, "this program does not know %s.%s; use a newer schwinger",
                assignment->section, assignment->key);
}

// A later version may also have written sets of keys that this one does not look for.
static void check_all_known(const char *directory, Error *error) {
    Words names = names_in(state_folder(directory).text, "*" LOCK_SUFFIX, error);
    for (int i = 0; i < names.count && !error->failed; i++) {
        const Path path = state_file(directory, names.at[i], "");
        Text stored = {0};
        if (read_if_there(path, &stored, error))
            input_parse(path.text, &stored, (AssignmentSink){check_known, NULL}, error);
        free(stored.data);
    }
    words_free(&names);
}

// `owner` is the directory that a message names. With `trusts_files`, a value that only a file can
// tell is taken on trust.
static bool check_lock(const Settings *settings, Lock lock, const char *path, const char *owner,
                       bool trusts_files, Error *error) {
    Text stored = {0};
    const bool exists = read_lock(path, lock, &stored, error);
    for (const Key *key = keys; exists && key < keys + key_count && !error->failed; key++) {
        if (!is_held(key, settings, lock))
            continue;
        const Phrase before = stored_value(&stored, key);
        const Phrase value = key_value(key, settings);
        if (strcmp(before.text, value.text) == 0 ||
            (trusts_files && strstr(before.text, CHECKSUM_WORDS) &&
             strstr(value.text, CHECKSUM_WORDS)))
            continue;
        error_set(error,
                  "%s differs from %s, which the results in %s were made with; go back to that, "
                  "or choose another run.directory",
                  value.text, before.text, owner);
        settings_blame(settings, (const char *)settings + key->offset, error);
    }
    free(stored.data);
    return !error->failed;
}

bool run_directory_check(const Settings *settings, const FileChecksums *checksums, Error *error) {
    const Settings view = with_checksums(settings, checksums);
    const char *directory = settings->run.directory.text;
    if (run_directory_check_kind(directory, false, error))
        check_all_known(directory, error);
    for (Lock lock = FREE + 1; lock < LOCK_COUNT && !error->failed; lock++)
        check_lock(&view, lock, lock_path(directory, lock).text, directory, !checksums, error);
    return !error->failed;
}

bool shared_fields_check(const char *folder, const Settings *settings, Error *error) {
    const Settings view = with_checksums(settings, NULL);
    return check_lock(&view, LOCK_FIELDS, ensemble_lock_path(folder).text, folder, true, error);
}

// A set of keys that this job does not use gets no file. Of two jobs that start together with
// different settings, one finds the other's here.
static bool fix_lock(const Settings *view, Lock lock, const char *path, const char *owner,
                     Error *error) {
    Text text = {0};
    for (const Key *key = keys; key < keys + key_count; key++)
        if (is_held(key, view, lock))
            text_add(&text, "%s.%s = %s\n", key->section, key->name, key_value(key, view).text);
    if (text.length > 0 && file_create_once(path, &text, error))
        check_lock(view, lock, path, owner, false, error);
    free(text.data);
    return !error->failed;
}

bool run_directory_prepare(const Settings *settings, const FileChecksums *checksums, Error *error) {
    const Settings view = with_checksums(settings, checksums);
    const char *directory = settings->run.directory.text;
    const Path fields = fields_folder(directory);
    if (run_directory_check(settings, checksums, error) &&
        run_directory_set_format(directory, error) && path_exists(point_mark(directory).text) &&
        path_exists(fields.text))
        fix_lock(&view, LOCK_FIELDS, ensemble_lock_path(fields.text).text, fields.text, error);
    for (Lock lock = FREE + 1; lock < LOCK_COUNT && !error->failed; lock++)
        fix_lock(&view, lock, lock_path(directory, lock).text, directory, error);
    static const char *const folders[] = {".", "state", "state/partial", "configs", "solutions"};
    for (int i = 0; i < COUNT_OF(folders) && !error->failed; i++)
        remove_abandoned_files(path_of("%s/%s", directory, folders[i]).text);
    return !error->failed;
}

// A record's line for a key with a lock. A file that a lock knows only by its checksum is left out.
static bool add_recorded(void *recorded, const Assignment *assignment, Error *error) {
    (void)error;
    const Key *key = assignment->key && !assignment->is_varied
                         ? key_find(assignment->section, assignment->key, &(Error){0})
                         : NULL;
    if (key && key_has_lock(key) && !strstr(assignment->value, CHECKSUM_WORDS))
        text_add(recorded, "%s.%s = %s\n", key->section, key->name, assignment->value);
    return true;
}

// False if there is no such file.
static bool recall_file(const char *path, Lock lock, Text *recorded, bool *names_file,
                        Error *error) {
    Text stored = {0};
    const bool exists = read_lock(path, lock, &stored, error) &&
                        input_parse(path, &stored, (AssignmentSink){add_recorded, recorded}, error);
    *names_file |= strstr(text_string(&stored), CHECKSUM_WORDS) != NULL;
    free(stored.data);
    return exists;
}

bool run_directory_recall(const char *directory, Text *recorded, Error *error) {
    bool names_file = false;
    bool has_lock = false;
    if (read_format(directory, error) == 0)
        return false;
    for (Lock lock = FREE + 1; lock < LOCK_COUNT && !error->failed; lock++)
        has_lock |=
            recall_file(lock_path(directory, lock).text, lock, recorded, &names_file, error);
    if (names_file || path_exists(study_mark(directory).text))
        recall_file(effective_input(directory).text, FREE, recorded, &names_file, error);
    return has_lock;
}

void shared_fields_recall(const char *folder, const char *points, Text *recorded, Error *error) {
    const bool has_fields = path_exists(path_of("%s/cfg_000001.h5", folder).text);
    Path lock = ensemble_lock_path(folder);
    if (path_exists(folder) && !path_exists(lock.text))
        lock = upgrade_find_lock_of(path_name(folder), points, error);
    if (!recall_file(lock.text, LOCK_FIELDS, recorded, &(bool){false}, error) && has_fields)
        error_set(error,
                  "no point is left that has recorded how the fields in %s were made; move that "
                  "folder away, and import its fields with gauge.files if you need them",
                  folder);
}

Path no_progress_mark(const char *directory, Task task) {
    return path_of("%s/no-progress-%d", state_folder(directory).text, task.index);
}

Phrase job_name(void) {
    struct timespec now;
    struct tm parts;
    char start[32];
    clock_gettime(CLOCK_REALTIME, &now);
    strftime(start, sizeof start, "%Y%m%dT%H%M%S", gmtime_r(&now.tv_sec, &parts));
    return path_of("%s.%03ldZ-%s", start, now.tv_nsec / 1000000, process_name().text);
}
