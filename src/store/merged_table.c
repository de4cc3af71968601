#include "store/merged_table.h"

#include "base/memory.h"
#include "store/paths.h"
#include "store/rows.h"

#include <errno.h>
#include <string.h>

void add_value_cell(Text *row, const char *value) {
    // Only a path can start with these, other than a list of numbers, and ./ leaves it the same
    // path.
    const bool is_formula =
        *value && strchr("=+-@\t", *value) && value[strspn(value, "+-.e 0123456789")];
    const char *quote = strpbrk(value, ",\"") ? "\"" : "";
    text_add(row, ",%s%s", quote, is_formula ? "./" : "");
    for (; *value; value++)
        text_add(row, *value == '"' ? "%c\"" : "%c", *value);
    text_add(row, "%s", quote);
}

// A quoted cell may hold a line break, which then does not end its row.
static void copy_rows(FILE *stream, PendingFile *merged, const char *columns, const char *cells,
                      Error *error) {
    char *line = NULL;
    size_t capacity = 0;
    bool is_header = true;
    bool is_quoted = false;
    for (ssize_t length; !error->failed && (length = getline(&line, &capacity, stream)) > 0;) {
        for (const char *quote = line; (quote = strchr(quote, '"')); quote++)
            is_quoted = !is_quoted;
        const char *added = is_header ? columns : cells;
        if (is_quoted)
            pending_file_write(merged, line, (size_t)length, error);
        else if (added && fprintf(merged->stream, "%.*s,%s\n",
                                  (int)length - (line[length - 1] == '\n'), line, added) < 0)
            fail_on_file("write", merged->path.text, error);
        is_header = false;
    }
    free(line);
}

// False, with errno set, if the table is there but cannot be read.
static bool copy_table(const char *path, const char *target, const char *columns, const char *cells,
                       PendingFile *merged, Error *error) {
    FILE *stream = fopen(path, "r");
    if (!stream)
        return errno == ENOENT;
    const bool is_first = !merged->stream;
    if (!is_first || pending_file_open(merged, target, error))
        copy_rows(stream, merged, is_first ? columns : NULL, cells, error);
    const int cause = errno;
    const bool is_read = !ferror(stream);
    fclose(stream);
    errno = cause;
    return is_read;
}

// False if the merged table was left as it was: after a failure, after a stop, or because a task on
// another node replaced a table while it was being read. NFS reports that as ESTALE.
static bool merge_once(const char *directory, const char *name, const MergedPoints *points,
                       bool may_try_again, Error *error) {
    const Path target = table_path(directory, name);
    PendingFile merged = {0};
    bool is_whole = true;
    for (int i = 0; i < points->directories->count && is_whole; i++) {
        const Path path = table_path(points->directories->at[i], name);
        is_whole = copy_table(path.text, target.text, points->columns, points->cells->at[i],
                              &merged, error);
        if (!is_whole && !(errno == ESTALE && may_try_again))
            fail_on_file("read", path.text, error);
        is_whole = is_whole && !error->failed && !must_abandon(points->stop);
    }
    if (merged.stream)
        pending_file_close(&merged, is_whole ? error : &(Error){.failed = true});
    return is_whole;
}

static uint64_t stamp_of(const char *name, const MergedPoints *points) {
    uint64_t stamp = 0;
    for (int i = 0; i < points->directories->count; i++)
        stamp += file_stamp(table_path(points->directories->at[i], name).text);
    return stamp;
}

// If another task renews a point's table meanwhile, our copy may replace that task's fuller one. So
// we merge again, but only a few times: a task that is still running will merge when it ends.
static void merge(const char *directory, const char *name, const MergedPoints *points,
                  Error *error) {
    enum { MOST_ROUNDS = 5 };
    for (int round = 0; round < MOST_ROUNDS && !error->failed && !must_abandon(points->stop);
         round++) {
        const uint64_t before = stamp_of(name, points);
        if (merge_once(directory, name, points, round + 1 < MOST_ROUNDS, error) &&
            stamp_of(name, points) == before)
            break;
    }
}

bool merge_tables(const char *directory, const MergedPoints *points, Error *error) {
    Text list = {0};
    text_add(&list, "%s\n", points->columns);
    for (int i = 0; i < points->cells->count; i++)
        text_add(&list, "%s\n", points->cells->at[i]);
    file_replace(table_path(directory, "points").text, &list, error);
    free(list.data);
    const TableList tables = all_tables();
    for (int i = 0; i < tables.count && !error->failed; i++)
        merge(directory, tables.at[i].name, points, error);
    return !error->failed && !must_abandon(points->stop);
}
