#include "contest.h"

#include "base/sort.h"

#include <stdio.h>
#include <stdlib.h>
#include <time.h>

#define SHORTEST_TIMING 0.02

static clockid_t bench_clock = CLOCK_MONOTONIC;

double bench_seconds(void) {
    struct timespec now;
    clock_gettime(bench_clock, &now);
    return (double)now.tv_sec + 1e-9 * (double)now.tv_nsec;
}

void count_processor_time(void) {
    bench_clock = CLOCK_THREAD_CPUTIME_ID;
}

static double median(double *values, int count) {
    sort_ascending(values, (size_t)count);
    return (values[(count - 1) / 2] + values[count / 2]) / 2;
}

void contest_of_several(int count, const Contestant *ours, Contestant theirs, int rounds,
                        Verdict *verdicts) {
    double our_times[MOST_CONTESTANTS][MOST_ROUNDS] = {0};
    double ratios[MOST_CONTESTANTS][MOST_ROUNDS] = {0};
    double their_times[MOST_ROUNDS] = {0};
    for (int i = 0; i < count; i++)
        ours[i].run(ours[i].context);
    for (int round = 0; round < rounds; round++) {
        for (int i = 0; i < count; i++)
            our_times[i][round] = ours[i].run(ours[i].context);
        their_times[round] = theirs.run(theirs.context);
        for (int i = 0; i < count; i++)
            ratios[i][round] = their_times[round] / our_times[i][round];
    }
    for (int i = 0; i < count; i++) {
        const double ratio = median(ratios[i], rounds);
        verdicts[i] = (Verdict){median(our_times[i], rounds), median(their_times, rounds), ratio,
                                ratios[i][0], ratios[i][rounds - 1]};
    }
}

Verdict contest(Contestant ours, Contestant theirs, int rounds) {
    Verdict verdict;
    contest_of_several(1, &ours, theirs, rounds, &verdict);
    return verdict;
}

double median_seconds(Contestant contestant, int rounds) {
    double times[MOST_ROUNDS] = {0};
    for (int round = 0; round < rounds; round++)
        times[round] = contestant.run(contestant.context);
    return median(times, rounds);
}

double seconds_per_call(void (*call)(void *context), void *context) {
    call(context);
    const double start = bench_seconds();
    int calls = 0;
    do {
        call(context);
        calls++;
    } while (bench_seconds() - start < SHORTEST_TIMING);
    return (bench_seconds() - start) / calls;
}

Numeral time_text(double seconds) {
    Numeral result;
    if (seconds < 1e-6)
        snprintf(result.text, sizeof result.text, "%.3g ns", 1e9 * seconds);
    else if (seconds < 1e-3)
        snprintf(result.text, sizeof result.text, "%.3g µs", 1e6 * seconds);
    else
        snprintf(result.text, sizeof result.text, seconds < 1 ? "%.3g ms" : "%.3g s",
                 seconds < 1 ? 1e3 * seconds : seconds);
    return result;
}

void print_contest_header(const char *title) {
    printf("\n### %s\n\n| Work | SIMD | Ours | Beside | Theirs | Ratio (least–most) | Target |\n"
           "|---|---|---|---|---|---|---|\n",
           title);
}

static void print_row(const char *work, Isa isa, const char *rival, Verdict verdict,
                      const char *bound, double target, bool is_missed) {
    printf("| %s | %s | %s | %s | %s | **%.3g** (%.3g–%.3g) |", work, isa_name(isa),
           time_text(verdict.ours).text, rival, time_text(verdict.theirs).text, verdict.ratio,
           verdict.least, verdict.most);
    if (target > 0)
        printf(" %s%g%s", bound, target, is_missed ? ", missed" : "");
    printf(" |\n");
    fflush(stdout);
}

void print_contest(const char *work, Isa isa, const char *rival, Verdict verdict, double target) {
    print_row(work, isa, rival, verdict, "", target, verdict.ratio < target);
}

void print_cost(const char *work, Isa isa, const char *rival, Verdict verdict, double limit) {
    const Verdict inverse = {verdict.ours, verdict.theirs, 1 / verdict.ratio, 1 / verdict.most,
                             1 / verdict.least};
    print_row(work, isa, rival, inverse, "at most ", limit, inverse.ratio > limit);
}

void abandon(const char *format, ...) {
    va_list arguments;
    va_start(arguments, format);
    vfprintf(stderr, format, arguments);
    va_end(arguments);
    fputc('\n', stderr);
    MPI_Abort(MPI_COMM_WORLD, EXIT_FAILURE);
    abort();
}

void abandon_if_failed(const Error *error) {
    if (error->failed)
        abandon("%s", error->message);
}
