#include "settings/reading.h"

#include "base/memory.h"
#include "lattice/lattice.h"
#include "settings/fermion_settings.h"
#include "settings/hmc_settings.h"
#include "settings/keys.h"
#include "settings/preconditioner_settings.h"
#include "solvers/method.h"

#include <string.h>

static void *member_of(Settings *settings, const Key *key) {
    return (char *)settings + key->offset;
}

// The text of each key's value. All is collected before any is parsed, so that a value in the file
// that an override replaces cannot cause an error.
typedef struct {
    Settings *settings;
    const char *const *accepted; // as in a KeyChoice, or NULL for all keys
    char *texts[MAX_KEYS];       // by a key's place in the table; NULL if it is not given
} GivenValues;

// Replaces the text of a key's value, which may be NULL.
static bool give(GivenValues *given, const Key *key, const char *text, int origin, Error *error) {
    given->settings->origins[key - keys] = origin;
    free(given->texts[key - keys]);
    given->texts[key - keys] = text ? copy_of(text, error) : NULL;
    return !error->failed;
}

static bool collect(void *context, const Assignment *assignment, Error *error) {
    GivenValues *given = context;
    if (assignment->is_varied && !given->accepted)
        return true;
    if (!assignment->key)
        return section_exists(assignment->section, error);
    const Key *key = given->accepted ? key_find_among(given->accepted, assignment, error)
                                     : key_find(assignment->section, assignment->key, error);
    if (!key)
        return false;
    const int origin = given->settings->origins[key - keys];
    if (origin == FROM_COMMAND_LINE)
        return FAIL(error, "%s.%s is given twice; keep one", key->section, key->name);
    if (origin > 0 && assignment->origin > 0)
        return FAIL(error, "%s.%s is given twice, on lines %d and %d; keep one", key->section,
                    key->name, origin, assignment->origin);
    return give(given, key, assignment->value, assignment->origin, error);
}

// Masses can be given in two ways. The one that is given last, on the command line or by a study's
// point, replaces the other.
static void prefer(GivenValues *given, const Key *key, Error *error) {
    const Key *other = key_twin(key);
    if (other && given->settings->origins[other - keys] > 0)
        give(given, other, NULL, FROM_DEFAULT, error);
}

// Whether the input decides a key's value by another key: a mass by its kappa, or a source by the
// keys that imply one.
static bool is_implied(const Key *key, const Settings *s) {
    if (key == key_of(s, &s->gauge.source))
        return setting_was_given(s, &s->gauge.files) || first_given_in(s, "hmc");
    if (key == key_of(s, &s->matrix.source) || key == key_of(s, &s->matrix.file))
        return key_is_in_input(key_of(s, &s->matrix.file), s) ||
               key_is_in_input(key_of(s, &s->matrix.size), s) || first_given_in(s, "lattice") ||
               first_given_in(s, "gauge");
    return key_twin(key) && key_is_in_input(key_twin(key), s);
}

static bool collect_recorded(void *context, const Assignment *assignment, Error *error) {
    GivenValues *given = context;
    const Key *key = key_find(assignment->section, assignment->key, error);
    given->settings->has_stored_chain |=
        key == key_of(given->settings, &given->settings->hmc.jitter);
    if (!key || given->texts[key - keys] || is_implied(key, given->settings))
        return key;
    return give(given, key, assignment->value, FROM_DIRECTORY, error);
}

// It frees the texts.
static bool parse_values(GivenValues *given, Error *error) {
    Settings *settings = given->settings;
    for (const Key *key = keys; key < keys + key_count; key++) {
        const char *text = given->texts[key - keys] ? given->texts[key - keys] : key->default_text;
        if (text && !error->failed) {
            key->type->parse(text, &key->domain, member_of(settings, key), error);
            settings_blame(settings, member_of(settings, key), error);
        }
        free(given->texts[key - keys]);
    }
    return !error->failed;
}

