#include "run/study_directory.h"

#include "field_store/reader.h"
#include "report/limits.h"
#include "run/study_analysis.h"
#include "store/merged_table.h"
#include "store/run_directory.h"

#include <errno.h>
#include <unistd.h>

static Phrase varied_keys(const Study *study) {
    Phrase list = {""};
    for (const Key *key = keys; key < keys + key_count; key++)
        if (variation_has(&study->variation, key))
            list = path_of("%s%s%s.%s", list.text, *list.text ? " " : "", key->section, key->name);
    return list;
}

static bool check_keys(const Study *study, Error *error) {
    const char *directory = study_directory(study);
    const Phrase stored = start_of_file(study_mark(directory), error);
    if (*stored.text && strcmp(stored.text, varied_keys(study).text) != 0)
        error_set(error,
                  "%s holds a study of %.500s, and this one varies %s; vary the same keys, or "
                  "choose another run.directory",
                  directory, stored.text, varied_keys(study).text);
    return !error->failed;
}

// The points in the directory: first the study's own in their order, then the others.
typedef struct {
    Words names, copies;
    Words values; // of the varied keys, for one point after the other
    int own_count;
} PointList;

static Path point_file(const Study *study, const char *name) {
    return point_mark(study_point_directory(study, name).text);
}

static Point listed_point(const Study *study, const PointList *list, int place) {
    Point point = {.variation = &study->variation};
    for (int k = 0; k < study->variation.count; k++)
        point.values[k] = list->values.at[place * study->variation.count + k];
    return point;
}

static bool list_point(PointList *list, const char *name, const Point *point, Error *error) {
    for (int k = 0; k < point->variation->count; k++)
        words_add(&list->values, point->values[k], error);
    return words_add(&list->names, name, error);
}

// A folder that does not have the name of its values is a copy, and not a second point.
static void add_other_point(const Study *study, PointList *list, const char *name, Error *error) {
    Variation stored = {0};
    const Path path = point_file(study, name);
    Text content = {0};
    if (file_read(path.text, MAX_INPUT_BYTES, &content, error))
        variation_parse(&stored, &(Input){path.text, .content = &content}, error);
    free(content.data);
    Point point = {.variation = &study->variation};
    for (int k = 0; k < study->variation.count && !error->failed; k++) {
        for (const VariedKey *v = stored.at; v < stored.at + stored.count; v++)
            if (v->key == study->variation.at[k].key)
                point.values[k] = v->values.at[0];
        if (!point.values[k])
            error_set(error, "%s is damaged, or belongs to another study", path.text);
    }
    if (!error->failed && strcmp(point_name(&point).text, name) == 0)
        list_point(list, name, &point, error);
    else if (!error->failed)
        words_add(&list->copies, name, error);
    variation_release(&stored);
}

static void point_list_release(PointList *list) {
    words_free(&list->names);
    words_free(&list->copies);
    words_free(&list->values);
}

// After a stop the list is incomplete.
static PointList list_points(const Study *study, StopCheck stop, Error *error) {
    PointList list = {0};
    Words found = names_in(study_point_directory(study, "").text, "*", error);
    bool *is_own = allocate((size_t)found.count, sizeof *is_own, error);
    for (int p = 0; found.count > 0 && !error->failed && p < study->variation.point_count; p++) {
        const Point point = variation_point(&study->variation, p);
        const int place = find_sorted(&found, point_name(&point).text);
        if (place >= 0 && path_exists(point_file(study, found.at[place]).text))
            is_own[place] = list_point(&list, found.at[place], &point, error);
    }
    list.own_count = list.names.count;
    for (int i = 0; i < found.count && !error->failed && !must_abandon(stop); i++)
        if (!is_own[i] && path_exists(point_file(study, found.at[i]).text))
            add_other_point(study, &list, found.at[i], error);
    free(is_own);
    words_free(&found);
    return list;
}

