#include "base/names.h"

#include "base/text.h"

#include <strings.h>

int place_among(const char *word, Names names) {
    for (int i = 0; name_at(names, i); i++)
        if (strcasecmp(word, name_at(names, i)) == 0)
            return i;
    return -1;
}

bool parse_choice(const char *word, Names names, int *place, Error *error) {
    *place = place_among(word, names);
    if (*place >= 0)
        return true;
    Text known = {0};
    for (int i = 0; name_at(names, i); i++)
        text_add(&known, "%s%s",
                 i == 0                  ? ""
                 : name_at(names, i + 1) ? ", "
                                         : " or ",
                 name_at(names, i));
    error_set(error, "'%.60s' is not known; use %s", word, phrase_of(&known).text);
    return false;
}
