// Each test file is one CUnit program, run by all ranks. It fails if a check fails on any of them.
#ifndef SCHWINGER_TESTS_HARNESS_H
#define SCHWINGER_TESTS_HARNESS_H

#include "base/memory.h"
#include "files/files.h"

#include <CUnit/CUnit.h>
#include <math.h>
#include <string.h>

// Defined by the test file, and ended by CU_TEST_INFO_NULL.
extern CU_TestInfo tests[];
#define TEST(function)                                                                             \
    { #function, function }

// Says which case of a loop is running, for the messages of failed checks.
void describe_case(const char *format, ...) PRINTF_LIKE(1);

void check_at(const char *file, int line, bool holds, const char *format, ...) PRINTF_LIKE(4);
void check_near_at(const char *file, int line, const char *what, double value, double expected,
                   double bound);
void check_refusal_at(const char *file, int line, Error *error, const char *words);
_Noreturn void give_up_at(const char *file, int line, const char *what);

#define CHECK(condition) check_at(__FILE__, __LINE__, condition, "%s", #condition)
#define CHECK_NEAR(value, expected, bound)                                                         \
    check_near_at(__FILE__, __LINE__, #value, value, expected, bound)
#define CHECK_EQUAL(value, expected) CHECK_NEAR((double)(value), (double)(expected), 0)
#define CHECK_SMALL(value, bound) CHECK_NEAR(value, 0, bound)
// The error holds a message with these words. Clears it.
#define CHECK_REFUSAL(error, words) check_refusal_at(__FILE__, __LINE__, error, words)
// For what the rest of a test cannot do without: ends all ranks.
#define REQUIRE(condition) ((condition) ? (void)0 : give_up_at(__FILE__, __LINE__, #condition))

// For calls that must not fail. A test that leaves a failure in it fails, with the message.
extern Error unexpected;

void *test_allocate(size_t count, size_t size);
Path data_path(const char *name);
// In a directory that all ranks share and that is removed at the end.
Path scratch_path(const char *name);
// Collective. Writes a scratch file from rank 0.
Path scratch_file(const char *name, const void *bytes, size_t count);

#endif