bool study_directory_check(const Study *study, StopCheck stop, Words *due, Error *error) {
    if (!check_keys(study, error))
        return false;
    PointList list = list_points(study, stop, error);
    const bool has_changed = analysis_has_changed(study, error);
    for (int i = list.own_count; i < list.names.count && !error->failed && !must_abandon(stop);
         i++) {
        const Point point = listed_point(study, &list, i);
        Job job;
        // A point that is no longer possible at all has no new results to be mixed with.
        if (study_job(COMM_ALONE, study, &point, 0, &job, &(Error){0}))
            run_directory_check(&job.settings, NULL, error);
        job_release(&job);
        if (due && analysis_is_due(study, list.names.at[i], has_changed))
            words_add(due, list.names.at[i], error);
    }
    for (int i = 0; i < list.copies.count; i++)
        fprintf(stderr, "warning: %s is ignored, because it holds a point of another name\n",
                study_point_directory(study, list.copies.at[i]).text);
    point_list_release(&list);
    return !error->failed;
}

bool study_directory_prepare(const Study *study, Error *error) {
    const char *directory = study_directory(study);
    Text text = {0};
    text_add(&text, "%s", varied_keys(study).text);
    PointList list = list_points(study, (StopCheck){0}, error);
    // The mark comes first, so that the directory never looks like that of a single run.
    if (!error->failed && make_directories(state_folder(directory).text, error) &&
        file_create_once(study_mark(directory).text, &text, error) && check_keys(study, error) &&
        run_directory_set_format(directory, error) && analysis_record(study, &list.names, error)) {
        text_clear(&text);
        text_add(&text, EFFECTIVE_INPUT_TITLE SCHWINGER_VERSION "\n");
        study_print_effective(&text, study);
        file_replace(effective_input(directory).text, &text, error);
        remove_abandoned_files(directory);
    }
    point_list_release(&list);
    free(text.data);
    return !error->failed;
}

// The link is relative, so that the study can be moved as a whole.
static bool link_ensemble(const Study *study, const Point *point, const Job *job, Error *error) {
    const Phrase name = point_ensemble(point, &job->settings);
    const Path link = ensemble_folder(&job->ensemble);
    return make_directories(study_ensemble_folder(study, name.text).text, error) &&
           (symlink(path_of("../../ensembles/%s", name.text).text, link.text) == 0 ||
            errno == EEXIST || fail_on_file("create the symbolic link", link.text, error));
}

bool study_directory_add_point(const Study *study, const Point *point, const Job *job,
                               Error *error) {
    Text text = {0};
    for (int k = 0; k < study->variation.count; k++) {
        const Key *key = study->variation.at[k].key;
        text_add(&text, "vary.%s.%s = ", key->section, key->name);
        add_quoted(&text, point->values[k]);
        text_add(&text, "\n");
    }
    // The format comes first, as a shared ensemble would look like results of unknown origin.
    if (run_directory_set_format(job_directory(job), error) &&
        file_create_once(point_file(study, point_name(point).text).text, &text, error) &&
        !has_matrix(&job->settings) && !ensemble_is_imported(&job->ensemble))
        link_ensemble(study, point, job, error);
    free(text.data);
    return !error->failed;
}

bool study_directory_merge(const Study *study, StopCheck stop, Error *error) {
    const Variation *variation = &study->variation;
    PointList list = list_points(study, stop, error);
    Words directories = {0};
    Words cells = {0};
    Text text = {0};
    for (int i = 0; i < list.names.count && !error->failed && !must_abandon(stop); i++) {
        const Point point = listed_point(study, &list, i);
        text_clear(&text);
        text_add(&text, "%s", list.names.at[i]);
        for (int k = 0; k < variation->count; k++)
            add_value_cell(&text, point.values[k]);
        words_add(&cells, text_string(&text), error);
        words_add(&directories, study_point_directory(study, list.names.at[i]).text, error);
    }
    text_clear(&text);
    text_add(&text, "point");
    for (int k = 0; k < variation->count; k++)
        text_add(&text, ",%s.%s", variation->at[k].key->section, variation->at[k].key->name);
    const bool is_merged =
        text_is_whole(&text, error) && !error->failed && !must_abandon(stop) &&
        merge_tables(study_directory(study), &(MergedPoints){&directories, text.data, &cells, stop},
                     error) &&
        write_limits(study_directory(study), &directories, error);
    free(text.data);
    words_free(&cells);
    words_free(&directories);
    point_list_release(&list);
    return is_merged;
}
