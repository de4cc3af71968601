#include "settings/vary.h"

#include "base/memory.h"

#include <strings.h>

// All is collected before any is parsed, so that a list that an override replaces causes no error.
typedef struct {
    Variation *variation;
    char *lists[MAX_VARIED];
    bool is_single[MAX_VARIED]; // the text is one value, from an override of the key itself
    Words together;             // the values of the lines `together`
    int together_origin;
} Collection;

// These concern a whole job, and not its results.
static bool can_be_varied(const Key *key) {
    return key->offset != offsetof(Settings, run.directory) &&
           key->offset != offsetof(Settings, run.task) &&
           key->offset != offsetof(Settings, run.max_seconds) &&
           key->offset != offsetof(Settings, run.progress);
}

static int place_of(const Variation *variation, const Key *key) {
    int place = 0;
    while (place < variation->count && variation->at[place].key != key)
        place++;
    return place;
}

bool variation_has(const Variation *variation, const Key *key) {
    return place_of(variation, key) < variation->count;
}

static bool collect_together(Collection *c, const Assignment *assignment, Error *error) {
    if (assignment->origin == FROM_COMMAND_LINE && c->together_origin != FROM_COMMAND_LINE)
        words_free(&c->together);
    c->together_origin = assignment->origin;
    return words_add(&c->together, assignment->value, error);
}

static bool collect(void *context, const Assignment *assignment, Error *error) {
    Collection *c = context;
    Variation *variation = c->variation;
    if (!assignment->key || (!assignment->is_varied && assignment->origin != FROM_COMMAND_LINE))
        return true;
    if (assignment->is_varied && !*assignment->section &&
        strcasecmp(assignment->key, "together") == 0)
        return collect_together(c, assignment, error);
    const Key *key = key_find(assignment->section, assignment->key, error);
    const int place = place_of(variation, key);
    if (!key || (!assignment->is_varied && place == variation->count))
        return key;
    if (!can_be_varied(key))
        return FAIL(error, "%s.%s is the same for a whole study, and cannot be varied",
                    key->section, key->name);
    if (place == MAX_VARIED)
        return FAIL(error, "a study can vary at most %d keys", MAX_VARIED);
    const int before = variation->at[place].origin;
    if (before == FROM_COMMAND_LINE || (before > 0 && assignment->origin > 0))
        return FAIL(error, "%s.%s is varied twice; keep one", key->section, key->name);
    variation->at[place] = (VariedKey){key, .origin = assignment->origin, .leader = place};
    variation->count += place == variation->count;
    c->is_single[place] = !assignment->is_varied;
    free(c->lists[place]);
    c->lists[place] = copy_of(assignment->value, error);
    return c->lists[place];
}

// Parses a value as its key would, and adds it in the spelling of the effective input.
static bool add_value(VariedKey *varied, const char *text, Error *error) {
    const Key *key = varied->key;
    Settings scratch = {0};
    void *member = (char *)&scratch + key->offset;
    Text spelling = {0};
    if (key->type->parse(text, &key->domain, member, error))
        key_print(&spelling, key, &scratch);
    if (!error->failed && text_is_whole(&spelling, error))
        words_add(&varied->values, text_string(&spelling), error);
    if (key->type->release)
        key->type->release(member);
    free(spelling.data);
    return !error->failed;
}

static bool takes_numbers(const Key *key) {
    return key->type == &integer_type || key->type == &real_type || key->type == &seed_type ||
           key->type == &real_list_type || key->type == &pair_type;
}

// A range gives its values from the smallest up.
static bool add_range(VariedKey *varied, const char *word, Error *error) {
    RealList range = {0};
    real_list_type.parse(word, &(Domain){.least = -INFINITY, .most = INFINITY}, &range, error);
    for (int i = range.count - 1; i >= 0 && !error->failed; i--)
        add_value(varied, numeral(range.at[i]).text, error);
    real_list_type.release(&range);
    return !error->failed;
}

// In a short whole number, such as a count of steps, a comma is neither a decimal one nor one
// between thousands.
static bool may_hold_comma(const Key *key) {
    return takes_numbers(key) && (key->type != &integer_type || key->domain.most > MOST_STEPS);
}

static bool parse_list(VariedKey *varied, const char *list, Error *error) {
    Words words = {0};
    if ((!may_hold_comma(varied->key) || check_decimal_commas(list, error)) &&
        words_split(list, &words, error) && words.count == 0)
        error_set(error, "a value is missing");
    for (int i = 0; i < words.count && !error->failed; i++) {
        const char *word = words.at[i];
        if (takes_numbers(varied->key) && strchr(word, ':') && !strchr(word, ' '))
            add_range(varied, word, error);
        else
            add_value(varied, word, error);
    }
    words_free(&words);
    return !error->failed;
}

static int find_varied(const Variation *variation, char *name, Error *error) {
    const char *section = strchr(name, '.') ? strsep(&name, ".") : "";
    const Key *key = key_find(section, name, error);
    if (key && place_of(variation, key) == variation->count)
        error_set(error, "%s.%s is not in [vary]", key->section, key->name);
    return error->failed ? -1 : place_of(variation, key);
}

