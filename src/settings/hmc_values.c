// The values of [hmc] that can be left to the tuning.
#include "hmc/options.h"
#include "settings/values.h"

static bool is_word(const char *text, const char *word) {
    Words words = {0};
    const bool is_it = plain_words(text, &words, &(Error){0}) && words.count == 1 &&
                       find_name(words.at[0], (const char *[]){word, NULL}) == 0;
    words_free(&words);
    return is_it;
}

static bool count_parse(const char *text, const Domain *domain, void *value, Error *error) {
    *(int64_t *)value = AUTO;
    return is_word(text, "auto") || integer_type.parse(text, domain, value, error);
}

static void count_print(Text *text, const Domain *domain, const void *value) {
    if (*(const int64_t *)value == AUTO)
        text_add(text, "auto");
    else
        integer_type.print(text, domain, value);
}

const ValueType count_or_auto_type = {count_parse, count_print, NULL};

static bool real_parse(const char *text, const Domain *domain, void *value, Error *error) {
    *(double *)value = AUTO;
    return is_word(text, "auto") || real_type.parse(text, domain, value, error);
}

static void real_print(Text *text, const Domain *domain, const void *value) {
    (void)domain;
    text_add(text, "%s",
             *(const double *)value == AUTO ? "auto" : numeral(*(const double *)value).text);
}

const ValueType real_or_auto_type = {real_parse, real_print, NULL};

static bool splitting_parse(const char *text, const Domain *domain, void *value, Error *error) {
    Splitting *splitting = value;
    *splitting = (Splitting){.count = is_word(text, "auto") ? AUTO : 0};
    if (splitting->count == AUTO || is_word(text, "none"))
        return true;
    RealList list = {0};
    if (real_list_type.parse(text, domain, &list, error) &&
        (list.count < 1 || list.count > MOST_SPLITS))
        error_set(error, "expected auto, none, or from 1 to %d masses", MOST_SPLITS);
    for (; !error->failed && splitting->count < list.count; splitting->count++)
        splitting->at[splitting->count] = list.at[list.count - 1 - splitting->count];
    real_list_type.release(&list);
    return !error->failed;
}

static void splitting_print(Text *text, const Domain *domain, const void *value) {
    (void)domain;
    const Splitting *splitting = value;
    if (splitting->count <= 0)
        text_add(text, splitting->count == AUTO ? "auto" : "none");
    for (int i = 0; i < splitting->count; i++)
        text_add(text, "%s%s", i ? " " : "", numeral(splitting->at[i]).text);
}

const ValueType splitting_type = {splitting_parse, splitting_print, NULL};