static bool read_values(Settings *settings, const Input *input, const Point *point, Error *error) {
    GivenValues given = {.settings = settings};
    input_visit(input, (AssignmentSink){collect, &given}, error);
    for (const Key *key = keys; key < keys + key_count; key++)
        if (settings->origins[key - keys] == FROM_COMMAND_LINE)
            prefer(&given, key, error);
    for (int k = 0; point && k < point->variation->count; k++) {
        const VariedKey *varied = &point->variation->at[k];
        prefer(&given, varied->key, error);
        give(&given, varied->key, point->values[k], varied->origin, error);
    }
    if (input->recorded && !error->failed)
        input_parse("the run directory", input->recorded,
                    (AssignmentSink){collect_recorded, &given}, error);
    return parse_values(&given, error);
}

// Reconciles a section's `source` with its key that names files, such as gauge.files, which implies
// the source `from_files`. If the two disagree, the one that is given on the command line wins. If
// both are in the input file, or both on the command line, that is an error.
static bool settle_source(Settings *s, int *source, const void *files, int from_files,
                          Error *error) {
    const int source_origin = origin_of(s, source);
    const int files_origin = origin_of(s, files);
    if (*source == from_files && files_origin == FROM_DEFAULT) {
        error_set(error, "this needs %s.%s as well", key_of(s, files)->section,
                  key_of(s, files)->name);
        return settings_blame(s, source, error);
    }
    if (*source == from_files || files_origin == FROM_DEFAULT ||
        (files_origin == FROM_DIRECTORY && source_origin != FROM_DEFAULT) ||
        (source_origin == FROM_COMMAND_LINE && files_origin > 0))
        return true;
    if (source_origin != FROM_DEFAULT && (source_origin > 0) == (files_origin > 0)) {
        error_set(error, "this contradicts %s.source; remove one of them",
                  key_of(s, files)->section);
        return settings_blame(s, files, error);
    }
    *source = from_files;
    return true;
}

static bool settle_matrix(Settings *s, Error *error) {
    const Key *clash = first_given_in(s, "lattice") ? first_given_in(s, "lattice")
                       : first_given_in(s, "gauge") ? first_given_in(s, "gauge")
                                                    : first_given_in(s, "hmc");
    if (clash) {
        error_set(error, "a run has either [matrix], or [lattice] and [gauge]; remove one");
        return settings_blame(s, member_of(s, clash), error);
    }
    if (s->solve.even_odd)
        return REFUSE(s, solve.even_odd, error, "a matrix has no even and odd sites");
    if (s->solve.rhs.kind == RHS_POINT || s->solve.rhs.kind == RHS_WALL ||
        s->solve.rhs.kind == RHS_NONE)
        return REFUSE(s, solve.rhs, error, "for a matrix, use ones, random or file PATH");
    if (s->measure.observables.count > settings_need_equation(s))
        return REFUSE(s, measure.observables, error, "a matrix has only spectrum");
    if (!setting_was_given(s, &s->multigrid.smoother))
        s->multigrid.smoother = place_among("qfom", (Names){.at = smoother_name});
    return settle_source(s, &s->matrix.source, &s->matrix.file, MATRIX_FILE, error);
}

static bool check_size(const Settings *s, Error *error) {
    if (setting_was_given(s, s->lattice.size))
        lattice_check_size(s->lattice.size[X], s->lattice.size[Y], error);
    else if (s->gauge.source != SOURCE_FILES && !starts_from_file(s))
        error_set(error, "missing; add, for example, lattice.size = 128 128");
    return settings_blame(s, s->lattice.size, error);
}

static bool check_fields(Settings *s, Error *error) {
    if (s->gauge.source == SOURCE_HEATBATH && s->gauge.action == ACTION_NONCOMPACT)
        s->gauge.source = SOURCE_EXACT;
    if (!check_size(s, error))
        return false;
    if ((runs_chain(s) || s->gauge.source == SOURCE_EXACT) && !setting_was_given(s, &s->gauge.beta))
        return REFUSE(s, gauge.beta, error, "missing; add, for example, gauge.beta = 1.5");
    return s->gauge.source != SOURCE_EXACT || s->gauge.action == ACTION_COMPACT ||
           s->gauge.beta >= SMALLEST_NONCOMPACT_BETA ||
           REFUSE(s, gauge.beta, error, "the non-compact action needs a beta of 1e-6 or more");
}