// Gives the keys of one line `together` the same leader.
static bool join(Variation *variation, const char *line, Error *error) {
    Words names = {0};
    plain_words(line, &names, error);
    const int first = names.count > 0 ? find_varied(variation, names.at[0], error) : -1;
    for (int i = 1; i < names.count && !error->failed; i++) {
        const int other = find_varied(variation, names.at[i], error);
        if (other < 0)
            break;
        const VariedKey a = variation->at[first];
        const VariedKey b = variation->at[other];
        if (a.values.count != b.values.count)
            error_set(error, "%s.%s has %d values and %s.%s has %d, but they need equally many",
                      a.key->section, a.key->name, a.values.count, b.key->section, b.key->name,
                      b.values.count);
        for (int k = 0; k < variation->count; k++)
            if (variation->at[k].leader == MAXIMUM(a.leader, b.leader))
                variation->at[k].leader = MINIMUM(a.leader, b.leader);
    }
    words_free(&names);
    return !error->failed;
}

// A place in the lists of the keys that have one leader.
typedef struct {
    const Variation *variation;
    int leader, place;
} ListPlace;

static int compare_places(const void *left, const void *right) {
    const ListPlace *a = left;
    const ListPlace *b = right;
    const Variation *variation = a->variation;
    int order = 0;
    for (const VariedKey *v = variation->at; v < variation->at + variation->count && !order; v++)
        if (v->leader == a->leader)
            order = strcmp(v->values.at[a->place], v->values.at[b->place]);
    return order;
}

static void check_no_repeats(const Variation *variation, int leader, Error *error) {
    const VariedKey *v = &variation->at[leader];
    ListPlace *places = allocate((size_t)v->values.count, sizeof *places, error);
    if (!places)
        return;
    for (int i = 0; i < v->values.count; i++)
        places[i] = (ListPlace){variation, leader, i};
    qsort(places, (size_t)v->values.count, sizeof *places, compare_places);
    for (int i = 1; i < v->values.count; i++)
        if (compare_places(&places[i - 1], &places[i]) == 0)
            error_set(error, "%s.%s has the value %.200s twice; keep one", v->key->section,
                      v->key->name, v->values.at[places[i].place]);
    free(places);
}

static bool count_points(Variation *variation, const Input *input, Error *error) {
    double count = 1;
    for (int k = 0; k < variation->count && !error->failed; k++) {
        const VariedKey *v = &variation->at[k];
        if (v->leader != k)
            continue;
        count *= v->values.count;
        if (count > MAX_POINTS)
            error_set(error, "the study would have more than the limit of %d points", MAX_POINTS);
        else
            check_no_repeats(variation, k, error);
        add_place(error, input_title(input).text, v->origin);
    }
    variation->point_count = error->failed ? 0 : (int)count;
    return !error->failed;
}

bool variation_parse(Variation *variation, const Input *input, Error *error) {
    Collection c = {.variation = variation};
    input_visit(input, (AssignmentSink){collect, &c}, error);
    for (int k = 0; k < variation->count; k++) {
        VariedKey *varied = &variation->at[k];
        if (!error->failed &&
            !(c.is_single[k] ? add_value : parse_list)(varied, c.lists[k], error)) {
            error_add_context(error, "%s.%s", varied->key->section, varied->key->name);
            add_place(error, input_title(input).text, varied->origin);
        }
        free(c.lists[k]);
    }
    for (int i = 0; i < c.together.count && !error->failed; i++)
        if (!join(variation, c.together.at[i], error))
            error_add_context(error, "%s: together", input_title(input).text);
    words_free(&c.together);
    return !error->failed && count_points(variation, input, error);
}

void variation_release(Variation *variation) {
    for (int k = 0; k < variation->count; k++)
        words_free(&variation->at[k].values);
}

Point variation_point(const Variation *variation, int number) {
    int places[MAX_VARIED];
    for (int k = variation->count - 1; k >= 0; k--)
        if (variation->at[k].leader == k) {
            places[k] = number % variation->at[k].values.count;
            number /= variation->at[k].values.count;
        }
    Point point = {.variation = variation};
    for (int k = 0; k < variation->count; k++)
        point.values[k] = variation->at[k].values.at[places[variation->at[k].leader]];
    return point;
}

void variation_print(Text *text, const Variation *variation) {
    const VariedKey *const end = variation->at + variation->count;
    text_add(text, "[vary]\n");
    for (const VariedKey *v = variation->at; v < end; v++) {
        text_add(text, "%s.%s =", v->key->section, v->key->name);
        for (int i = 0; i < v->values.count; i++) {
            text_add(text, " ");
            add_quoted(text, v->values.at[i]);
        }
        text_add(text, "\n");
    }
    for (const VariedKey *v = variation->at; v < end; v++) {
        const Key *leader = variation->at[v->leader].key;
        if (leader != v->key)
            text_add(text, "together = %s.%s %s.%s\n", leader->section, leader->name,
                     v->key->section, v->key->name);
    }
}
