#include "base/checksum.h"
#include "hmc/trajectory.h"
#include "store/journal.h"
#include "store/rows.h"
#include "store/run_directory.h"
#include "store/tables.h"
#include "store/upgrade.h"
#include "support/harness.h"

static void write_journal(const char *folder, const char *name, int first, int last, bool ends,
                          int64_t sources) {
    Journal journal = {.path = path_of("%s/state/%s" JOURNAL_SUFFIX, folder, name)};
    Text record = {0};
    for (int config = last; config >= first; config--) {
        record_begin(&record, &(Outcome){{config, -0.1, "qfom"}, .effort.of[SOURCES] = sources});
        record_add_part(&record, "solves", name, "");
        record_add_rows(&record, SOLVE_COLUMNS, SOLVE_COLUMNS,
                        (double[SOLVE_COLUMNS]){7, 8, 0.1, 1.0 / 3, 1});
        record_add_part(&record, "history", "", "");
        record_add_rows(&record, HISTORY_COLUMNS, 6, (double[]){1, 0.1, 2, 2, NAN, NAN});
        journal_append(&journal, &record, &unexpected);
    }
    if (ends)
        journal_close(&journal, &unexpected);
    else
        fclose(journal.stream);
    free(record.data);
}

static Path new_folder(const char *name) {
    const Path folder = scratch_path(name);
    REQUIRE(make_directories(state_folder(folder.text).text, &unexpected));
    return folder;
}

// `jobs` has the name of the journal that each configuration's row must come from.
static void check_rows(const char *folder, int first, const char *jobs) {
    Text table = {0};
    Text expected = {0};
    file_read(table_path(folder, "solves").text, 1 << 20, &table, &unexpected);
    text_add(&expected, "%s\n", solves_table.header);
    for (int i = 0; jobs[i]; i++)
        text_add(&expected, "%d,-0.1,qfom,%c,7,8,0.1,0.333333,,polynomial\n", first + i, jobs[i]);
    CHECK(strcmp(text_string(&table), text_string(&expected)) == 0);
    free(table.data);
    free(expected.data);
}

static void journals_merge_in_order_and_without_repeats(void) {
    const Path folder = new_folder("merge");
    Ledger *ledger = ledger_create(folder.text, &unexpected);
    write_journal(folder.text, "b", 2, 3, true, 1);
    tables_publish(folder.text, ledger, &unexpected);
    check_rows(folder.text, 2, "bb");
    write_journal(folder.text, "a", 1, 2, true, 1);
    tables_publish(folder.text, ledger, &unexpected);
    check_rows(folder.text, 1, "aab");
    // A larger effort replaces a record, although the table's size does not change.
    write_journal(folder.text, "c", 2, 2, true, 2);
    tables_publish(folder.text, ledger, &unexpected);
    check_rows(folder.text, 1, "acb");
    // Rows that only come at the end are added to the text that is there, unless that was cut.
    write_journal(folder.text, "d", 4, 4, true, 1);
    tables_publish(folder.text, ledger, &unexpected);
    check_rows(folder.text, 1, "acbd");
    scratch_file("merge/solves.csv", "config", 6);
    write_journal(folder.text, "e", 5, 5, true, 1);
    tables_publish(folder.text, ledger, &unexpected);
    check_rows(folder.text, 1, "acbde");
    ledger_destroy(ledger);
}

