// Timing contestants side by side. They take turns, so that a drift of the machine hits all alike.
#ifndef SCHWINGER_BENCH_CONTEST_H
#define SCHWINGER_BENCH_CONTEST_H

#include "base/text.h"

enum { MOST_ROUNDS = 15 };

typedef struct {
    double (*run)(void *context); // returns the seconds that count
    void *context;
} Contestant;

typedef struct {
    double ours, theirs; // median seconds
    double ratio;        // the median of theirs / ours within a round
    double least, most;
} Verdict;

// One round to warm up, and then `rounds` more.
Verdict contest(Contestant ours, Contestant theirs, int rounds);
double median_seconds(Contestant contestant, int rounds);

// The mean seconds of as many calls as fill some milliseconds.
double seconds_per_call(void (*call)(void *context), void *context);

// Rows of a Markdown table. A target of 0 is none.
void print_contest_header(const char *title);
void print_contest(const char *work, const char *rival, Verdict verdict, double target);
Numeral time_text(double seconds);

// Ends the benchmark with a message, as a wrong answer must not get a time.
_Noreturn void abandon(const char *format, ...) PRINTF_LIKE(1);
void abandon_if_failed(const Error *error);

#endif
