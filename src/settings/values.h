// The types of value that a key can have. Printing gives one spelling for each value, which reads
// back to that value.
#ifndef SCHWINGER_SETTINGS_VALUES_H
#define SCHWINGER_SETTINGS_VALUES_H

#include "base/names.h"
#include "files/files.h"
#include "settings/words.h"

enum { MAX_LIST = 100000, MAX_CHOICES = 32 };

// The values that a key allows: a range for numbers, or the names for a choice. A number
// with a name, such as auto, reads that as AUTO.
typedef struct {
    double least, most;
    Names names;
} Domain;

typedef struct {
    bool (*parse)(const char *text, const Domain *domain, void *value, Error *error);
    void (*print)(Text *text, const Domain *domain, const void *value);
    void (*release)(void *value); // or NULL
} ValueType;

typedef struct {
    double *at;
    int count;
    size_t capacity;
} RealList; // descending, each value once

typedef struct {
    int at[MAX_CHOICES];
    int count;
} ChoiceList; // in the order given, each once

extern const ValueType integer_type;     // int64_t
extern const ValueType seed_type;        // uint64_t
extern const ValueType real_type;        // double
extern const ValueType flag_type;        // bool
extern const ValueType choice_type;      // int, the place among the names
extern const ValueType choice_list_type; // ChoiceList
extern const ValueType real_list_type;   // RealList, from numbers and ranges
extern const ValueType pair_type;        // int[2]; a name in the domain, such as auto, is {0, 0}
extern const ValueType path_type;        // Path
extern const ValueType path_list_type;   // Words

// Adds a number to a list. Call real_list_sort after the last.
bool real_list_add(RealList *list, double value, const Domain *domain, Error *error);
void real_list_sort(RealList *list);

// Helpers for the types that other files define.

// Adds a whole value as one word, without the quotes around it if it has any. So a single path
// needs no quotes around its spaces and commas.
bool unquote(const char *text, Words *word, Error *error);
// Splits a value that holds no paths into words. Drops quotes, and turns typographic characters,
// such as a minus sign from a PDF, into ASCII.
bool plain_words(const char *text, Words *words, Error *error);
// Refuses a list of numbers in which a comma may be a decimal one.
bool check_decimal_commas(const char *text, Error *error);
bool parse_integer(const char *word, const Domain *domain, int64_t *value, Error *error);

#endif
