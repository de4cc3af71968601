#include "field_store/claim.h"
#include "store/journal.h"
#include "store/rows.h"
#include "store/run_directory.h"
#include "store/tables.h"
#include "support/harness.h"

static void write_journal(const char *folder, const char *name, int first, int last, bool ends,
                          int64_t sources) {
    Journal journal = {.path = path_of("%s/state/%s" JOURNAL_SUFFIX, folder, name)};
    Record record = {0};
    for (int config = last; config >= first; config--) {
        record_reset(&record, &(Outcome){{config, -0.1, "qfom"}, .extent.of[SOURCES] = sources});
        text_add(&record.rows[TABLE_SOLVES], "%d,%s\n", config, name);
        text_add(&record.rows[TABLE_HISTORY], "%d,%s,1\n%d,%s,2\n", config, name, config, name);
        journal_append(&journal, &record, &unexpected);
    }
    if (ends)
        journal_close(&journal, &unexpected);
    free(journal.stored.data);
    record_release(&record);
}

static Path new_folder(const char *name) {
    const Path folder = scratch_path(name);
    REQUIRE(make_directories(state_folder(folder.text).text, &unexpected));
    return folder;
}

static void check_rows(const char *folder, const char *expected) {
    Text table = {0};
    file_read(table_path(folder, TABLE_SOLVES).text, 1 << 20, &table, &unexpected);
    CHECK(strcmp(text_string(&table) + strlen(table_kinds[TABLE_SOLVES].header) + 1, expected) ==
          0);
    free(table.data);
}

static void journals_merge_in_order_and_without_repeats(void) {
    const Path folder = new_folder("merge");
    Ledger *ledger = ledger_create(folder.text, &unexpected);
    write_journal(folder.text, "b", 2, 3, true, 1);
    tables_publish(folder.text, ledger, &unexpected);
    check_rows(folder.text, "2,b\n3,b\n");
    write_journal(folder.text, "a", 1, 2, true, 1);
    tables_publish(folder.text, ledger, &unexpected);
    check_rows(folder.text, "1,a\n2,a\n3,b\n");
    // A larger extent replaces a record, although the table's size does not change.
    write_journal(folder.text, "c", 2, 2, true, 2);
    tables_publish(folder.text, ledger, &unexpected);
    check_rows(folder.text, "1,a\n2,c\n3,b\n");
    ledger_destroy(ledger);
}

static int count_found(const char *folder, int *damaged_places) {
    Ledger *ledger = ledger_create(folder, &unexpected);
    ledger_update(ledger, &unexpected);
    int found = 0;
    for (int config = 1; config <= 3; config++)
        found += ledger_find(ledger, &(UnitKey){config, -0.1, "qfom"}) != NULL;
    *damaged_places = ledger_damaged_places(ledger);
    ledger_destroy(ledger);
    return found;
}

static void damage_costs_only_its_own_record(void) {
    const Path folder = new_folder("damage");
    write_journal(folder.text, "a", 1, 3, false, 1);
    Text whole = {0};
    REQUIRE(file_read(path_of("%s/state/a" JOURNAL_SUFFIX, folder.text).text, 1 << 20, &whole,
                      &unexpected));
    const size_t each = whole.length / 3;
    int places;
    for (size_t at = 0; at < whole.length; at++) {
        describe_case("byte %zu", at);
        scratch_file("damage/state/a" JOURNAL_SUFFIX, whole.data, at);
        CHECK((size_t)count_found(folder.text, &places) == at / each);
        CHECK_EQUAL(places, 0);
        whole.data[at] ^= 4;
        scratch_file("damage/state/a" JOURNAL_SUFFIX, whole.data, whole.length);
        whole.data[at] ^= 4;
        CHECK_EQUAL(count_found(folder.text, &places), 2);
        CHECK_EQUAL(places, at < 2 * each);
    }
    free(whole.data);
}

static void a_path_in_a_table_stays_text(void) {
    Record record = {.outcome.key.config = 3};
    add_file_row(&record, "=cmd|\"a\",b.h5", 0);
    CHECK(strcmp(text_string(&record.rows[TABLE_FILES]), "3,\"./=cmd|\"\"a\"\",b.h5\",0\n") == 0);
    record_release(&record);
}

static void write_foreign_claim(const char *path, double renewed) {
    Text text = {0};
    text_add(&text, "3600 %g on another-host\n", renewed);
    file_replace(path, &text, &unexpected);
    free(text.data);
}

// Two chains have claims whose holders were once suspended for an hour. Time passes by moving the
// start of the watch back.
static void dead_claims_are_outwaited_soon_and_live_ones_never(void) {
    const Path paths[] = {scratch_path("writer_0"), scratch_path("writer_1")};
    Claim claim = {0};
    for (int chain = 0; chain < 2; chain++)
        write_foreign_claim(paths[chain].text, 1);
    for (int turn = 0; turn < 4; turn++) {
        CHECK(!claim_take(&claim, paths[turn % 2].text, &unexpected));
        claim.seen_since -= 7;
    }
    CHECK(path_exists(paths[0].text) && !claim.has_seen_life);
    claim.seen_since -= 7;
    CHECK(!claim_take(&claim, paths[1].text, &unexpected));
    CHECK(claim_take(&claim, paths[0].text, &unexpected));
    claim_release(&claim);
    for (int renewed = 2; renewed < 6; renewed++) {
        write_foreign_claim(paths[1].text, renewed);
        CHECK(!claim_take(&claim, paths[1].text, &unexpected));
        claim.seen_since -= 40;
    }
    CHECK(path_exists(paths[1].text) && claim.has_seen_life);
}

CU_TestInfo tests[] = {
    TEST(journals_merge_in_order_and_without_repeats),
    TEST(damage_costs_only_its_own_record),
    TEST(a_path_in_a_table_stays_text),
    TEST(dead_claims_are_outwaited_soon_and_live_ones_never),
    CU_TEST_INFO_NULL,
};
