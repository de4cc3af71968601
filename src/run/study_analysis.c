#include "run/study_analysis.h"

#include "store/paths.h"
#include "store/rows.h"

#include <errno.h>
#include <unistd.h>

// Raise this when the fits or their columns change, so that all points of a study get the new ones.
enum { ANALYSIS_METHOD = 3 };

static Path record_path(const Study *study) {
    return state_file(study_directory(study), "analysis", "");
}

static Path withdrawn_path(const char *directory) {
    return state_file(directory, "withdrawn-fits", ".csv");
}

// A varied key is part of what a point is, and may differ between points.
static bool is_common_analysis(const Study *study, const Key *key) {
    return key->lock == ANALYSIS && !variation_has(&study->variation, key);
}

// A job with the override solve.masses= only makes fields, and leaves the fits as they are.
static void print_wanted(Text *text, const Study *study, Error *error) {
    const Settings *s = &study->first;
    if (s->solve.masses.count == 0 && origin_of(s, &s->solve.masses) == FROM_COMMAND_LINE &&
        read_if_there(record_path(study), text, error))
        return;
    text_add(text, "# method %d\n", ANALYSIS_METHOD);
    for (const Key *key = keys; key < keys + key_count; key++)
        if (is_common_analysis(study, key) && s->origins[key - keys] != FROM_DEFAULT)
            print_unless_default(text, key, s);
}

bool analysis_has_changed(const Study *study, Error *error) {
    Text wanted = {0};
    Text stored = {0};
    print_wanted(&wanted, study, error);
    read_if_there(record_path(study), &stored, error);
    const bool differs = strcmp(text_string(&stored), text_string(&wanted)) != 0;
    free(stored.data);
    free(wanted.data);
    return differs && !error->failed;
}

bool analysis_is_due(const Study *study, const char *name, bool has_changed) {
    const Path directory = study_point_directory(study, name);
    return path_exists(table_path(directory.text, "fits").text)
               ? has_changed
               : path_exists(withdrawn_path(directory.text).text);
}

// The fits are moved, so that a later job knows that they are due even if this one is killed.
static void withdraw(const char *directory, Error *error) {
    const Path fits = table_path(directory, "fits");
    if (rename(fits.text, withdrawn_path(directory).text) != 0 && errno != ENOENT)
        fail_on_file("rename", fits.text, error);
    const TableList tables = all_tables();
    for (int i = tables.of_records; i < tables.count && !error->failed; i++)
        unlink(table_path(directory, tables.at[i].name).text);
}

bool analysis_record(const Study *study, const Words *names, Error *error) {
    if (analysis_has_changed(study, error)) {
        withdraw(study_directory(study), error);
        for (int i = 0; i < names->count && !error->failed; i++)
            withdraw(study_point_directory(study, names->at[i]).text, error);
    }
    Text wanted = {0};
    print_wanted(&wanted, study, error);
    if (!error->failed)
        file_replace(record_path(study).text, &wanted, error);
    free(wanted.data);
    return !error->failed;
}

static void add_override(Words *arguments, const Key *key, const Settings *s, Error *error) {
    Text override = {0};
    text_add(&override, "%s.%s=", key->section, key->name);
    key_print(&override, key, s);
    if (text_is_whole(&override, error))
        words_add(arguments, override.data, error);
    free(override.data);
}

// The input is read twice, because only the first reading shows which keys the point uses.
bool earlier_point_read(Comm comm, const Study *study, const char *name, Study *point,
                        Error *error) {
    Settings wanted = study->first;
    wanted.run.directory = study_point_directory(study, name);
    Words arguments = {0};
    words_add(&arguments, effective_input(wanted.run.directory.text).text, error);
    for (const Key *key = keys; key < keys + key_count; key++)
        if (strcmp(key->section, "run") == 0 || key->offset == offsetof(Settings, lattice.ranks))
            add_override(&arguments, key, &wanted, error);
    if (study_read(comm, point, &arguments, error)) {
        for (const Key *key = keys; key < keys + key_count; key++)
            if (is_common_analysis(study, key) && key_applies(key, &point->first))
                add_override(&arguments, key, &wanted, error);
        study_release(point);
        study_read(comm, point, &arguments, error);
    }
    words_free(&arguments);
    return !error->failed;
}
