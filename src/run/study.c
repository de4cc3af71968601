#include "run/study.h"

#include "base/checksum.h"
#include "base/ranks.h"
#include "settings/reading.h"

#include <ctype.h>

// A name is cut to this length. If that or a replaced character may make it ambiguous, it ends in a
// checksum of the values.
enum { LONGEST_NAME = 150 };

// Refuses a configuration, a run directory or the word plot given as the input file.
static bool check_is_input(const char *input, Error *error) {
    if (gauge_format_name(input, &(Error){0}) && !has_suffix(input, ".txt") &&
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

// Version 1.0.0 wrote the task of the job into effective.par, although whoever runs that file means
// all of the work. The line becomes the comment that it is in later versions.
static void comment_out_old_task(const char *input, Text *content) {
    const bool is_old = strcmp(path_name(input), "effective.par") == 0 &&
                        has_prefix(text_string(content), EFFECTIVE_INPUT_TITLE "1.0.0\n");
    char *task = is_old ? strstr(content->data, "\ntask ") : NULL;
    if (task)
        task[1] = '#';
}

bool study_read(MPI_Comm comm, Study *study, const char *name, int override_count,
                char *const *overrides, Error *error) {
    *study = (Study){.input = {name, &study->content, override_count, overrides}};
    if (is_root(comm) && check_is_input(name, error) &&
        file_read(name, MAX_INPUT_BYTES, &study->content, error))
        comment_out_old_task(name, &study->content);
    if (text_broadcast(comm, &study->content, error) &&
        variation_parse(&study->variation, &study->input, error)) {
        const Point first = variation_point(&study->variation, 0);
        settings_parse_point(&study->first, &study->input, &first, error);
        study_blame(&first, error);
    }
    return all_succeeded(comm, error);
}

void study_release(Study *study) {
    settings_release(&study->first);
    variation_release(&study->variation);
    free(study->content.data);
}

static bool shapes_fields(const Key *key, const Settings *settings) {
    return key && key_lock(key, settings) == LOCK_FIELDS && key_applies(key, settings);
}

// The keys in the order of their table, each with its value. With `settings`, only those on which
// the fields depend.
static void describe(Text *text, const Point *point, const Settings *settings, bool is_name) {
    const Variation *variation = point->variation;
    for (const Key *key = keys; key < keys + key_count; key++)
        for (int k = 0; k < variation->count; k++) {
            if (variation->at[k].key != key || (settings && !shapes_fields(key, settings) &&
                                                !shapes_fields(key_twin(key), settings)))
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

static Path name_of(const Point *point, const Settings *settings) {
    Text text = {0};
    describe(&text, point, settings, true);
    Path name = path_of("%.*s", LONGEST_NAME, text.length ? text.data : "all");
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

Path point_name(const Point *point) {
    return name_of(point, NULL);
}

Path point_ensemble(const Point *point, const Settings *settings) {
    return name_of(point, settings);
}

Path point_title(const Point *point) {
    Text text = {0};
    describe(&text, point, NULL, false);
    const Path title = path_of("%.1000s", text_string(&text));
    free(text.data);
    return title;
}

// Chains with one seed are correlated, also at different betas. So where a study has several
// ensembles, each gets a seed from its own values, which stays the same as the study grows.
static void choose_seed(const Point *point, Settings *s) {
    Text values = {0};
    describe(&values, point, s, false);
    if (values.length > 0 && !has_matrix(s) && !setting_was_given(s, &s->gauge.seed))
        s->gauge.seed = checksum_of_bytes(values.data, values.length) >> 24;
    free(values.data);
}

bool study_job(const Study *study, const Point *point, int place, Job *job, Error *error) {
    *job = (Job){.ensemble = {&job->settings, .count = 1}, .point = place};
    Settings *s = &job->settings;
    if (!settings_parse_point(s, &study->input, point, error))
        return false;
    s->run.directory = study->first.run.directory;
    if (!study_varies(study))
        return true;
    choose_seed(point, s);
    s->run.directory = path_of("%s/points/%s", study_directory(study), point_name(point).text);
    return strlen(s->run.directory.text) < MAX_USER_PATH ||
           FAIL(error, "the point's directory would be longer than the limit of %d bytes",
                MAX_USER_PATH - 1);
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
    keys_print_chosen(text, &study->first, is_shown);
    text_add(text, "\n");
    variation_print(text, &study->variation);
}