static bool accepts(const char *const *accepted, const char *section, const char *name) {
    return !accepted || key_find_among(accepted, &(Assignment){section, .key = name}, &(Error){0});
}

// Keys that a caller does not accept cannot be missing.
static bool settle_system(Settings *s, const char *const *accepted, Error *error) {
    if (first_given_in(s, "matrix") || setting_was_given(s, &s->matrix.source))
        return settle_matrix(s, error);
    // A study records only the keys that were given, and its sea mass implies the source.
    if (origin_of(s, &s->hmc.mass) == FROM_DIRECTORY && !setting_was_given(s, &s->gauge.source) &&
        !setting_was_given(s, &s->gauge.files))
        s->gauge.source = SOURCE_HMC;
    s->matrix.source = MATRIX_NONE;
    settle_preconditioner_defaults(s);
    settle_fermion_defaults(s, fermion_action_at(s->fermions.action));
    if (!accepts(accepted, "gauge", "source"))
        return !accepts(accepted, "lattice", "size") || check_size(s, error);
    if (s->gauge.files.count == 0)
        s->origins[key_of(s, &s->gauge.files) - keys] = FROM_DEFAULT;
    return settle_source(s, &s->gauge.source, &s->gauge.files, SOURCE_FILES, error) &&
           settle_hmc_source(s, error) && check_fields(s, error) && settle_hmc(s, error);
}

static bool check_observables(const Settings *s, Error *error) {
    if (lacks_masses(s) && !wants_sea_mass(s))
        return REFUSE(s, measure.observables, error, "observables with fermions need solve.masses");
    return s->solve.tolerance > 0 || solves_of_observables(s) == 0 ||
           REFUSE(s, solve.tolerance, error,
                  "observables need solves that converge, so it cannot be 0");
}

static bool check_reweighting(const Settings *s, Error *error) {
    if (s->measure.flavours == 0)
        return true;
    if (has_matrix(s))
        return REFUSE(s, measure.flavours, error, "a matrix has no ensemble to reweight");
    if (s->solve.masses.count == 0 && origin_of(s, &s->solve.masses) != FROM_COMMAND_LINE &&
        !runs_hmc(s))
        return REFUSE(s, measure.flavours, error, "reweighting needs solve.masses");
    return check_twisted_pairs(s, &s->measure.flavours, error);
}

static bool check_thetas(const Settings *s, Error *error) {
    enum { MOST_THETAS = 1000 };
    if (s->measure.thetas.count == 0)
        return true;
    if (has_matrix(s))
        error_set(error, "a matrix has no vacuum angle");
    else if (s->gauge.action == ACTION_NONCOMPACT)
        error_set(error, "non-compact fields have no net flux for the angle to act on; use "
                         "gauge.action = compact");
    else if (s->measure.thetas.count > MOST_THETAS)
        error_set(error, "the list is longer than the limit of %d angles", MOST_THETAS);
    return settings_blame(s, &s->measure.thetas, error);
}

static bool check_solves(const Settings *s, Error *error) {
    if (!check_preconditioner(s, error) || (!has_matrix(s) && !check_against_action(s, error)))
        return false;
    return s->multigrid.presmooth + s->multigrid.postsmooth > 0 ||
           REFUSE(s, multigrid.postsmooth, error, "presmooth and postsmooth cannot both be 0");
}

// The kappas join the masses, as m0 = 1 / (2 kappa) - 2.
static bool convert_kappas(Settings *s, Error *error) {
    int *origin = &s->origins[key_of(s, &s->solve.kappas) - keys];
    if (*origin == FROM_DEFAULT)
        return true;
    const Key *masses = key_of(s, &s->solve.masses);
    for (int i = 0; i < s->solve.kappas.count; i++)
        real_list_add(&s->solve.masses, mass_of_kappa(s->solve.kappas.at[i]), &masses->domain,
                      error);
    real_list_sort(&s->solve.masses);
    s->origins[masses - keys] = *origin;
    *origin = FROM_DEFAULT;
    return !error->failed;
}

