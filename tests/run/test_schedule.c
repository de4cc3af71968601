// Who does which units of made-up plans, and how groups draw their parcels.
#include "run/dispatcher.h"
#include "run/schedule.h"
#include "support/harness.h"

enum { MOST_CONFIGS = 30, STEP_COUNT = 4 };

static const Observable plain = {.name = "plain"};
static const Observable spanning = {"spanning", .spans_masses = true};
static Step steps[STEP_COUNT] = {{STEP_GAUGE, .observable = &gauge_observable},
                                 {STEP_OBSERVABLE, .observable = &plain},
                                 {STEP_OBSERVABLE, .observable = &spanning},
                                 {STEP_OBSERVABLE, .observable = &spanning}};

// All units are left. The plan is valid until the next call.
static Plan plan_of(int configs, int step_count, int per_file) {
    static Job job;
    static unsigned char states[MOST_CONFIGS * STEP_COUNT];
    memset(states, UNIT_LEFT, sizeof states);
    job.settings.gauge.per_file = per_file;
    job.ensemble.settings = &job.settings;
    describe_case("%d configurations, %d steps, %d in a file", configs, step_count, per_file);
    return (Plan){&job,
                  steps,
                  step_count,
                  configs,
                  .unit_count = (int64_t)configs * step_count,
                  .states = states};
}

static void each_unit_that_is_left_is_in_one_parcel_of_one_task(void) {
    unsigned short seed[3] = {1, 2, 3};
    for (int trial = 0; trial < 2000; trial++) {
        const int configs = 1 + (int)(nrand48(seed) % MOST_CONFIGS);
        const Plan plan = plan_of(configs, 1 + trial % STEP_COUNT, 1 + trial % 5);
        for (int unit = 0; unit < plan.unit_count; unit++)
            plan.states[unit] = (unsigned char)(nrand48(seed) % UNIT_STATE_COUNT);
        int times[MOST_CONFIGS * STEP_COUNT] = {0};
        for (Task task = {0, 1 + trial % 7}; task.index < task.count; task.index++) {
            Parcels parcels;
            REQUIRE(schedule_parcels(&plan, task, 1 + trial % 3, trial % 11 < 6, &parcels,
                                     &unexpected));
            CHECK_EQUAL(parcels.unit_count, schedule_count(&plan, task).left);
            for (int p = 0; p < parcels.parcel_count; p++) {
                CHECK(parcels.starts[p] < parcels.starts[p + 1]);
                for (int i = parcels.starts[p]; i < parcels.starts[p + 1]; i++)
                    times[parcels.units[i]]++;
            }
            parcels_release(&parcels);
        }
        for (int unit = 0; unit < plan.unit_count; unit++)
            CHECK_EQUAL(times[unit], unit_is_left(&plan, unit));
    }
}

static void the_shares_of_tasks_differ_by_one_unit_at_most(void) {
    for (int configs = 1; configs <= MOST_CONFIGS; configs++) {
        const Plan plan = plan_of(configs, STEP_COUNT, 4);
        for (int tasks = 1; tasks < 8; tasks++)
            for (int index = 0; index < tasks; index++)
                CHECK_NEAR((double)schedule_count(&plan, (Task){index, tasks}).left,
                           (double)plan.unit_count / tasks, 0.99);
    }
}

// `expected` lists the units, with a bar after each parcel.
static void check_parcels(Plan plan, Task task, int groups, bool draw, const char *expected) {
    Parcels parcels;
    Text found = {0};
    REQUIRE(schedule_parcels(&plan, task, groups, draw, &parcels, &unexpected));
    for (int p = 0; p < parcels.parcel_count; p++)
        for (int i = parcels.starts[p]; i < parcels.starts[p + 1]; i++)
            text_add(&found, "%d%c", parcels.units[i], i + 1 < parcels.starts[p + 1] ? ' ' : '|');
    check_at(__FILE__, __LINE__, strcmp(text_string(&found), expected) == 0, "%s is not %s",
             text_string(&found), expected);
    free(found.data);
    parcels_release(&parcels);
}

static void parcels_are_blocks_or_configurations_and_at_the_end_units(void) {
    check_parcels(plan_of(14, 1, 3), (Task){1, 2}, 2, true, "3 4 5|9 10 11|13|");
    check_parcels(plan_of(3, 2, 1), ALL_TASKS, 1, true, "0 1|2 3|4 5|");
    check_parcels(plan_of(5, 2, 1), ALL_TASKS, 2, true, "0 1|3|2|5|4|7|6|9|8|");
    check_parcels(plan_of(3, 2, 1), ALL_TASKS, 2, false, "0 1|2 3|4 5|");
    check_parcels(plan_of(1, 2, 1), ALL_TASKS, 2, false, "1|0|");
}

static void a_span_ends_with_its_observable_and_its_field(void) {
    Plan plan = plan_of(2, STEP_COUNT, 1);
    CHECK_EQUAL(schedule_span(&plan, (int[]){1, 2, 3}, 3), 1);
    CHECK_EQUAL(schedule_span(&plan, (int[]){2, 3, 6}, 3), 2);
    CHECK_EQUAL(schedule_span(&plan, (int[]){3, 2, 1}, 3), 2);
    CHECK_EQUAL(schedule_span(&plan, (int[]){2, 3}, 1), 1);
    plan = plan_of(3, 1, 3);
    CHECK_EQUAL(schedule_span(&plan, (int[]){0, 1, 2}, 3), 3);
}

// The last rank is the second group, and all others are the first.
static void groups_draw_each_number_once_and_see_a_halt(void) {
    enum { PARCELS = 40 };
    Comm job = comm_world();
    const int groups = MINIMUM(rank_count(job), 2);
    const int number = groups > 1 && own_rank(job) == rank_count(job) - 1;
    Comm group = comm_split(job, number);
    Dispatcher opened = dispatcher_open(job, group, number, groups);
    Dispatcher in_turn = opened;
    in_turn.window = MPI_WIN_NULL;
    for (int has_window = 0; has_window < 2; has_window++) {
        double times[PARCELS] = {0};
        for (int64_t p; (p = dispatcher_draw(has_window ? &opened : &in_turn)) < PARCELS;) {
            CHECK(max_over_ranks(group, (double)p) == (double)p);
            times[p] += is_root(group);
        }
        sum_over_ranks(job, times, PARCELS);
        for (int p = 0; p < PARCELS; p++)
            CHECK_EQUAL(times[p], 1);
    }
    CHECK(!dispatcher_is_halted(&opened));
    wait_for_all(job);
    if (number == groups - 1)
        dispatcher_halt(&opened);
    wait_for_all(job);
    CHECK(dispatcher_is_halted(&opened) == (opened.window != MPI_WIN_NULL));
    dispatcher_close(&opened);
    comm_release(&group);
}

CU_TestInfo tests[] = {
    TEST(each_unit_that_is_left_is_in_one_parcel_of_one_task),
    TEST(the_shares_of_tasks_differ_by_one_unit_at_most),
    TEST(parcels_are_blocks_or_configurations_and_at_the_end_units),
    TEST(a_span_ends_with_its_observable_and_its_field),
    TEST(groups_draw_each_number_once_and_see_a_halt),
    CU_TEST_INFO_NULL,
};
