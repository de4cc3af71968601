// Choosing among names, whatever their case.
#ifndef SCHWINGER_BASE_NAMES_H
#define SCHWINGER_BASE_NAMES_H

#include "base/error.h"

#include <stddef.h>

// The names to choose from. Give either `list` or `at`; each yields NULL after the last name.
typedef struct {
    const char *const *list;
    const char *(*at)(int place); // for names that are members of a table's rows
} Names;

static inline const char *name_at(Names names, int place) {
    if (names.at)
        return names.at(place);
    return names.list ? names.list[place] : NULL;
}

// The index of `word` among the names, or -1.
int place_among(const char *word, Names names);
// Sets `place` to that index, or fails with a message that lists the names.
bool parse_choice(const char *word, Names names, int *place, Error *error);

static inline int find_name(const char *word, const char *const *list) {
    return place_among(word, (Names){.list = list});
}

#endif
