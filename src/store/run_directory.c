#include "store/run_directory.h"

#include "base/memory.h"
#include "settings/keys.h"
#include "settings/reading.h"

#include <string.h>
#include <time.h>

#define FORMAT_NAME "schwinger-run "
#define LOCK_SUFFIX ".settings"

static const char *const lock_names[LOCK_COUNT] = {
    [LOCK_FIELDS] = "fields", [LOCK_FERMIONS] = "fermions",   [LOCK_SOLVES] = "solves",
    [LOCK_RHS] = "rhs",       [LOCK_MULTIGRID] = "multigrid",
};

static Path format_path(const char *directory) {
    return path_of("%s/format", state_folder(directory).text);
}

static Path lock_path(const Settings *settings, Lock lock) {
    return path_of("%s/%s" LOCK_SUFFIX, state_folder(settings->run.directory.text).text,
                   lock_names[lock]);
}

static bool check_holds_no_results(const char *directory, Error *error) {
    static const char *const others[] = {"configs/cfg_000001.h5", "effective.par", "points.csv"};
    for (int i = 0; i < COUNT_OF(others) || table_name(i - COUNT_OF(others)); i++) {
        const Path path = i < COUNT_OF(others)
                              ? path_of("%s/%s", directory, others[i])
                              : path_of("%s/%s.csv", directory, table_name(i - COUNT_OF(others)));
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
    long version = 0;
    Text content = {0};
    if (file_read(path.text, MAX_INPUT_BYTES, &content, error)) {
        const char *text = text_string(&content);
        version = has_prefix(text, FORMAT_NAME) ? strtol(text + strlen(FORMAT_NAME), NULL, 10) : 0;
        if (version < 1)
            error_set(error, "%s is damaged; it should hold '" FORMAT_NAME "%d'", path.text,
                      RUN_FORMAT_VERSION);
        else if (version > RUN_FORMAT_VERSION)
            error_set(error,
                      "%s has format version %ld, and this program reads up to %d; use a newer "
                      "schwinger",
                      directory, version, RUN_FORMAT_VERSION);
    }
    free(content.data);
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

bool run_directory_set_format(const char *directory, Error *error) {
    Text text = {0};
    text_add(&text, FORMAT_NAME "%d\n", RUN_FORMAT_VERSION);
    if (make_directories(state_folder(directory).text, error) &&
        read_format(directory, error) < RUN_FORMAT_VERSION && !error->failed)
        file_replace(format_path(directory).text, &text, error);
    free(text.data);
    return !error->failed;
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
             !observes(settings, &spectrum_observable));
}

// A line for each key of the set that applies; nothing if this job does not use the set.
static void print_lock(Text *text, const Settings *settings, Lock lock) {
    for (const Key *key = keys; key < keys + key_count; key++)
        if (is_held(key, settings, lock)) {
            text_add(text, "%s.%s = ", key->section, key->name);
            key_print(text, key, settings);
            text_add(text, "\n");
        }
}

// A key that is newer than the directory had its default there.
static Path stored_value(const Text *stored, const Key *key) {
    const Path start = path_of("%s.%s = ", key->section, key->name);
    for (const char *line = text_string(stored); *line; line += *line == '\n') {
        const char *value = has_prefix(line, start.text) ? line + strlen(start.text) : NULL;
        line += strcspn(line, "\r\n");
        if (value)
            return path_of("%.*s", (int)(line - value), value);
        line += *line == '\r';
    }
    return path_of("%s", key->fallback ? key->fallback : "(none)");
}

// Results that depend on a key of a later version cannot be added to.
static bool check_known(void *context, const Assignment *assignment, Error *error) {
    (void)context;
    return !assignment->key || key_find(assignment->section, assignment->key, &(Error){0}) ||
           FAIL(error, "this program does not know %s.%s; use a newer schwinger",
                assignment->section, assignment->key);
}

// A later version may also have written sets of keys that this one does not look for.
static bool check_all_known(void *folder, const char *name, Error *error) {
    if (*name == '.' || !has_suffix(name, LOCK_SUFFIX))
        return true;
    const Path path = path_of("%s/%s", (const char *)folder, name);
    Text stored = {0};
    if (file_read(path.text, MAX_INPUT_BYTES, &stored, error))
        input_parse(path.text, &stored, (AssignmentSink){check_known, NULL}, error);
    free(stored.data);
    return !error->failed;
}

// Whether the value can only be known by reading a file: a checksum, or a size that is not given.
static bool only_files_tell(const Key *key, const Settings *settings, const char *before,
                            const char *now) {
    const bool is_size = key->offset == offsetof(Settings, lattice.size) ||
                         key->offset == offsetof(Settings, matrix.split);
    return (strstr(before, CHECKSUM_WORDS) && strstr(now, CHECKSUM_WORDS)) ||
           (is_size && settings->origins[key - keys] == FROM_DEFAULT);
}

static bool check_lock(const Settings *settings, Lock lock, bool trusts_files, Error *error) {
    const Path path = lock_path(settings, lock);
    Text stored = {0};
    Text value = {0};
    const bool exists =
        path_exists(path.text) && file_read(path.text, MAX_INPUT_BYTES, &stored, error);
    for (const Key *key = keys; exists && key < keys + key_count && !error->failed; key++) {
        if (!is_held(key, settings, lock))
            continue;
        const Path before = stored_value(&stored, key);
        text_clear(&value);
        key_print(&value, key, settings);
        if (strcmp(before.text, text_string(&value)) == 0 ||
            (trusts_files && only_files_tell(key, settings, before.text, text_string(&value))))
            continue;
        error_set(error,
                  "%s differs from %s, which the results in %s were made with; go back to that, "
                  "or choose another run.directory",
                  text_string(&value), before.text, settings->run.directory.text);
        settings_blame(settings, (const char *)settings + key->offset, error);
    }
    free(stored.data);
    free(value.data);
    return !error->failed;
}

bool run_directory_check(const Settings *settings, const FileChecksums *checksums, Error *error) {
    const Settings view = with_checksums(settings, checksums);
    Path state = state_folder(settings->run.directory.text);
    if (run_directory_check_kind(settings->run.directory.text, false, error))
        visit_directory(state.text, check_all_known, state.text, error);
    for (Lock lock = FREE + 1; lock < LOCK_COUNT && !error->failed; lock++)
        check_lock(&view, lock, !checksums, error);
    return !error->failed;
}

bool run_directory_prepare(const Settings *settings, const FileChecksums *checksums, Error *error) {
    const Settings view = with_checksums(settings, checksums);
    const char *directory = settings->run.directory.text;
    Text text = {0};
    if (run_directory_check(settings, checksums, error))
        run_directory_set_format(directory, error);
    for (Lock lock = FREE + 1; lock < LOCK_COUNT && !error->failed; lock++) {
        text_clear(&text);
        print_lock(&text, &view, lock);
        // Of two jobs that start together with different settings, one finds the other's here.
        if (text.length > 0 && file_create_once(lock_path(settings, lock).text, &text, error))
            check_lock(&view, lock, false, error);
    }
    free(text.data);
    static const char *const folders[] = {".", "state", "state/partial", "configs", "solutions"};
    for (int i = 0; i < COUNT_OF(folders) && !error->failed; i++)
        remove_abandoned_files(path_of("%s/%s", directory, folders[i]).text);
    return !error->failed;
}

Extent extent_of_format_1(const char *directory) {
    static const struct {
        const char *file, *section, *key;
    } places[EXTENT_COUNT] = {[SOURCES] = {"sources", "measure", "sources"},
                              [MOMENTA] = {"momenta", "measure", "momenta"},
                              [NOISE_VECTORS] = {"noise", "measure", "noise_vectors"},
                              [LARGEST_LOOP] = {"loops", "measure", "largest_loop"},
                              [MAX_ITERATIONS] = {"solves", "solve", "max_iterations"}};
    Extent extent;
    for (int i = 0; i < EXTENT_COUNT; i++) {
        Text stored = {0};
        file_read(path_of("%s/%s" LOCK_SUFFIX, state_folder(directory).text, places[i].file).text,
                  MAX_INPUT_BYTES, &stored, &(Error){0});
        const Key *key = key_find(places[i].section, places[i].key, &(Error){0});
        extent.of[i] = strtoll(stored_value(&stored, key).text, NULL, 10);
        free(stored.data);
    }
    return extent;
}

Path no_progress_mark(const char *directory, Task task) {
    return path_of("%s/no-progress-%d", state_folder(directory).text, task.index);
}

Path job_name(void) {
    struct timespec now;
    struct tm parts;
    char start[32];
    clock_gettime(CLOCK_REALTIME, &now);
    strftime(start, sizeof start, "%Y%m%dT%H%M%S", gmtime_r(&now.tv_sec, &parts));
    return path_of("%s.%03ldZ-%s", start, now.tv_nsec / 1000000, process_name().text);
}
