#include "support/harness.h"

#include "base/ranks.h"
#include "hdf5/file.h"

#include <CUnit/Basic.h>
#include <ftw.h>

Error unexpected;
static char current_case[256];
static char scratch[] = "scratch-XXXXXX";

void describe_case(const char *format, ...) {
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(current_case, sizeof current_case, format, arguments);
    va_end(arguments);
}

void check_at(const char *file, int line, bool holds, const char *format, ...) {
    Text message = {0};
    if (!holds) {
        va_list arguments;
        va_start(arguments, format);
        text_add_list(&message, format, arguments);
        va_end(arguments);
        text_add(&message, " [%s]", current_case);
    }
    CU_assertImplementation(holds, (unsigned)line, text_string(&message), file, "", CU_FALSE);
    free(message.data);
}

void check_near_at(const char *file, int line, const char *what, double value, double expected,
                   double bound) {
    check_at(file, line, fabs(value - expected) <= bound, "%s is %.15g, not %.15g within %g", what,
             value, expected, bound);
}

void check_refusal_at(const char *file, int line, Error *error, const char *words) {
    check_at(file, line, error->failed && strstr(error->message, words),
             "expected a message with '%s', got '%s'", words, error->message);
    *error = (Error){0};
}

void give_up_at(const char *file, int line, const char *what) {
    fprintf(stderr, "%s:%d: %s does not hold [%s] %s\n", file, line, what, current_case,
            unexpected.message);
    MPI_Abort(MPI_COMM_WORLD, 1);
    abort();
}

void *test_allocate(size_t count, size_t size) {
    void *memory = allocate(count, size, &unexpected);
    REQUIRE(memory);
    return memory;
}

Path data_path(const char *name) {
    return path_of("%s/%s", TEST_DATA, name);
}

Path scratch_path(const char *name) {
    return path_of("%s/%s", scratch, name);
}

Path scratch_file(const char *name, const void *bytes, size_t count) {
    const Path path = scratch_path(name);
    wait_for_all(comm_world());
    if (is_root(comm_world())) {
        FILE *stream = fopen(path.text, "wb");
        REQUIRE(stream && fwrite(bytes, 1, count, stream) == count && fclose(stream) == 0);
    }
    wait_for_all(comm_world());
    return path;
}

static void after_each_test(void) {
    check_at(__FILE__, __LINE__, !unexpected.failed, "%s", unexpected.message);
    unexpected = (Error){0};
    current_case[0] = '\0';
}

static int remove_entry(const char *path, const struct stat *status, int kind, struct FTW *walk) {
    (void)status;
    (void)kind;
    (void)walk;
    return remove(path);
}

static bool is_long(const char *name) {
    return strncmp(name, "long_", strlen("long_")) == 0;
}

// Arguments pick the tests whose names hold one of them. A test named long_... needs an argument
// that starts so too.
static bool is_picked(const char *name, char **words) {
    for (char **word = words; *word; word++)
        if (strstr(name, *word) && is_long(name) == is_long(*word))
            return true;
    return !*words && !is_long(name);
}

static bool run_tests(const char *name, char **words) {
    REQUIRE(CU_initialize_registry() == CUE_SUCCESS);
    CU_pSuite suite = CU_add_suite_with_setup_and_teardown(name, NULL, NULL, NULL, after_each_test);
    for (const CU_TestInfo *test = tests; test->pName; test++)
        if (is_picked(test->pName, words))
            CU_add_test(suite, test->pName, test->pTestFunc);
    CU_basic_set_mode(is_root(comm_world()) ? CU_BRM_VERBOSE : CU_BRM_SILENT);
    CU_basic_run_tests();
    if (!is_root(comm_world()))
        CU_basic_show_failures(CU_get_failure_list());
    const bool passed = CU_get_number_of_failures() == 0 && CU_get_number_of_tests_run() > 0;
    CU_cleanup_registry();
    return all_agree(comm_world(), passed);
}

int main(int argc, char **argv) {
    int provided;
    hdf5_start();
    MPI_Init_thread(&argc, &argv, MPI_THREAD_FUNNELED, &provided);
    if (is_root(comm_world()))
        REQUIRE(mkdtemp(scratch));
    broadcast(comm_world(), scratch, sizeof scratch);
    const bool passed = run_tests(path_name(argv[0]), argv + 1);
    if (is_root(comm_world()))
        nftw(scratch, remove_entry, 16, FTW_DEPTH | FTW_PHYS);
    MPI_Finalize();
    return passed ? EXIT_SUCCESS : EXIT_FAILURE;
}
