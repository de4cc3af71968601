#include "settings/compound_values.h"

#include "files/line_reader.h"
#include "gauge_io/gauge_axes.h"
#include "hmc/options.h"
#include "lattice/lattice.h"

#include <inttypes.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

enum { MAX_TASKS = 1000000 };

static const char *const start_names[] = {"hot", "cold", NULL};
static const char *const rhs_names[] = {"ones", "point", "wall", "random", "none", "file", NULL};

static bool named_file_parse(const char *text, const Domain *domain, void *value, Error *error) {
    return path_type.parse(text, domain, &((NamedFile *)value)->path, error);
}

static void named_file_print(Text *text, const Domain *domain, const void *value) {
    const NamedFile *file = value;
    if (file->prints_checksum)
        text_add(text, CHECKSUM_WORDS " %016" PRIx64 ")", file->checksum);
    else
        path_type.print(text, domain, &file->path);
}

const ValueType named_file_type = {named_file_parse, named_file_print, NULL};

static bool start_parse(const char *text, const Domain *domain, void *value, Error *error) {
    Start *start = value;
    if (!named_file_parse(text, domain, &start->file, error))
        return false;
    const char *word = start->file.path.text;
    start->kind = *path_extension(word) ? START_FILE : find_name(word, start_names);
    return start->kind >= 0 ||
           FAIL(error, "'%.60s' is not known; use hot, cold or a configuration file", word);
}

static void start_print(Text *text, const Domain *domain, const void *value) {
    const Start *start = value;
    if (start->kind == START_FILE)
        named_file_print(text, domain, &start->file);
    else
        text_add(text, "%s", start_names[start->kind]);
}

const ValueType start_type = {start_parse, start_print, NULL};

static bool parse_place(const Words *words, Rhs *rhs, Error *error) {
    static const char *const forms[] = {"ones", "point X Y SPIN", "wall Y SPIN", "random", "none"};
    int *const parts[] = {&rhs->spin, &rhs->y, &rhs->x};
    const int count = rhs->kind == RHS_POINT ? 3 : rhs->kind == RHS_WALL ? 2 : 0;
    if (words->count != 1 + count)
        return FAIL(error, "the form is '%s'", forms[rhs->kind]);
    for (int i = 0; i < count; i++) {
        int64_t number;
        if (!parse_integer(words->at[count - i], &(Domain){.most = i == 0 ? 1 : MAX_EXTENT},
                           &number, error)) {
            error_add_context(error, "%s", forms[rhs->kind]);
            return false;
        }
        *parts[i] = (int)number;
    }
    return true;
}

static bool parse_rhs_file(const char *text, Rhs *rhs, Error *error) {
    // One pair of quotes may enclose both the keyword and the path.
    Words whole = {0};
    if (unquote(text, &whole, error)) {
        char *keyword = trimmed(whole.at[0]);
        if (strncasecmp(keyword, "file", 4) == 0)
            named_file_parse(trimmed(keyword + 4), NULL, &rhs->file, error);
        else
            error_set(error, "the form is 'file PATH'");
    }
    words_free(&whole);
    return !error->failed;
}

static bool rhs_parse(const char *text, const Domain *domain, void *value, Error *error) {
    (void)domain;
    Rhs *rhs = value;
    Words words = {0};
    *rhs = (Rhs){0};
    if (plain_words(text, &words, error) &&
        (words.count > 0 || FAIL(error, "a value is missing")) &&
        parse_choice(words.at[0], (Names){.list = rhs_names}, &rhs->kind, error)) {
        if (rhs->kind == RHS_FILE)
            parse_rhs_file(text, rhs, error);
        else
            parse_place(&words, rhs, error);
    }
    words_free(&words);
    return !error->failed;
}

