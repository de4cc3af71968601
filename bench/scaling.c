// Two ranks and two threads beside one core.
#include "base/ranks.h"
#include "base/threads.h"
#include "files/files.h"
#include "sections.h"
#include "update/heatbath.h"

#include <time.h>

enum { SWEEPS = 10, ROUNDS = 5 };

static void nap(long microseconds) {
    nanosleep(&(struct timespec){.tv_nsec = 1000 * microseconds}, NULL);
}

void sleep_until_all_are_here(void) {
    MPI_Request request;
    MPI_Ibarrier(MPI_COMM_WORLD, &request);
    for (int done = 0; MPI_Test(&request, &done, MPI_STATUS_IGNORE), !done;)
        nap(2000);
}

typedef struct {
    Scan scan; // without a problem on a rank that rests, and without a method for the heatbath
    int threads;
} Team;

static double time_sweeps(const Problem *problem) {
    Error error = {0};
    Gauge *gauge = gauge_create(problem->lattice, &error);
    abandon_if_failed(&error);
    const double start = bench_seconds();
    for (uint32_t sweep = 1; sweep <= SWEEPS; sweep++)
        heatbath_sweep(gauge, BETA, 2, sweep);
    const double seconds = (bench_seconds() - start) / SWEEPS;
    owner_destroy(gauge);
    return seconds;
}

static double run_team(void *context) {
    Team *team = context;
    double seconds = 0;
    threads_set_count(team->threads);
    if (team->scan.problem)
        seconds =
            team->scan.options.method ? run_scan(&team->scan) : time_sweeps(team->scan.problem);
    threads_set_count(1);
    nap(30000); // until idle threads have stopped spinning
    sleep_until_all_are_here();
    broadcast(comm_world(), &seconds, sizeof seconds);
    return seconds;
}

static void compare_teams(const char *work, Scan scan, Problem *alone, Problem *shared) {
    Team one = {scan, 1};
    Team threads = {scan, 2};
    Team ranks = {scan, 1};
    one.scan.problem = threads.scan.problem = alone;
    ranks.scan.problem = shared;
    Verdict verdicts[2];
    contest_of_several(2, (Contestant[]){{run_team, &ranks}, {run_team, &threads}},
                       (Contestant){run_team, &one}, ROUNDS, verdicts);
    if (!alone)
        return;
    print_contest(path_of("%s, 2 ranks", work).text, isa_best(), "one core", verdicts[0], 1.7);
    print_contest(path_of("%s, 2 threads", work).text, isa_best(), "one core", verdicts[1], 1.7);
}

void bench_scaling(const Options *options) {
    const int n = extent(options, 512);
    const bool leads = is_root(comm_world());
    if (rank_count(comm_world()) != 2) {
        if (leads)
            printf("\nThe comparison of two cores with one needs 2 ranks.\n");
        return;
    }
    Problem shared = problem_generated(comm_world(), n, n, 100, isa_best());
    Problem own = {0};
    if (leads) {
        own = problem_generated(COMM_ALONE, n, n, 100, isa_best());
        print_contest_header(path_of("Two cores, %d × %d", n, n).text);
    }
    Problem *alone = leads ? &own : NULL;
    compare_teams(
        "`qfom`, Q, m0 = −0.1",
        (Scan){NULL, default_options("qfom", FORM_Q), ONES, &(double){-0.1}, .mass_count = 1},
        alone, &shared);
    compare_teams(
        "`auto`, D, m0 = −0.2",
        (Scan){NULL, default_options("auto", FORM_D), ONES, &(double){-0.2}, .mass_count = 1},
        alone, &shared);
    compare_teams("Heatbath sweep", (Scan){0}, alone, &shared);
    problem_destroy(&own);
    problem_destroy(&shared);
}
