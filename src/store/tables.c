#include "store/tables.h"

#include <errno.h>
#include <string.h>
#include <sys/stat.h>

static int64_t size_on_disk(const char *directory, Table table) {
    struct stat status;
    return stat(table_path(directory, table).text, &status) == 0 ? status.st_size : -1;
}

static int64_t size_in_ledger(const Ledger *ledger, Table table) {
    return (int64_t)(strlen(table_kinds[table].header) + 1 + ledger_table_bytes(ledger, table));
}

static void write_rows(void *file, const Outcome *outcome, char *rows, Error *error) {
    (void)outcome;
    pending_file_write(file, rows, strlen(rows), error);
}

static void write_padded_rows(void *file, const Outcome *outcome, char *rows, Error *error) {
    for (char *row; !outcome->has_extent && *rows && (row = strsep(&rows, "\n")) && rows;) {
        write_rows(file, outcome, row, error);
        pending_file_write(file, ",\n", 2, error);
    }
    if (outcome->has_extent)
        write_rows(file, outcome, rows, error);
}

// As long as rows have only been added, a table of the right size is up to date.
static bool publish(const char *directory, const Ledger *ledger, Table table, Error *error) {
    const TableKind *kind = &table_kinds[table];
    if (ledger_replaced_bytes(ledger, table) == 0 &&
        (size_on_disk(directory, table) == size_in_ledger(ledger, table) ||
         (!kind->always && ledger_table_bytes(ledger, table) == 0)))
        return true;
    PendingFile file;
    if (!pending_file_open(&file, table_path(directory, table).text, error))
        return false;
    pending_file_write(&file, kind->header, strlen(kind->header), error);
    pending_file_write(&file, "\n", 1, error);
    ledger_visit(ledger, table, kind->gained_column ? write_padded_rows : write_rows, &file, error);
    return pending_file_close(&file, error);
}

bool tables_publish(const char *directory, Ledger *ledger, Error *error) {
    // A job that ended meanwhile may have had its fuller tables replaced by ours.
    for (int ended = -1; ledger_update(ledger, error) && ended != ledger_ended_journals(ledger);) {
        ended = ledger_ended_journals(ledger);
        for (Table table = 0; table < TABLE_COUNT; table++)
            if (!publish(directory, ledger, table, error))
                return false;
    }
    return !error->failed;
}

bool tables_rescue(const char *directory, Ledger *ledger, const char *job, Text *kept,
                   Error *error) {
    // Sizes first: what another job has published by now is in its journal by then.
    int64_t sizes[TABLE_COUNT];
    for (Table table = 0; table < TABLE_COUNT; table++)
        sizes[table] = size_on_disk(directory, table);
    if (!ledger_update(ledger, error))
        return false;
    for (Table table = 0; table < TABLE_COUNT; table++) {
        if (sizes[table] <=
            size_in_ledger(ledger, table) + (int64_t)ledger_replaced_bytes(ledger, table))
            continue;
        const Path path = table_path(directory, table);
        const Path copy = path_of("%s.before-%s", path.text, job);
        if (rename(path.text, copy.text) == 0)
            text_add(kept, " %s", copy.text);
        else if (errno != ENOENT)
            return fail_on_file("rename", path.text, error);
    }
    return true;
}
