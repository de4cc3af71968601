#include "run/study.h"

#include "base/checksum.h"
#include "base/ranks.h"
#include "settings/reading.h"
#include "store/run_directory.h"
#include "store/upgrade.h"

#include <ctype.h>

// A name is cut to this length. If that or a replaced character may make it ambiguous, it ends in a
// checksum of the values.
enum { LONGEST_NAME = 150 };
// The name of the ensemble of a study that varies no key of the fields.
#define ONLY_ENSEMBLE "all"

// Refuses a configuration, a run directory or the word plot given as the input file.
static bool check_is_input(const char *input, Error *error) {
    if (gauge_format_of(input, &(Error){0}) && !has_suffix(input, ".txt") &&
        !has_suffix(input, ".dat"))
        return FAIL(error, "%s is a configuration, not an input file; try 'schwinger info'", input);
    if (path_exists(path_of("%s/effective.par", input).text))
        return FAIL(error,
                    "this is a run directory; to carry on, give %s/effective.par run.directory=%s",
                    input, input);
    if (strcmp(input, "plot") == 0 && !path_exists(input))
        return FAIL(error, "there is no command plot; the plotter is schwinger-plot");
    return true;
}

bool study_read(Comm comm, Study *study, const Words *arguments, Error *error) {
    *study = (Study){0};
    for (int i = 0; i < arguments->count; i++)
        words_add(&study->arguments, arguments->at[i], error);
    if (!all_succeeded(comm, error))
        return false;
    const char *name = study->arguments.at[0];
    study->input =
        (Input){name, &study->content, arguments->count - 1, study->arguments.at + 1, NULL};
    if (is_root(comm) && check_is_input(name, error) &&
        file_read(name, MAX_INPUT_BYTES, &study->content, error))
        upgrade_input(name, &study->content);
    if (text_broadcast(comm, &study->content, error) &&
        variation_parse(&study->variation, &study->input, error) && is_root(comm)) {
        const Path directory = settings_directory(&study->input);
        if (*directory.text && run_directory_check_kind(directory.text, study_varies(study), error))
            run_directory_recall(directory.text, &study->recorded, error);
    }
    study->input.recorded = &study->recorded;
    if (text_broadcast(comm, &study->recorded, error)) {
        const Point first = variation_point(&study->variation, 0);
        settings_parse_point(&study->first, &study->input, &first, error);
        study_blame(&first, error);
    }
    return all_succeeded(comm, error);
}

void study_release(Study *study) {
    settings_release(&study->first);
    variation_release(&study->variation);
    words_free(&study->arguments);
    free(study->content.data);
    free(study->recorded.data);
}

// The keys in the order of their table, each with its value. With `settings`, only those on which
// the fields depend.
static void describe(Text *text, const Point *point, const Settings *settings, bool is_name) {
    const Variation *variation = point->variation;
    for (const Key *key = keys; key < keys + key_count; key++)
        for (int k = 0; k < variation->count; k++) {
            if (variation->at[k].key != key || (settings && !key_shapes_fields(key, settings) &&
                                                !key_shapes_fields(key_twin(key), settings)))
                continue;
            const char *value = point->values[k];
            const int first = (int)strcspn(value, " ");
            if (is_name && key->type == &pair_type && value[first])
                text_add(text, "%s%s_%.*sx%s", text->length ? "+" : "", key->name, first, value,
                         value + first + 1);
            else if (is_name)
                text_add(text, "%s%s_%s", text->length ? "+" : "", key->name, value);
            else
                text_add(text, "%s%s.%s = %s", text->length ? ", " : "", key->section, key->name,
                         point->values[k]);
        }
}

static Phrase name_of(const Point *point, const Settings *settings) {
    Text text = {0};
    describe(&text, point, settings, true);
    Path name = path_of("%.*s", LONGEST_NAME, text.length ? text.data : ONLY_ENSEMBLE);
    bool is_ambiguous = text.length > LONGEST_NAME;
    for (char *c = name.text; *c; c++)
        if (!isalnum((unsigned char)*c) && !strchr("+-._", *c)) {
            is_ambiguous |= *c != ' ';
            *c = '_';
        }
    if (is_ambiguous)
        name = path_of("%s+%08x", name.text, (unsigned)checksum_of_bytes(text.data, text.length));
    free(text.data);
    return name;
}

