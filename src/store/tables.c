// Making text takes far longer than copying it. So each table has a note in state/, which says what
// records it was made from, and a table that only gains rows at its end keeps the text that it has.
#include "store/tables.h"

#include "store/paths.h"
#include "store/rows.h"

#include <errno.h>
#include <inttypes.h>
#include <stdlib.h>
#include <sys/stat.h>

typedef struct {
    Fingerprint content;
    int64_t bytes;
} Note;

static Path note_path(const char *directory, const Table *table) {
    return state_file(directory, table->name, ".note");
}

// A note is not synced. One that is lost or torn only costs the time to make the table again.
static void write_note(const char *directory, const Table *table, Note note) {
    FILE *stream = fopen(note_path(directory, table).text, "w");
    if (!stream)
        return;
    fprintf(stream, "%zu %" PRIu64 " %" PRId64 "\n", note.content.records, note.content.checksum,
            note.bytes);
    fclose(stream);
}

// Gives 0 bytes, unless the note says that a table of this size holds the ledger's first records.
static Note read_note(const char *directory, const Ledger *ledger, const Table *table,
                      int64_t size) {
    const Phrase line = start_of_file(note_path(directory, table), &(Error){0});
    char *next;
    const Note note = {ledger_fingerprint(ledger, table->name, strtoull(line.text, &next, 10)),
                       size};
    const bool holds =
        strtoull(next, &next, 10) == note.content.checksum && strtoll(next, NULL, 10) == size;
    return holds ? note : (Note){0};
}

typedef struct {
    const Table *table;
    PendingFile *file; // NULL if the bytes are only counted
    Text rows;
    int64_t bytes;
} Printer;

static void print_text(Printer *printer, Error *error) {
    if (text_is_whole(&printer->rows, error) && printer->file)
        pending_file_write(printer->file, text_string(&printer->rows), printer->rows.length, error);
    printer->bytes += (int64_t)printer->rows.length;
    text_clear(&printer->rows);
}

static void print_part(void *context, const UnitKey *unit, RecordReader *part, Error *error) {
    Printer *printer = context;
    add_rows(&printer->rows, printer->table, unit, part);
    print_text(printer, error);
}

// Prints what follows the start that `kept` describes, and returns the size of the whole table.
static int64_t print_table(const Ledger *ledger, const Table *table, Note kept, PendingFile *file,
                           Error *error) {
    Printer printer = {table, file, .bytes = kept.bytes};
    if (kept.bytes == 0)
        text_add(&printer.rows, "%s\n", table->header);
    print_text(&printer, error);
    ledger_visit(ledger, (PartChoice){table->name, kept.content.records, .with_replaced = !file},
                 print_part, &printer, error);
    free(printer.rows.data);
    return printer.bytes;
}

// On NFS this can fail, if a task on another node replaces the old table meanwhile.
static bool copy_table(FILE *old, int64_t bytes, PendingFile *file, Error *error) {
    char block[1 << 16];
    for (size_t count; !error->failed && (count = fread(block, 1, sizeof block, old)) > 0;) {
        pending_file_write(file, block, count, error);
        bytes -= (int64_t)count;
    }
    return bytes == 0;
}

static void publish(const char *directory, const Ledger *ledger, const Table *table,
                    bool trusts_note, Error *error) {
    Note note = {.content = ledger_fingerprint(ledger, table->name, SIZE_MAX)};
    if (note.content.records == 0 && !table->is_always_written)
        return;
    const Path path = table_path(directory, table->name);
    FILE *old = trusts_note ? fopen(path.text, "rb") : NULL;
    struct stat status;
    Note kept = old && fstat(fileno(old), &status) == 0
                    ? read_note(directory, ledger, table, status.st_size)
                    : (Note){0};
    PendingFile file;
    if ((kept.bytes == 0 || kept.content.records < note.content.records) &&
        pending_file_open(&file, path.text, error)) {
        if (kept.bytes > 0 && !copy_table(old, kept.bytes, &file, error)) {
            kept = (Note){0};
            if (fseek(file.stream, 0, SEEK_SET) != 0)
                fail_on_file("write", path.text, error);
        }
        note.bytes = print_table(ledger, table, kept, &file, error);
        if (pending_file_close(&file, error))
            write_note(directory, table, note);
    }
    if (old)
        fclose(old);
}

bool tables_publish(const char *directory, Ledger *ledger, Error *error) {
    const TableList tables = all_tables();
    // A job that ended meanwhile may have had its fuller tables replaced by ours, but not its
    // notes.
    for (int ended = -1; ledger_update(ledger, error) && ended != ledger_ended_journals(ledger);) {
        const bool trusts_notes = ended < 0;
        ended = ledger_ended_journals(ledger);
        for (int i = 0; i < tables.of_records && !error->failed; i++)
            publish(directory, ledger, &tables.at[i], trusts_notes, error);
    }
    return !error->failed;
}

bool tables_rescue(const char *directory, Ledger *ledger, const char *job, Warnings *warnings,
                   Error *error) {
    const TableList tables = all_tables();
    // Sizes first: what another job has published by now is in its journal by then.
    int64_t sizes[sizeof tables.at / sizeof *tables.at] = {0};
    struct stat status;
    for (int i = 0; i < tables.of_records; i++)
        sizes[i] =
            stat(table_path(directory, tables.at[i].name).text, &status) ? 0 : status.st_size;
    ledger_update(ledger, error);
    for (int i = 0; i < tables.of_records && !error->failed; i++) {
        const Table *table = &tables.at[i];
        if (sizes[i] == 0 || read_note(directory, ledger, table, sizes[i]).bytes > 0 ||
            sizes[i] <= print_table(ledger, table, (Note){0}, NULL, error) || error->failed)
            continue;
        const Path path = table_path(directory, table->name);
        const Path copy = path_of("%s.before-%s", path.text, job);
        if (rename(path.text, copy.text) == 0)
            warnings_add(warnings,
                         "a table had more rows than the journals, and they were kept as %s",
                         copy.text);
        else if (errno != ENOENT)
            fail_on_file("rename", path.text, error);
    }
    return !error->failed;
}
