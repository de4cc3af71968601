#include "settings/axes_value.h"

#include <strings.h>

static bool axes_parse(const char *text, const Domain *domain, void *value, Error *error) {
    (void)domain;
    Words words = {0};
    Path name = {""};
    if (plain_words(text, &words, error) && words.count == 3)
        name = path_of("%.9s %.9s %.9s", words.at[0], words.at[1], words.at[2]);
    words_free(&words);
    for (int number = 0; number < AXES_ORDERS; number++) {
        GaugeAxes axes = axes_numbered(number);
        axes.is_given = true;
        if (strcasecmp(name.text, axes_name(axes)) == 0) {
            *(GaugeAxes *)value = axes;
            return true;
        }
    }
    return FAIL(error,
                "expected mu, x and either y or t, in the order of the array's axes, as in "
                "'mu x y', not '%.60s'",
                text);
}

static void axes_print(Text *text, const Domain *domain, const void *value) {
    (void)domain;
    text_add(text, "%s", axes_name(*(const GaugeAxes *)value));
}

const ValueType axes_type = {axes_parse, axes_print, NULL};
