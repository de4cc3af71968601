#include "run/study_analysis.h"

#include "store/paths.h"
#include "store/rows.h"

#include <errno.h>
#include <unistd.h>

// Raise this when the fits or their columns change, so that all points of a study get the new ones.
enum { ANALYSIS_METHOD = 2 };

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

static bool add_analysis_key(void *text, const Assignment *assignment, Error *error) {
    (void)error;
    const Key *key = assignment->key && !assignment->is_varied
                         ? key_find(assignment->section, assignment->key, &(Error){0})
                         : NULL;
    if (key && key->lock == ANALYSIS &&
        (!key->default_text || strcmp(assignment->value, key->default_text) != 0))
        text_add(text, "%s.%s = %s\n", key->section, key->name, assignment->value);
    return true;
}

// A job with the override solve.masses= only makes fields, and leaves the fits as they are.
static void print_wanted(Text *text, const Study *study, Error *error) {
    const Settings *s = &study->first;
    if (s->solve.masses.count == 0 && origin_of(s, &s->solve.masses) == FROM_COMMAND_LINE &&
        read_if_there(record_path(study), text, error))
        return;
    text_add(text, "# method %d\n", ANALYSIS_METHOD);
    Text effective = {0};
    study_print_effective(&effective, study);
    input_parse("effective.par", &effective, (AssignmentSink){add_analysis_key, text}, error);
    free(effective.data);
}

bool analysis_has_changed(const Study *study, Error *error) {
    Text recorded = {0};
    Text wanted = {0};
    read_if_there(record_path(study), &recorded, error);
    print_wanted(&wanted, study, error);
    const bool differs = strcmp(text_string(&recorded), text_string(&wanted)) != 0;
    free(wanted.data);
    free(recorded.data);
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

static void add_override(EarlierPoint *point, const Key *key, const Settings *s, Error *error) {
    Text text = {0};
    text_add(&text, "%s.%s=", key->section, key->name);
    key_print(&text, key, s);
    if (text_is_whole(&text, error))
        words_add(&point->overrides, text.data, error);
    free(text.data);
}

static bool read_with_overrides(Comm comm, EarlierPoint *point, Error *error) {
    study_release(&point->run);
    return study_read(comm, &point->run, point->input.text, point->overrides.count,
                      point->overrides.at, error);
}

// The input is read twice, because only the first reading shows which keys the point uses.
bool earlier_point_read(Comm comm, const Study *study, const char *name, EarlierPoint *point,
                        Error *error) {
    Settings wanted = study->first;
    wanted.run.directory = study_point_directory(study, name);
    *point = (EarlierPoint){.input = effective_input(wanted.run.directory.text)};
    for (const Key *key = keys; key < keys + key_count; key++)
        if (strcmp(key->section, "run") == 0 || key->offset == offsetof(Settings, lattice.ranks))
            add_override(point, key, &wanted, error);
    if (!read_with_overrides(comm, point, error))
        return false;
    for (const Key *key = keys; key < keys + key_count; key++)
        if (is_common_analysis(study, key) && key_applies(key, &point->run.first))
            add_override(point, key, &wanted, error);
    return read_with_overrides(comm, point, error);
}

void earlier_point_release(EarlierPoint *point) {
    study_release(&point->run);
    words_free(&point->overrides);
}