// The override solve.masses= asks for the fields without the solves, so it also turns off those of
// the file's observables that need a mass.
static void skip_observables_without_masses(Settings *s) {
    ChoiceList *wanted = &s->measure.observables;
    ChoiceList *skipped = &s->measure.skipped;
    if (s->solve.masses.count > 0 || origin_of(s, &s->solve.masses) != FROM_COMMAND_LINE ||
        origin_of(s, wanted) == FROM_COMMAND_LINE)
        return;
    const ChoiceList listed = *wanted;
    wanted->count = 0;
    for (int i = 0; i < listed.count; i++) {
        ChoiceList *list =
            observable_at(listed.at[i])->schedule == ON_EACH_FIELD ? wanted : skipped;
        list->at[list->count++] = listed.at[i];
    }
}

Phrase settings_skipped_note(const Settings *s) {
    Text names = {0};
    const Key *key = key_of(s, &s->measure.observables);
    key->type->print(&names, &key->domain, &s->measure.skipped);
    return phrase("solve.masses is empty, so this job skips %s", phrase_of(&names).text);
}

// By default the directory is the input file's name without its extension.
static bool settle_directory(Settings *s, const char *input, Error *error) {
    const char *name = path_name(input);
    if (setting_was_given(s, &s->run.directory))
        return true;
    s->run.directory = path_of("%.*s", (int)(path_extension(name) - name), name);
    if (!*path_extension(name))
        error_set(error, "the input's name has no extension to drop, so name the directory");
    else if (strpbrk(s->run.directory.text, "\r\n"))
        error_set(error, "the input's name holds a line break, so name the directory");
    return settings_blame(s, &s->run.directory, error);
}

Path settings_directory(const Input *input) {
    Settings s = {0};
    GivenValues given = {.settings = &s};
    Error ignored = {0};
    const Key *key = key_of(&s, &s.run.directory);
    if (input_visit(input, (AssignmentSink){collect, &given}, &ignored) && given.texts[key - keys])
        key->type->parse(given.texts[key - keys], &key->domain, &s.run.directory, &ignored);
    for (int i = 0; i < key_count; i++)
        free(given.texts[i]);
    return settle_directory(&s, input->name, &ignored) ? s.run.directory : (Path){""};
}

static bool settle(Settings *s, const char *const *accepted, bool action_is_varied, Error *error) {
    if (!check_fermion_parameters(s, action_is_varied, error) || !convert_kappas(s, error) ||
        !settle_system(s, accepted, error))
        return false;
    skip_observables_without_masses(s);
    return check_solves(s, error) && check_observables(s, error) && check_reweighting(s, error) &&
           check_thetas(s, error);
}

bool settings_parse_point(Settings *s, const Input *input, const Point *point, Error *error) {
    *s = (Settings){.input = input_title(input)};
    const bool action_is_varied =
        point && variation_has(point->variation, key_of(s, &s->fermions.action));
    return read_values(s, input, point, error) && settle(s, NULL, action_is_varied, error) &&
           settle_directory(s, input->name, error);
}

// The caller's defaults act like the values that a run directory has recorded.
bool settings_parse_keys(Settings *s, const KeyChoice *choice, const char *const *list,
                         Error *error) {
    *s = (Settings){0};
    GivenValues given = {s, .accepted = choice->accepted};
    for (; list && *list && !error->failed; list++)
        override_parse(*list, (AssignmentSink){collect, &given}, error);
    for (const char *const *line = choice->defaults; *line; line++)
        override_parse(*line, (AssignmentSink){collect_recorded, &given}, error);
    return parse_values(&given, error) && settle(s, choice->accepted, false, error);
}

