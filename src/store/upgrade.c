// An old journal is a file state/JOB.journal, whose records hold the rows of the tables as text:
//
//   @ <bytes below, 10 digits> <their checksum, 16 hex digits>
//   <config> <m0 or -> <name> <ok or failed> <field's checksum> <file's stamp> <effort>
//   <table> <bytes>
//   <rows>...
//
// Format 1 lacks the effort, and the last column of history.csv. Checkpoints have not changed.
#include "store/upgrade.h"

#include "base/checksum.h"
#include "base/names.h"
#include "measure/observable.h"
#include "store/journal.h"
#include "store/paths.h"
#include "store/rows.h"

#include <math.h>
#include <sys/stat.h>
#include <unistd.h>

#define OLD_SUFFIX ".journal"
enum { OLD_HEAD_BYTES = 30, LENGTH_AT = 2, CHECKSUM_AT = 13 };

// The members of an old effort, in their order. In format 1 a lock held each for the whole run.
static const struct {
    int member;
    const char *lock, *line;
    int64_t by_default;
} effort_members[] = {{SOURCES, "sources", "measure.sources = ", 1},
                      {MOMENTA, "momenta", "measure.momenta = ", 0},
                      {NOISE_VECTORS, "noise", "measure.noise_vectors = ", 4},
                      {LARGEST_LOOP, "loops", "measure.largest_loop = ", 4},
                      {MAX_ITERATIONS, "solves", "solve.max_iterations = ", 100000}};

static Effort effort_in_locks(const char *directory, Error *error) {
    Effort effort = {0};
    for (int i = 0; i < COUNT_OF(effort_members); i++) {
        const Phrase lock =
            start_of_file(state_file(directory, effort_members[i].lock, LOCK_SUFFIX), error);
        const char *line = strstr(lock.text, effort_members[i].line);
        effort.of[effort_members[i].member] =
            line ? strtoll(strchr(line, '=') + 1, NULL, 10) : effort_members[i].by_default;
    }
    return effort;
}

static bool parse_outcome(char *line, const Effort *locked, Outcome *outcome) {
    const char *word[6];
    for (int i = 0; i < COUNT_OF(word); i++)
        if (!(word[i] = strsep(&line, " ")))
            return false;
    *outcome = (Outcome){.key.config = strtoll(word[0], NULL, 10),
                         .key.mass = strcmp(word[1], "-") == 0 ? NAN : strtod(word[1], NULL),
                         .failed = strcmp(word[3], "ok") != 0,
                         .checksum = strtoull(word[4], NULL, 16),
                         .stamp = strtoull(word[5], NULL, 16)};
    snprintf(outcome->key.name, sizeof outcome->key.name, "%s", word[2]);
    const Observable *observable = observable_named(word[2]); // or else a method, as a rule
    for (int i = 0; i < COUNT_OF(effort_members); i++) {
        const int member = effort_members[i].member;
        if (line)
            outcome->effort.of[member] = strtoll(line, &line, 10);
        else if (observable ? observable->depends_on[member] : member == MAX_ITERATIONS)
            outcome->effort.of[member] = locked->of[member];
    }
    return true;
}

// What the rows of one array have given so far.
typedef struct {
    Shape shape;
    const char *texts[PART_TEXTS];
    Numbers values;
    int columns;
} Parsed;

// Splits off the next cell, and takes the quotes out of it. It is empty past the end of the row.
static const char *next_cell(char **rows, bool *has_row_ended) {
    char *const cell = *rows;
    if (*has_row_ended)
        return "";
    char *in = cell;
    char *out = cell;
    for (bool is_quoted = false; *in && (is_quoted || !strchr(",\n", *in)); in++) {
        is_quoted ^= *in == '"';
        if (*in != '"' || (is_quoted && in > cell)) // the second of two quotes
            *out++ = *in;
    }
    *has_row_ended = *in != ',';
    *rows = in + (*in != '\0');
    *out = '\0';
    return cell;
}