static void rhs_print(Text *text, const Domain *domain, const void *value) {
    const Rhs *rhs = value;
    text_add(text, "%s", rhs_names[rhs->kind]);
    if (rhs->kind == RHS_POINT)
        text_add(text, " %d", rhs->x);
    if (rhs->kind == RHS_POINT || rhs->kind == RHS_WALL)
        text_add(text, " %d %d", rhs->y, rhs->spin);
    if (rhs->kind == RHS_FILE) {
        text_add(text, " ");
        named_file_print(text, domain, &rhs->file);
    }
}

const ValueType rhs_type = {rhs_parse, rhs_print, NULL};

static bool axes_parse(const char *text, const Domain *domain, void *value, Error *error) {
    (void)domain;
    Words words = {0};
    Path name = {""};
    if (plain_words(text, &words, error) && words.count == 3)
        name = phrase("%.9s %.9s %.9s", words.at[0], words.at[1], words.at[2]);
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

static bool is_word(const char *text, const char *word) {
    Words words = {0};
    const bool is_it = plain_words(text, &words, &(Error){0}) && words.count == 1 &&
                       find_name(words.at[0], (const char *[]){word, NULL}) == 0;
    words_free(&words);
    return is_it;
}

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

static int64_t slurm_number(const char *name, const char *default_text, Error *error) {
    const Path variable = path_of("SLURM_ARRAY_TASK_%s", name);
    const char *text = getenv(variable.text);
    int64_t number = 0;
    if (!text && !default_text)
        error_set(error, "%s is not set; submit the job with sbatch --array", variable.text);
    else if (!error->failed && !parse_integer(text ? text : default_text,
                                              &(Domain){.most = INT32_MAX}, &number, error))
        error_add_context(error, "%s", variable.text);
    return number;
}

static bool task_from_slurm(Task *task, Error *error) {
    const int64_t id = slurm_number("ID", NULL, error);
    const int64_t count = slurm_number("COUNT", NULL, error);
    const int64_t first = slurm_number("MIN", "0", error);
    const int64_t step = slurm_number("STEP", "1", error);
    const int64_t last = first + (count - 1) * step;
    if (error->failed)
        return false;
    if (step == 0 || id < first || id > last || (id - first) % step != 0 ||
        (getenv("SLURM_ARRAY_TASK_MAX") && slurm_number("MAX", NULL, error) != last))
        return FAIL(error, "the array's indices are not evenly spaced; submit one range, such as "
                           "--array=0-7, or give run.task=$SLURM_ARRAY_TASK_ID/N");
    *task = (Task){(int)((id - first) / step), (int)count};
    return true;
}

static bool task_from_fraction(char *text, Task *task, Error *error) {
    const char *numerator = strsep(&text, "/");
    int64_t index;
    int64_t count;
    if (!text)
        return FAIL(error, "expected i/n or slurm, not '%.60s'", numerator);
    if (!parse_integer(numerator, &(Domain){.most = MAX_TASKS}, &index, error) ||
        !parse_integer(text, &(Domain){.least = 1, .most = MAX_TASKS}, &count, error))
        return false;
    *task = (Task){(int)index, (int)count};
    return index < count || FAIL(error, "tasks count from 0, so the last of %d is %d/%d",
                                 task->count, task->count - 1, task->count);
}

static bool task_parse(const char *text, const Domain *domain, void *value, Error *error) {
    (void)domain;
    Words words = {0};
    Phrase joined;
    plain_words(text, &words, error);
    if (words.count == 3 && strcmp(words.at[1], "/") == 0)
        joined = path_of("%s/%s", words.at[0], words.at[2]);
    else
        joined = path_of("%s", words.count == 1 ? words.at[0] : text);
    words_free(&words);
    return strcasecmp(joined.text, "slurm") == 0 ? task_from_slurm(value, error)
                                                 : task_from_fraction(joined.text, value, error);
}

static void task_print(Text *text, const Domain *domain, const void *value) {
    (void)domain;
    const Task *task = value;
    text_add(text, "%d/%d", task->index, task->count);
}

const ValueType task_type = {task_parse, task_print, NULL};