static void a_table_that_holds_more_than_the_journals_is_set_aside(void) {
    const Path folder = new_folder("rescue");
    Ledger *ledger = ledger_create(folder.text, &unexpected);
    Warnings warnings = {0};
    write_journal(folder.text, "a", 1, 2, true, 1);
    tables_publish(folder.text, ledger, &unexpected);
    scratch_file("rescue/solves.csv", (char[1000]){0}, 1000);
    tables_rescue(folder.text, ledger, "job", &warnings, &unexpected);
    CHECK(warnings.count == 1 &&
          has_suffix(warnings_at(&warnings, 0).text, "solves.csv.before-job"));
    CHECK(path_exists(scratch_path("rescue/solves.csv.before-job").text));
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

// Of the one part of a record, which this releases.
static void check_text(Text record, const Table *table, const char *expected) {
    Outcome outcome;
    Text rows = {0};
    REQUIRE(record_end(&record, &unexpected));
    RecordReader reader = record_open(record.data, record.length, &outcome);
    REQUIRE(record_next_part(&reader));
    add_rows(&rows, table, &outcome.key, &reader);
    CHECK(strcmp(text_string(&rows), expected) == 0);
    free(rows.data);
    free(record.data);
}

static Text record_with_part(const char *text) {
    Text record = {0};
    record_begin(&record, &(Outcome){.key = {3, 0.1, "unit"}});
    record_add_part(&record, "table", text, "");
    return record;
}

static void a_path_in_a_table_stays_text(void) {
    Text record = record_with_part("=cmd|\"a\",b.h5");
    record_add_rows(&record, 1, 1, (double[]){0});
    check_text(record, &files_table, "3,\"./=cmd|\"\"a\"\",b.h5\",0\n");
}

static void arrays_become_rows_by_the_names_of_their_axes(void) {
    const double values[] = {-12, 0.1, -0.0, 1e15, NAN, INFINITY};
    const Observable matrix = {
        "matrix", .shapes = {{"m", {{"i", 2, -1}, {TIME_AXIS, 1, 5}}, .is_complex = true},
                             {"v", .axes = {{TIME_AXIS, .length = 2}}}}};
    const Table table = observable_table(&matrix);
    CHECK(strcmp(table.header, "config,m0,observable,i,t,re,im") == 0);
    Text record = record_with_part("");
    record_add_array(&record, &matrix.shapes[0], values);
    record_add_array(&record, &matrix.shapes[1], values + 4);
    check_text(record, &table,
               "3,0.1,m,-1,5,-12,0.10000000000000001\n3,0.1,m,0,5,-0,1000000000000000\n"
               "3,0.1,v,,0,nan,\n3,0.1,v,,1,inf,\n");
    record = record_with_part("");
    record_add_array(&record, &(Shape){"z", {{"index", .length = 2}}, .is_complex = true}, values);
    record_add_array(&record, &(Shape){"r", .axes = {{"index", .length = 2}}}, values + 4);
    check_text(record, &(Table){"modes", "config,index,re,im,r", .cells = "cassS"},
               "3,0,-12,0.1,\n3,1,-0,1e+15,inf\n");
}

static void an_upgrade_keeps_the_rows_that_the_stored_releases_lack(void) {
    static const char *const cases[][3] = {
        {"1 - gauge", "files", "1,\"./a,\"\"b\"\"\n.h5\",7\n"},
        {"1 - spectrum", "spectrum", "1,0.263,\n"},
        {"1 - ranges", "ranges", ",,W2,-0.1,0\n,,qfom,1e+20,-0\n"},
        {"1 - loops", "correlators", "1,,a_1,1,0.5\n1,,a_1,2,-nan\n1,,a_10,1,inf\n1,,b,,3\n"}};
    const Path folder = new_folder("upgrade");
    Text journal = {0};
    for (int i = 0; i < COUNT_OF(cases); i++) {
        char body[200];
        const int length = snprintf(body, sizeof body, "%s ok 1 0 0 0 0 0 0\n%s %zu\n%s",
                                    cases[i][0], cases[i][1], strlen(cases[i][2]), cases[i][2]);
        text_add(&journal, "@ %010d %016llx\n%s", length,
                 (unsigned long long)checksum_of_bytes(body, (size_t)length), body);
    }
    scratch_file("upgrade/state/a.journal", journal.data, journal.length);
    free(journal.data);
    Ledger *ledger = ledger_create(folder.text, &unexpected);
    upgrade_journals(folder.text, NULL, &unexpected);
    tables_publish(folder.text, ledger, &unexpected);
    ledger_destroy(ledger);
    for (int i = 0; i < COUNT_OF(cases); i++) {
        describe_case("%s", cases[i][1]);
        Text table = {0};
        REQUIRE(read_if_there(table_path(folder.text, cases[i][1]), &table, &unexpected));
        CHECK(strcmp(strchr(table.data, '\n') + 1, cases[i][2]) == 0);
        free(table.data);
    }
}

static void each_table_says_what_each_of_its_columns_holds(void) {
    const TableList tables = all_tables();
    for (const Table *table = tables.at; table < tables.at + tables.of_records; table++) {
        describe_case("%s", table->name);
        size_t columns = 1;
        for (const char *c = table->header; *c; c++)
            columns += *c == ',';
        CHECK(columns == strlen(table->cells));
    }
    CHECK(strcmp(trajectories_table.header, TRAJECTORY_HEADER ",config") == 0);
}

CU_TestInfo tests[] = {
    TEST(journals_merge_in_order_and_without_repeats),
    TEST(a_table_that_holds_more_than_the_journals_is_set_aside),
    TEST(damage_costs_only_its_own_record),
    TEST(a_path_in_a_table_stays_text),
    TEST(an_upgrade_keeps_the_rows_that_the_stored_releases_lack),
    TEST(arrays_become_rows_by_the_names_of_their_axes),
    TEST(each_table_says_what_each_of_its_columns_holds),
    CU_TEST_INFO_NULL,
};