Phrase point_name(const Point *point) {
    return name_of(point, NULL);
}

Phrase point_ensemble(const Point *point, const Settings *settings) {
    return name_of(point, settings);
}

Path study_point_directory(const Study *study, const char *name) {
    return path_of("%s/points/%s", study_directory(study), name);
}

Path study_ensemble_folder(const Study *study, const char *name) {
    return path_of("%s/ensembles/%s", study_directory(study), name);
}

Phrase point_title(const Point *point) {
    Text text = {0};
    describe(&text, point, NULL, false);
    return phrase("%.1000s", phrase_of(&text).text);
}

// A point takes what the input leaves out from the study's record, then from its own, and then from
// that of its ensemble.
static bool parse_point(Comm comm, const Study *study, const Point *point, Settings *s,
                        Error *error) {
    Text recorded = {0};
    Input input = study->input;
    input.recorded = &recorded;
    if (is_root(comm)) {
        text_add(&recorded, "%s", text_string(&study->recorded));
        if (!run_directory_recall(study_point_directory(study, point_name(point).text).text,
                                  &recorded, error) &&
            path_exists(study_ensemble_folder(study, "").text)) {
            if (settings_parse_point(s, &input, point, error))
                shared_fields_recall(
                    study_ensemble_folder(study, point_ensemble(point, s).text).text,
                    study_point_directory(study, "").text, &recorded, error);
            settings_release(s);
            *s = (Settings){0};
        }
    }
    if (text_broadcast(comm, &recorded, error))
        settings_parse_point(s, &input, point, error);
    free(recorded.data);
    return !error->failed;
}

bool study_job(Comm comm, const Study *study, const Point *point, int place, Job *job,
               Error *error) {
    *job = (Job){.ensemble = {&job->settings, .count = 1}, .point = place};
    Settings *s = &job->settings;
    if (!study_varies(study))
        return settings_parse_point(s, &study->input, point, error);
    if (!parse_point(comm, study, point, s, error))
        return false;
    const Phrase ensemble = point_ensemble(point, s);
    job->has_other_ensembles = strcmp(ensemble.text, ONLY_ENSEMBLE) != 0;
    s->run.directory = study_point_directory(study, point_name(point).text);
    return strlen(s->run.directory.text) < MAX_USER_PATH ||
           FAIL(error, "the point's directory would be longer than the limit of %d bytes",
                MAX_USER_PATH - 1);
}

bool study_whole_job(Comm comm, const Study *study, const Point *point, int place, Job *job,
                     Error *error) {
    if (study_job(comm, study, point, place, job, error) && job_find_fields(comm, job, error) &&
        study_varies(study) && is_root(comm))
        shared_fields_check(
            study_ensemble_folder(study, point_ensemble(point, &job->settings).text).text,
            &job->settings, error);
    return all_succeeded(comm, error);
}

bool study_blame(const Point *point, Error *error) {
    if (point->variation->count > 0)
        error_add_context(error, "at the point %s", point_title(point).text);
    return !error->failed;
}

// Defaults are left out, because they may differ from point to point, as the seed does.
void study_print_effective(Text *text, const Study *study) {
    bool is_shown[MAX_KEYS];
    for (int i = 0; i < key_count; i++)
        is_shown[i] = study->first.origins[i] != FROM_DEFAULT ||
                      keys[i].offset == offsetof(Settings, run.directory);
    for (int k = 0; k < study->variation.count; k++) {
        const Key *key = study->variation.at[k].key;
        is_shown[key - keys] = false;
        if (key_twin(key)) // a kappa has become a mass
            is_shown[key_twin(key) - keys] = false;
    }
    keys_print_chosen(text, &study->first, is_shown, false);
    text_add(text, "\n");
    variation_print(text, &study->variation);
}
