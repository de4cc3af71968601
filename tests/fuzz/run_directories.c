#include "attempts.h"
#include "base/checksum.h"
#include "files/byte_order.h"
#include "report/limits.h"
#include "settings/reading.h"
#include "store/checkpoint.h"
#include "store/merged_table.h"
#include "store/rows.h"
#include "store/run_directory.h"
#include "store/tables.h"
#include "store/upgrade.h"

#include <inttypes.h>

static void print_part(void *table, const UnitKey *unit, RecordReader *part, Error *error) {
    (void)error;
    Text rows = {0};
    add_rows(&rows, table, unit, part);
    free(rows.data);
}

// Reads the bytes as they are, and once more under a head with the right checksum, which no fuzzer
// would guess.
static void read_journal(const char *suffix, Text *with_head, const Text *data) {
    text_add_bytes(with_head, data->data, data->length);
    save(path_of("state/a%s", suffix).text, with_head);
    free(with_head->data);
    Error error = {0};
    Ledger *ledger = ledger_create(scratch_folder(), &error);
    upgrade_journals(scratch_folder(), ledger, &error);
    ledger_update(ledger, &error);
    TableList tables = all_tables();
    for (Table *table = tables.at; table < tables.at + tables.of_records; table++)
        if (!ledger_visit(ledger, (PartChoice){.table = table->name}, print_part, table, &error))
            abort();
    ledger_destroy(ledger);
}

void try_journal(const char *name, const Text *data) {
    (void)name;
    Text record = {0};
    text_add_bytes(&record, (char[RECORD_HEAD_BYTES]){RECORD_MARK}, RECORD_HEAD_BYTES);
    text_add_bytes(&record, data->data, data->length);
    record_end(&record, &(Error){0});
    read_journal(JOURNAL_SUFFIX, &record, data);
}

void try_old_journal(const char *name, const Text *data) {
    (void)name;
    Text record = {0};
    text_add(&record, "@ %010zu %016" PRIx64 "\n", data->length,
             checksum_of_bytes(data->data, data->length));
    text_add_bytes(&record, data->data, data->length);
    read_journal(".journal", &record, data);
}

// The bytes get the right head and checksum, so that the numbers in between are read.
void try_checkpoint(const char *name, const Text *data) {
    (void)name;
    Text bytes = {0};
    text_add(&bytes, "schwinger-progress 1 0 0 0 0 0 0\n");
    text_add_bytes(&bytes, data->data, data->length);
    encode_unsigned(&bytes, checksum_of_bytes(bytes.data, bytes.length), sizeof(uint64_t));
    save("state/partial/1_0_pion.progress", &bytes);
    Error error = {0};
    const BlockRows rows = rows_shared(COMM_ALONE, (int64_t[]){1, 2});
    const Space space = rows_space(&rows, isa_best());
    Vector *vectors = vectors_create(&space, DOUBLE, VECTOR_COUNT, &error);
    Measurement m = {0};
    checkpoint_load(
        &(Checkpoint){
            COMM_ALONE, scratch_folder(), {.key = {1, 0, "pion"}}, {.rows = &rows}, vectors},
        &m);
    free(m.values.at);
    free(vectors);
    free(bytes.data);
}

// The bytes stand for the settings that a directory was made with, and then for its format.
void try_locks(const char *name, const Text *data) {
    (void)name;
    Text text = {0};
    text_add(&text,
             "[lattice]\nsize = 4\n[gauge]\nbeta = 2\n[hmc]\nmass = 1\n[solve]\nmasses = 1\n");
    Settings settings;
    Error error = {0};
    if (!settings_parse_point(&settings, &(Input){"in.par", .content = &text}, NULL, &error))
        abort();
    settings.run.directory = path_of("%s", scratch_folder());
    save("state/fields.settings", data);
    save("state/solves.settings", data);
    save("state/format", data);
    run_directory_check_format(scratch_folder(), &(Error){0});
    text_clear(&text);
    text_add(&text, "schwinger-run %d\n", RUN_FORMAT_VERSION);
    save("state/format", &text);
    run_directory_check(&settings, NULL, &error);
    // An old journal makes the upgrade read the locks too.
    save("state/a.journal", &text);
    Ledger *ledger = ledger_create(scratch_folder(), &(Error){0});
    upgrade_journals(scratch_folder(), ledger, &(Error){0});
    ledger_destroy(ledger);
    settings_release(&settings);
    free(text.data);
}

// The bytes are a table of both points of a study.
void try_merging(const char *name, const Text *data) {
    (void)name;
    save("state/solves.csv", data);
    Path point = state_folder(scratch_folder());
    const Words directories = {(char *[]){point.text, point.text}, 2, 2};
    const Words cells = {(char *[]){"1", "2"}, 2, 2};
    if (!merge_tables(scratch_folder(), &(MergedPoints){&directories, "point", .cells = &cells},
                      &(Error){0}))
        abort();
}

// The bytes are a table, and also the note that says what it holds.
void try_note(const char *name, const Text *data) {
    (void)name;
    save("gauge.csv", data);
    save("state/gauge.note", data);
    Ledger *ledger = ledger_create(scratch_folder(), &(Error){0});
    if (!tables_publish(scratch_folder(), ledger, &(Error){0}))
        abort();
    ledger_destroy(ledger);
}

// The bytes are the results of one run, which are fitted with those of a sound one.
void try_scaled(const char *name, const Text *data) {
    (void)name;
    save("state/scaled.csv", data);
    save("fits.csv", data);
    Path runs[] = {path_of("%s", scratch_folder()), path_of("sound")};
    Text table = {0};
    print_limits(&table, &(Words){(char *[]){runs[0].text, runs[1].text}, 2, 2}, &(Error){0});
    free(table.data);
}