// Old tables have today's columns or the first of them, so today's layout tells what each cell is.
static void parse_row(const Table *table, char **rows, Parsed *p, Error *error) {
    static const char *const axis_names[] = {TIME_AXIS, "kx", "ky"}; // of correlators, propagator
    bool has_row_ended = false;
    const char **text = p->texts;
    Axis *axis = p->shape.axes;
    p->columns = 0;
    for (const char *kind = table->cells; *kind; kind++) {
        const char *cell = next_cell(rows, &has_row_ended);
        if (*kind == 'n') {
            snprintf(p->shape.name, sizeof p->shape.name, "%s", cell);
        } else if (*kind == 't' || *kind == 'p') {
            *text++ = cell;
        } else if (*kind == 'a' && *cell && axis < p->shape.axes + 2) {
            const int index = (int)(strtoul(cell, NULL, 10) % (1 << 30));
            const int first = axis->name ? axis->first : index;
            *axis = (Axis){axis_names[axis - p->shape.axes + !strchr(table->cells, 'n')],
                           MAXIMUM(axis->length, index - first + 1), first};
            axis++;
        } else if (!strchr("ckmua", *kind)) {
            // A column of labels that is new has its first label in old rows.
            const double value = *kind == 'l' ? (*cell ? find_name(cell, table->labels) : 0)
                                 : *cell      ? strtod(cell, NULL)
                                              : NAN;
            p->columns += numbers_append(&p->values, 1, &value, error);
        }
    }
}

// False if the rows do not fill their array.
static bool add_parsed(Text *record, const Table *table, Parsed *p) {
    if (strcmp(table->name, gauge_observable.table.name) == 0) {
        record_add_array(record, &gauge_observable.shapes[0], &p->values.at[0]);
        record_add_array(record, &gauge_observable.shapes[1], &p->values.at[1]);
    } else if (!strchr(table->cells, 'a')) {
        record_add_rows(record, p->columns, p->values.count, p->values.at);
    } else {
        if (p->columns > 1)
            p->shape.axes[axis_count(&p->shape)] = (Axis){COLUMN_AXIS, .length = p->columns};
        if (shape_size(&p->shape) != p->values.count)
            return false;
        record_add_array(record, &p->shape, p->values.at);
    }
    return true;
}

// In correlators.csv the third cell names the array.
static bool starts_other_array(const char *row, const char *name) {
    for (int i = 0; i < 2; i++)
        row += strcspn(row, ",") + (strchr(row, ',') != NULL);
    return *name && !(has_prefix(row, name) && row[strlen(name)] == ',');
}

static bool convert_rows(Text *record, const Table *table, char *rows, Error *error) {
    bool is_sound = true;
    for (bool is_first = true; *rows && is_sound && !error->failed; is_first = false) {
        Parsed parsed = {.texts = {"", ""}};
        do
            parse_row(table, &rows, &parsed, error);
        while (*rows && !error->failed && !starts_other_array(rows, parsed.shape.name));
        if (is_first)
            record_add_part(record, table->name, parsed.texts[0], parsed.texts[1]);
        is_sound = !error->failed && add_parsed(record, table, &parsed);
        free(parsed.values.at);
    }
    return is_sound;
}

typedef struct {
    TableList tables;
    Effort locked;
} Upgrade;

// `next` is an old record without its head, as a string, which this takes apart. False if it is
// damaged.
static bool convert_record(const Upgrade *upgrade, char *next, Text *record, Error *error) {
    Outcome outcome;
    if (!parse_outcome(strsep(&next, "\n"), &upgrade->locked, &outcome) || !next)
        return false;
    record_begin(record, &outcome);
    while (*next) {
        const char *name = strsep(&next, " ");
        const size_t bytes = next ? strtoull(next, &next, 10) : 0;
        if (bytes == 0 || *next++ != '\n' || bytes > strlen(next))
            return false;
        next[bytes - 1] = '\0'; // in place of the last line break
        for (int i = 0; i < upgrade->tables.of_records; i++)
            if (strcmp(name, upgrade->tables.at[i].name) == 0 &&
                !convert_rows(record, &upgrade->tables.at[i], next, error))
                return false;
        next += bytes;
    }
    return record_end(record, error);
}

// Reads the record at this offset, without its head. Gives its whole length, or 0 if none is there.
static size_t read_old_record(FILE *old, off_t at, off_t size, Text *body, Error *error) {
    char head[OLD_HEAD_BYTES + 1] = "";
    if ((ftello(old) != at && fseeko(old, at, SEEK_SET) != 0) ||
        fread(head, OLD_HEAD_BYTES, 1, old) != 1 || !has_prefix(head, "@ "))
        return 0;
    const size_t length = strtoull(head + LENGTH_AT, NULL, 10);
    if (length > (size_t)(size - at - OLD_HEAD_BYTES) ||
        !RESERVE(body->data, body->capacity, length + 1, error))
        return 0;
    char *data = body->data;
    data[length] = '\0';
    return fread(data, 1, length, old) == length &&
                   checksum_of_bytes(data, length) == strtoull(head + CHECKSUM_AT, NULL, 16)
               ? OLD_HEAD_BYTES + length
               : 0;
}

