#include "settings/values.h"

#include "base/memory.h"
#include "files/line_reader.h"
#include "hmc/options.h"

#include <errno.h>
#include <inttypes.h>
#include <math.h>
#include <string.h>

// A copy with typographic characters turned into ASCII, and quotes into spaces. The caller frees
// it.
static char *plain_copy(const char *text, Error *error) {
    char *copy = copy_of(text, error);
    if (!copy)
        return NULL;
    make_plain(copy);
    for (char *c = copy; (c = strpbrk(c, "\"'"));)
        *c = ' ';
    return copy;
}

bool plain_words(const char *text, Words *words, Error *error) {
    char *plain = plain_copy(text, error);
    if (plain)
        words_split(plain, words, error);
    free(plain);
    return !error->failed;
}

// The only word of a value, in plain characters.
static bool single_word(const char *text, Phrase *word, Error *error) {
    char *plain = plain_copy(text, error);
    const char *only = plain ? trimmed(plain) : "";
    if (*only == '\0')
        error_set(error, "a value is missing");
    else if (strchr(only, ' '))
        error_set(error, "expected one value, not '%.60s'", only);
    else if (strlen(only) > UINT8_MAX)
        error_set(error, "'%.20s...' is too long for a value", only);
    *word = phrase("%s", only);
    free(plain);
    return !error->failed;
}

static bool real_from_word(const char *word, const Domain *domain, double *real, Error *error) {
    if (!parse_real(word, real, error))
        return false;
    *real += 0.0; // turns -0 into 0
    return (*real >= domain->least && *real <= domain->most) ||
           FAIL(error, "%s is outside the range from %.15g to %.15g", word, domain->least,
                domain->most);
}

static bool real_parse(const char *text, const Domain *domain, void *value, Error *error) {
    Phrase word;
    *(double *)value = AUTO;
    return single_word(text, &word, error) && (place_among(word.text, domain->names) == 0 ||
                                               real_from_word(word.text, domain, value, error));
}

static void real_print(Text *text, const Domain *domain, const void *value) {
    const char *name = *(const double *)value == AUTO ? name_at(domain->names, 0) : NULL;
    text_add(text, "%s", name ? name : numeral(*(const double *)value).text);
}

const ValueType real_type = {real_parse, real_print, NULL};

// Accepts 1e5. Refuses 10.000, which may be meant as ten or as ten thousand.
bool parse_integer(const char *word, const Domain *domain, int64_t *value, Error *error) {
    double real;
    if (strchr(word, ',') || (strlen(word) > 4 && strcmp(word + strlen(word) - 4, ".000") == 0))
        return FAIL(error, "'%.60s' is ambiguous; write a whole number without separators", word);
    if (!real_from_word(word, domain, &real, error))
        return false;
    *value = (int64_t)real;
    return real == floor(real) || FAIL(error, "'%s' is not a whole number", word);
}

static bool integer_parse(const char *text, const Domain *domain, void *value, Error *error) {
    Phrase word;
    *(int64_t *)value = AUTO;
    return single_word(text, &word, error) && (place_among(word.text, domain->names) == 0 ||
                                               parse_integer(word.text, domain, value, error));
}

static void integer_print(Text *text, const Domain *domain, const void *value) {
    if (*(const int64_t *)value == AUTO)
        text_add(text, "%s", name_at(domain->names, 0));
    else
        text_add(text, "%" PRId64, *(const int64_t *)value);
}

const ValueType integer_type = {integer_parse, integer_print, NULL};

static bool seed_parse(const char *text, const Domain *domain, void *value, Error *error) {
    (void)domain;
    Phrase word;
    if (!single_word(text, &word, error))
        return false;
    errno = 0;
    *(uint64_t *)value = strtoull(word.text, NULL, 10);
    return (strspn(word.text, "0123456789") == strlen(word.text) && errno == 0) ||
           FAIL(error, "'%.60s' is not a whole number from 0 to 2^64 - 1", word.text);
}

