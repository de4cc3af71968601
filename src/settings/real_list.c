// Lists of numbers and of ranges first:last:step.
#include "base/memory.h"
#include "base/sort.h"
#include "settings/values.h"

#include <ctype.h>
#include <math.h>
#include <string.h>

#define DIGITS "0123456789"

// Finds a decimal comma, as in "-0,1" or "-0,1, -0,2". The commas of "0.1,0.2" and "1, 2" separate
// numbers.
bool check_decimal_commas(const char *text, Error *error) {
    for (const char *comma = text; (comma = strchr(comma, ',')); comma++) {
        const char *start = comma;
        while (start > text && isdigit((unsigned char)start[-1]))
            start--;
        const char *end = comma + 1 + strspn(comma + 1, DIGITS);
        if (start < comma && end > comma + 1 && *end != '.' && (start == text || start[-1] != '.'))
            return FAIL(error,
                        "'%.*s' has a comma between digits; write decimals with a point, and a "
                        "space between items",
                        (int)MINIMUM(end - start, 60), start);
    }
    return true;
}

bool real_list_add(RealList *list, double value, const Domain *domain, Error *error) {
    if (value < domain->least || value > domain->most)
        return FAIL(error, "%g is outside the range from %g to %g", value, domain->least,
                    domain->most);
    if (list->count >= MAX_LIST)
        return FAIL(error, "the list is longer than the limit of %d values", MAX_LIST);
    return APPEND(list, error, value + 0.0);
}

// Rounds a member of a range, so that -0.1 - 0.05 gives the same double as typing -0.15.
static double rounded_decimally(double value, double scale) {
    char text[400];
    const int decimals = 13 - (int)floor(log10(scale));
    snprintf(text, sizeof text, "%.*f", MAXIMUM(0, MINIMUM(decimals, 340)), value);
    return strtod(text, NULL);
}

static bool append_range(RealList *list, char *word, const Domain *domain, Error *error) {
    double part[3];
    for (int i = 0; i < 3; i++) {
        const char *number = strsep(&word, ":");
        if (*number == '\0' || (i < 2) != (word != NULL))
            return FAIL(error, "a range is written first:last:step, without spaces");
        if (!parse_real(number, &part[i], error))
            return false;
    }
    const double first = part[0];
    const double last = part[1];
    const double step = part[2];
    if (step == 0)
        return FAIL(error, "the step of the range from %g to %g is zero", first, last);
    const double steps = (last - first) / step;
    if (steps < 0)
        return FAIL(error, "the step %g points away from the end of the range from %g to %g", step,
                    first, last);
    if (steps > 0 && steps < 1 - 1e-9)
        return FAIL(error,
                    "the step %g is longer than the range from %g to %g; the order is "
                    "first:last:step",
                    step, first, last);
    if (steps >= MAX_LIST)
        return FAIL(error, "the range is longer than the limit of %d values", MAX_LIST);
    const double scale = fmax(fabs(first), fabs(last));
    real_list_add(list, first, domain, error);
    for (int i = 1; i <= steps + 1e-9 && !error->failed; i++)
        real_list_add(list, rounded_decimally(first + i * step, scale), domain, error);
    return !error->failed;
}

static int descending(const void *a, const void *b) {
    return compare_reals(b, a);
}

void real_list_sort(RealList *list) {
    if (list->count == 0)
        return;
    qsort(list->at, (size_t)list->count, sizeof *list->at, descending);
    int kept = 1;
    for (int i = 1; i < list->count; i++)
        if (list->at[i] != list->at[kept - 1])
            list->at[kept++] = list->at[i];
    list->count = kept;
}

static bool parse(const char *text, const Domain *domain, void *value, Error *error) {
    Words words = {0};
    if (check_decimal_commas(text, error))
        plain_words(text, &words, error);
    for (int i = 0; i < words.count && !error->failed; i++) {
        double number;
        if (strchr(words.at[i], ':'))
            append_range(value, words.at[i], domain, error);
        else if (parse_real(words.at[i], &number, error))
            real_list_add(value, number, domain, error);
    }
    words_free(&words);
    real_list_sort(value);
    return !error->failed;
}

static void print(Text *text, const Domain *domain, const void *value) {
    (void)domain;
    const RealList *list = value;
    for (int i = 0; i < list->count; i++)
        text_add(text, "%s%s", i ? " " : "", numeral(list->at[i]).text);
}

static void release(void *value) {
    free(((RealList *)value)->at);
    *(RealList *)value = (RealList){0};
}

const ValueType real_list_type = {parse, print, release};