// A damaged place becomes a stray byte, so that jobs still warn of it.
static void convert_journal(const Upgrade *upgrade, const char *path, off_t size, FILE *copy,
                            Error *error) {
    FILE *old = file_open(path, &(int64_t){0}, error);
    Text body = {0};
    Text record = {0};
    for (off_t at = 0, consumed = 0;
         old && at + OLD_HEAD_BYTES <= size && !error->failed && !ferror(old) && !ferror(copy);) {
        const size_t length = read_old_record(old, at, size, &body, error);
        if (length == 0 || !convert_record(upgrade, body.data, &record, error)) {
            at++;
            continue;
        }
        fwrite("?", 1, at != consumed, copy);
        fwrite(record.data, 1, record.length, copy);
        consumed = at += (off_t)length;
    }
    if (old && ferror(old))
        fail_on_file("read", path, error);
    if (old)
        fclose(old);
    free(record.data);
    free(body.data);
}

// The copy has the old journal's size in its name. So if an old job is still appending to that, the
// next upgrade makes another copy, and the ledger picks one of each two records.
static void upgrade_journal(const char *directory, const char *name, Ledger *ledger, Error *error) {
    const Path path = state_file(directory, name, "");
    struct stat status = {0};
    stat(path.text, &status);
    const Path target =
        path_of("%.*s-%lld" JOURNAL_SUFFIX, (int)(path_extension(path.text) - path.text), path.text,
                (long long)status.st_size);
    if (status.st_size == 0 || path_exists(target.text))
        return;
    const Upgrade upgrade = {all_tables(), effort_in_locks(directory, error)};
    Text bytes = {0};
    const Temporary temporary = ledger ? (Temporary){0} : temporary_begin(target.text);
    FILE *copy =
        ledger ? open_memstream(&bytes.data, &bytes.length) : fopen(temporary.path.text, "wb");
    if (copy)
        convert_journal(&upgrade, path.text, status.st_size, copy, error);
    const bool is_whole = copy && !ferror(copy);
    if (!copy || fclose(copy) != 0 || !is_whole)
        fail_on_file("write", target.text, error);
    if (!ledger)
        temporary_commit(&temporary, target.text, &(bool){false}, error);
    else if (bytes.length > 0)
        ledger_adopt(ledger, target.text, bytes, error);
    else
        free(bytes.data);
}

bool upgrade_journals(const char *directory, Ledger *ledger, Error *error) {
    Words names = names_in(state_folder(directory).text, "*" OLD_SUFFIX, error);
    if (names.count > 0 && !ledger) // What killed upgrades have left may have filled the disk.
        remove_abandoned_files(state_folder(directory).text);
    for (int i = 0; i < names.count && !error->failed; i++)
        upgrade_journal(directory, names.at[i], ledger, error);
    words_free(&names);
    return !error->failed;
}

// Fields that are older than these keys were made with these values, and not with today's defaults.
// Of two lines for a key, the first one counts.
void upgrade_lock_of_fields(Text *content) {
    text_add(content, "\ngauge.winding = no\nhmc.jitter = 0\n");
}

// Release 1.0.0 wrote the task of the job into effective.par, although whoever runs that file means
// all of the work. The line becomes the comment that it is in later versions.
void upgrade_input(const char *path, Text *content) {
    const bool is_old = strcmp(path_name(path), "effective.par") == 0 &&
                        has_prefix(text_string(content), EFFECTIVE_INPUT_TITLE "1.0.0\n");
    char *task = is_old ? strstr(content->data, "\ntask ") : NULL;
    if (task)
        task[1] = '#';
}

// Release 1.1 kept the keys of an ensemble only in the points that link to it.
Path upgrade_find_lock_of(const char *ensemble, const char *points, Error *error) {
    Words names = names_in(points, "*", error);
    Path found = {""};
    for (int i = 0; i < names.count && !*found.text; i++) {
        const Path point = path_of("%s/%s", points, names.at[i]);
        const Path lock = state_file(point.text, "fields", LOCK_SUFFIX);
        Path target = {""};
        if (readlink(fields_folder(point.text).text, target.text, sizeof target.text - 1) > 0 &&
            strcmp(path_name(target.text), ensemble) == 0 && path_exists(lock.text))
            found = lock;
    }
    words_free(&names);
    return found;
}