static void seed_print(Text *text, const Domain *domain, const void *value) {
    (void)domain;
    text_add(text, "%" PRIu64, *(const uint64_t *)value);
}

const ValueType seed_type = {seed_parse, seed_print, NULL};

static bool choice_parse(const char *text, const Domain *domain, void *value, Error *error) {
    Phrase word;
    return single_word(text, &word, error) && parse_choice(word.text, domain->names, value, error);
}

static void choice_print(Text *text, const Domain *domain, const void *value) {
    text_add(text, "%s", name_at(domain->names, *(const int *)value));
}

const ValueType choice_type = {choice_parse, choice_print, NULL};

static bool flag_parse(const char *text, const Domain *domain, void *value, Error *error) {
    (void)domain;
    static const char *const no_and_yes[] = {"no", "yes", "false", "true", "off",
                                             "on", "0",   "1",     NULL};
    Phrase word;
    if (!single_word(text, &word, error))
        return false;
    const int place = find_name(word.text, no_and_yes);
    *(bool *)value = place % 2 == 1;
    return place >= 0 || FAIL(error, "'%.60s' is not known; use yes or no", word.text);
}

static void flag_print(Text *text, const Domain *domain, const void *value) {
    (void)domain;
    text_add(text, "%s", *(const bool *)value ? "yes" : "no");
}

const ValueType flag_type = {flag_parse, flag_print, NULL};

static bool choice_list_parse(const char *text, const Domain *domain, void *value, Error *error) {
    ChoiceList *list = value;
    Words words = {0};
    unsigned seen = 0;
    int choice;
    list->count = 0;
    if (plain_words(text, &words, error) && words.count == 1 && domain->least == 0 &&
        find_name(words.at[0], (const char *[]){"none", NULL}) == 0)
        words_free(&words);
    for (int i = 0; i < words.count && parse_choice(words.at[i], domain->names, &choice, error);
         i++) {
        if (!(seen & 1U << choice))
            list->at[list->count++] = choice;
        seen |= 1U << choice;
    }
    words_free(&words);
    return !error->failed && (list->count >= domain->least || FAIL(error, "a value is missing"));
}

static void choice_list_print(Text *text, const Domain *domain, const void *value) {
    const ChoiceList *list = value;
    for (int i = 0; i < list->count; i++)
        text_add(text, "%s%s", i ? " " : "", name_at(domain->names, list->at[i]));
    text_add(text, "%s", list->count ? "" : "none");
}

const ValueType choice_list_type = {choice_list_parse, choice_list_print, NULL};

// Reads "8 4" or "8x4". If the domain has a name, such as auto, that reads as {0, 0}. If it has
// none, a single number stands for both.
static bool pair_parse(const char *text, const Domain *domain, void *value, Error *error) {
    int *pair = value;
    char *plain = plain_copy(text, error);
    if (!plain)
        return false;
    const bool named = place_among(trimmed(plain), domain->names) == 0;
    const char *name = name_at(domain->names, 0);
    char *times = strpbrk(plain, "xX*");
    if (times)
        *times = ' ';
    Words words = {0};
    if (!named && words_split(plain, &words, error) &&
        !(words.count == 2 || (words.count == 1 && !times && !name)))
        error_set(error, "expected two whole numbers or %s, not '%.60s'", name ? name : "one",
                  text);
    for (int i = 0; i < 2 && !error->failed; i++) {
        int64_t number = 0;
        if (words.count > 0)
            parse_integer(words.at[i % words.count], domain, &number, error);
        pair[i] = (int)number;
    }
    words_free(&words);
    free(plain);
    return !error->failed;
}

static void pair_print(Text *text, const Domain *domain, const void *value) {
    const int *pair = value;
    if (name_at(domain->names, 0) && pair[0] == 0 && pair[1] == 0)
        text_add(text, "%s", name_at(domain->names, 0));
    else
        text_add(text, "%d %d", pair[0], pair[1]);
}

const ValueType pair_type = {pair_parse, pair_print, NULL};
