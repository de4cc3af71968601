#include "files/line_reader.h"
#include "support/harness.h"

#include <fcntl.h>
#include <signal.h>
#include <sys/resource.h>
#include <sys/stat.h>
#include <sys/time.h>
#include <unistd.h>
#include <zlib.h>

static void a_failure_to_list_a_directory_is_not_its_end(void) {
    const Path path = scratch_path("listed");
    CHECK(names_in(path.text, "*", &unexpected).count == 0);
    file_replace(path.text, &(Text){0}, &unexpected);
    Error error = {0};
    names_in(path.text, "*", &error);
    CHECK_REFUSAL(&error, "cannot read the directory");
}

static void only_abandoned_temporary_files_are_removed(void) {
    const Path folder = scratch_path("busy");
    const Path path = scratch_path("busy/table");
    make_directories(folder.text, &unexpected);
    PendingFile first;
    PendingFile second;
    REQUIRE(pending_file_open(&first, path.text, &unexpected) &&
            pending_file_open(&second, path.text, &unexpected));
    const Path young = scratch_file("busy/.a.elsewhere-1.schwinger-tmp", "a", 1);
    const Path old = scratch_file("busy/.b.elsewhere-1.schwinger-tmp", "b", 1);
    const struct timeval long_ago[2] = {{1, 0}, {1, 0}};
    CHECK(utimes(old.text, long_ago) == 0 && utimes(first.temporary.path.text, long_ago) == 0);
    remove_abandoned_files(folder.text);
    CHECK(path_exists(young.text) && !path_exists(old.text));
    CHECK(pending_file_close(&first, &unexpected));
    // The system does this much for a process that is killed.
    fclose(second.stream);
    close(second.temporary.directory);
    CHECK(path_exists(second.temporary.path.text));
    remove_abandoned_files(folder.text);
    CHECK(!path_exists(second.temporary.path.text) && path_exists(path.text));
}

static void reserving_space_keeps_the_content_and_finds_a_limit(void) {
    const Path path = scratch_file("reserved", "abc", 3);
    Text content = {0};
    CHECK(file_reserve(path.text, 100000) && file_reserve(path.text, 0));
    file_read(path.text, 1 << 20, &content, &unexpected);
    CHECK(content.length == 100000 && strcmp(content.data, "abc") == 0);
    free(content.data);
    struct rlimit before;
    getrlimit(RLIMIT_FSIZE, &before);
    signal(SIGXFSZ, SIG_IGN);
    setrlimit(RLIMIT_FSIZE, &(struct rlimit){200000, before.rlim_max});
    const bool has_room = file_reserve(path.text, 300000);
    setrlimit(RLIMIT_FSIZE, &before);
    CHECK(!has_room);
}

// The text is long enough for lines and line ends to straddle the reader's blocks.
static void gzip_and_any_line_ends_give_the_same_lines(void) {
    static const char *const ends[] = {"\n", "\r\n", "\r"};
    enum { LINES = 40000 };
    for (int trial = 0; trial < 2 * 7; trial++) {
        const Path path = scratch_path("lines");
        gzFile file = gzopen(path.text, trial % 2 ? "wb1" : "wbT"); // T writes plain text
        gzprintf(file, "%*s", 1 + trial / 2, "");
        for (int line = 1; line <= LINES; line++)
            gzprintf(file, "%d%s", line, line < LINES ? ends[line % 3] : "");
        gzclose(file);
        LineReader reader;
        int64_t right = 0;
        line_reader_open(&reader, path.text, 100, &unexpected);
        for (const char *line; (line = line_next(&reader, &unexpected));)
            right += strtol(line, NULL, 10) == reader.number;
        CHECK_EQUAL(right, LINES);
        line_reader_close(&reader, &(Error){0});
    }
}

CU_TestInfo tests[] = {
    TEST(a_failure_to_list_a_directory_is_not_its_end),
    TEST(only_abandoned_temporary_files_are_removed),
    TEST(reserving_space_keeps_the_content_and_finds_a_limit),
    TEST(gzip_and_any_line_ends_give_the_same_lines),
    CU_TEST_INFO_NULL,
};
