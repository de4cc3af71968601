// Timing contestants side by side. They take turns, so that a drift of the machine hits all alike.
#ifndef SCHWINGER_BENCH_CONTEST_H
#define SCHWINGER_BENCH_CONTEST_H

#include "base/isa.h"
#include "base/text.h"

enum { MOST_ROUNDS = 15, MOST_CONTESTANTS = 4 };

// The clock of all timings. After count_processor_time it runs only while this thread does, which
// suits work on one core of a busy machine.
double bench_seconds(void);
void count_processor_time(void);

typedef struct {
    double (*run)(void *context); // returns the seconds that count
    void *context;
} Contestant;

typedef struct {
    double ours, theirs; // median seconds
    double ratio;        // the median of theirs / ours within a round
    double least, most;
} Verdict;

// In each round every one of ours runs, and then the rival runs once for all of them. Ours are
// warmed up first; a rival that needs that does it itself.
void contest_of_several(int count, const Contestant *ours, Contestant theirs, int rounds,
                        Verdict *verdicts);
Verdict contest(Contestant ours, Contestant theirs, int rounds);
double median_seconds(Contestant contestant, int rounds);

// The mean seconds of as many calls as fill some milliseconds.
double seconds_per_call(void (*call)(void *context), void *context);

// The instruction sets that are timed are this one and all up to isa_best().
static inline Isa first_timed_isa(void) {
    return isa_available(ISA_AVX2) ? ISA_AVX2 : isa_best();
}

// Rows of a Markdown table, for a ratio of theirs to ours that should be at least `target`. A
// target of 0 is none.
void print_contest_header(const char *title);
void print_contest(const char *work, Isa isa, const char *rival, Verdict verdict, double target);
// The same for a ratio of ours to theirs that should be at most `limit`.
void print_cost(const char *work, Isa isa, const char *rival, Verdict verdict, double limit);
Numeral time_text(double seconds);

// Ends the benchmark with a message, as a wrong answer must not get a time.
_Noreturn void abandon(const char *format, ...) PRINTF_LIKE(1);
void abandon_if_failed(const Error *error);

#endif
