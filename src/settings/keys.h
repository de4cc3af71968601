// The table of input keys. Parsing, defaults, the effective input, --help and the run directory's
// memory of its settings all come from it.
#ifndef SCHWINGER_SETTINGS_KEYS_H
#define SCHWINGER_SETTINGS_KEYS_H

#include "settings/settings.h"

// Results depend on some keys, so a run directory refuses a change to them after the first job that
// uses them. Such keys are locked in sets: a job that only makes fields locks the keys of the
// fields, and leaves those of the solves open.
typedef enum {
    FREE,
    LOCK_FIELDS,
    LOCK_FERMIONS,
    LOCK_SOLVES,
    LOCK_RHS,
    LOCK_MULTIGRID,
    LOCK_COUNT,
    ANALYSIS // free too, but only the fits depend on it, and a study's points share its value
} Lock;

typedef struct {
    const char *section, *name;
    size_t offset; // in Settings
    const ValueType *type;
    Domain domain;
    const char *default_text; // NULL if the key has no default
    Lock lock;
    bool (*applies)(const Settings *settings); // NULL for always
    const char *help;
} Key;

extern const Key keys[];
extern const int key_count;

static inline bool key_applies(const Key *key, const Settings *settings) {
    return !key->applies || key->applies(settings);
}

static inline bool key_has_lock(const Key *key) {
    return key->lock != FREE && key->lock != ANALYSIS;
}

// The keys of the fermions belong to those of the fields if these have sea fermions.
static inline Lock key_lock(const Key *key, const Settings *settings) {
    return key->lock == LOCK_FERMIONS && runs_hmc(settings) ? LOCK_FIELDS : key->lock;
}

static inline bool key_shapes_fields(const Key *key, const Settings *settings) {
    return key && key_lock(key, settings) == LOCK_FIELDS && key_applies(key, settings);
}

// Whether the input file or the command line has the key.
static inline bool key_is_in_input(const Key *key, const Settings *settings) {
    const int origin = settings->origins[key - keys];
    return origin != FROM_DEFAULT && origin != FROM_DIRECTORY;
}

static inline void key_print(Text *text, const Key *key, const Settings *settings) {
    key->type->print(text, &key->domain, (const char *)settings + key->offset);
}

// The same text, for a key whose value is no longer than a path.
Phrase key_value(const Key *key, const Settings *settings);

// Adds a line such as "gauge.beta = 2".
void print_unless_default(Text *text, const Key *key, const Settings *settings);

// `member` is the address of a value in `settings`.
const Key *key_of(const Settings *settings, const void *member);
int origin_of(const Settings *settings, const void *member);
// A value that the run directory has recorded counts as given, so no default replaces it.
bool setting_was_given(const Settings *settings, const void *member);

// If `error` holds a failure, puts the place and the name of a key before its message, as in
// "in.par:5: gauge.beta: ". `member` is the address of that key's value in `settings`. True if
// there is no failure.
bool settings_blame(const Settings *settings, const void *member, Error *error);

// Records a failure, blames a member of the settings for it, and is false.
#define REFUSE(settings, member, error, ...)                                                       \
    (error_set(error, __VA_ARGS__), settings_blame(settings, &(settings)->member, error))

// A mass can also be given as a kappa. This is the other key of such a pair, or NULL.
const Key *key_twin(const Key *key);
// The first key of a section that is in the input, or NULL. The seed does not count, because a run
// on a matrix also uses gauge.seed.
const Key *first_given_in(const Settings *settings, const char *section);

// NULL if there is none, with a message that names the nearest.
const Key *key_find(const char *section, const char *name, Error *error);
// The first that an assignment names among the accepted ones, which are sections or section.key and
// end with NULL. If there is none, the message lists them.
const Key *key_find_among(const char *const *accepted, const Assignment *wanted, Error *error);
bool section_exists(const char *section, Error *error);

// An input file that asks for exactly these settings.
void keys_print_effective(Text *text, const Settings *settings);
// The same with only some keys, which `is_shown` marks by their place in the table.
void keys_print_chosen(Text *text, const Settings *settings, const bool *is_shown,
                       bool marks_unused);
// Each key with its default and meaning.
void keys_print_help(Text *text);

#endif