// Sets a key that was left out to what the imported files state.
static void adopt(Settings *s, void *member, const char *text, Error *error) {
    const Key *key = key_of(s, member);
    if (setting_was_given(s, member) || error->failed)
        return;
    s->origins[key - keys] = origin_of(s, &s->gauge.files);
    key->type->parse(text, &key->domain, member, error);
    settings_blame(s, &s->gauge.files, error);
}

static bool adopt_sea_fermions(Settings *s, const SeaProvenance *sea, Error *error) {
    adopt(s, &s->lattice.boundary, sea->boundary, error);
    adopt(s, &s->fermions.action, sea->action, error);
    const FermionAction *action = fermion_action_at(s->fermions.action);
    if (strcmp(action->name, sea->action) == 0 && action->has_twist)
        adopt(s, &s->fermions.twist, numeral(sea->twist).text, error);
    if (strcmp(action->name, sea->action) == 0 && action->has_csw)
        adopt(s, &s->fermions.csw, numeral(sea->csw).text, error);
    if (sea->smearing.steps > 0) {
        adopt(s, &s->fermions.smearing.steps, phrase("%d", (int)sea->smearing.steps).text, error);
        adopt(s, &s->fermions.smearing.rho, numeral(sea->smearing.rho).text, error);
    }
    settle_fermion_defaults(s, action);
    return !error->failed;
}

bool settings_adopt_sea(Settings *s, const SeaProvenance *sea, Error *error) {
    s->sea = *sea;
    if (sea->flavours == 0)
        return !wants_sea_mass(s) ||
               REFUSE(s, measure.observables, error,
                      "observables with fermions need solve.masses, unless all files state the "
                      "same sea mass");
    if (wants_sea_mass(s) && !take_sea_mass(s, sea->mass, error))
        return false;
    return !key_applies(key_of(s, &s->fermions.action), s) ||
           (adopt_sea_fermions(s, sea, error) && check_solves(s, error));
}

static bool check_observables_at_size(const Settings *s, Error *error) {
    const MeasureOptions options = settings_measure_options(s);
    const Observable *observable;
    for (int i = 0; (observable = settings_observable(s, i)); i++)
        if (observable->check && !observable->check(&options, error)) {
            const bool is_for_weights =
                observable == &log_det_observable && s->measure.flavours > 0;
            return is_for_weights ? settings_blame(s, &s->measure.flavours, error)
                                  : settings_blame(s, &s->measure.observables, error);
        }
    return true;
}

static bool check_window(const Settings *s, const int window[2], Error *error) {
    const int ny = s->lattice.size[Y];
    if (window[1] > 0 && (window[0] >= window[1] || window[1] >= ny))
        error_set(error, "it needs a first time below its last, from 1 to %d", ny - 1);
    return settings_blame(s, window, error);
}

bool settings_check_against_size(const Settings *s, Error *error) {
    const Rhs *rhs = &s->solve.rhs;
    const int *size = s->lattice.size;
    if (!check_window(s, s->measure.window, error) ||
        !check_window(s, s->measure.eta_window, error))
        return false;
    if (s->measure.momenta > size[X] / 2)
        return REFUSE(s, measure.momenta, error, "this lattice has only %d", size[X] / 2);
    if (!check_observables_at_size(s, error) || !check_hmc_at_size(s, error))
        return false;
    return (rhs->x < size[X] && rhs->y < size[Y]) ||
           REFUSE(
               s, solve.rhs, error,
               "the source lies outside the lattice, where x runs from 0 to %d and y from 0 to %d",
               size[X] - 1, size[Y] - 1);
}

bool settings_choose_isa(const Settings *s, Comm comm, Isa *isa, Error *error) {
    *isa = s->run.simd == SIMD_AUTO ? isa_best() : (Isa)(s->run.simd - 1);
    if (!isa_available(*isa))
        error_set(error, "this processor lacks %s; use auto, or at most %s", isa_name(*isa),
                  isa_name(isa_best()));
    return all_succeeded(comm, error) || settings_blame(s, &s->run.simd, error);
}

void settings_release(Settings *settings) {
    for (const Key *key = keys; key < keys + key_count; key++)
        if (key->type->release)
            key->type->release(member_of(settings, key));
}
