#include "run/schedule.h"

// The last configurations are dealt out unit by unit, so that groups end together.
enum { SPLIT_CONFIGS_PER_GROUP = 2 };

// Tasks take whole blocks of gauge.per_file configurations in turn. Those that do not divide evenly
// among them are dealt out by configuration, and the last few of those unit by unit.
static bool falls_to(const Plan *plan, Task task, int64_t unit) {
    const int64_t config = unit / plan->step_count;
    const int64_t per_file = ensemble_per_file(&plan->job->ensemble);
    if (config < plan->configs - plan->configs % (per_file * task.count))
        return config / per_file % task.count == task.index;
    const bool divides_evenly = config < plan->configs - plan->configs % task.count;
    return (divides_evenly ? config : unit) % task.count == task.index;
}

UnitCounts schedule_count(const Plan *plan, Task task) {
    int64_t counts[UNIT_STATE_COUNT] = {0};
    for (int64_t unit = 0; unit < plan->unit_count; unit++)
        counts[plan->states[unit]] += falls_to(plan, task, unit);
    return (UnitCounts){counts[UNIT_LEFT] + counts[UNIT_BEGUN], counts[UNIT_BEGUN],
                        counts[UNIT_DONE], counts[UNIT_FAILED]};
}

static bool only_makes_fields(const Plan *plan) {
    return plan->step_count == 1 && plan->steps[0].kind == STEP_GAUGE;
}

static void reverse(int *first, int *end) {
    for (; first < --end; first++) {
        const int kept = *first;
        *first = *end;
        *end = kept;
    }
}

static void split_last_parcels(Parcels *parcels, int count) {
    const int first = MAXIMUM(0, parcels->parcel_count - count);
    // The lightest masses take longest, so they go first.
    for (int p = first; p < parcels->parcel_count; p++)
        reverse(parcels->units + parcels->starts[p], parcels->units + parcels->starts[p + 1]);
    parcels->parcel_count = first;
    for (int i = parcels->starts[first]; i < parcels->unit_count; i++)
        parcels->starts[++parcels->parcel_count] = i + 1;
}

bool schedule_parcels(const Plan *plan, Task task, int groups, bool groups_draw, Parcels *parcels,
                      Error *error) {
    const size_t left = (size_t)schedule_count(plan, task).left;
    *parcels = (Parcels){.units = allocate(left, sizeof(int), error),
                         .starts = allocate(left + 1, sizeof(int), error)};
    if (!parcels->units || !parcels->starts)
        return false;
    // A parcel is a configuration, or a block of them if nothing is measured.
    const int in_parcel =
        only_makes_fields(plan) ? (int)ensemble_per_file(&plan->job->ensemble) : plan->step_count;
    for (int unit = 0, last = -1; unit < plan->unit_count; unit++) {
        if (!unit_is_left(plan, unit) || !falls_to(plan, task, unit))
            continue;
        parcels->parcel_count += unit / in_parcel != last;
        last = unit / in_parcel;
        parcels->units[parcels->unit_count++] = unit;
        parcels->starts[parcels->parcel_count] = parcels->unit_count;
    }
    // With fixed turns, one group could get the slowest step of every configuration. So parcels are
    // then split only if some group would otherwise have no work.
    if (groups > 1 && !only_makes_fields(plan) && (groups_draw || parcels->parcel_count < groups))
        split_last_parcels(parcels, SPLIT_CONFIGS_PER_GROUP * groups);
    return true;
}

void parcels_release(Parcels *parcels) {
    free(parcels->units);
    free(parcels->starts);
}

int schedule_span(const Plan *plan, const int *units, int count) {
    if (only_makes_fields(plan))
        return count;
    const Observable *observable = plan_step(plan, units[0])->observable;
    int span = 1;
    while (observable && observable->spans_masses && span < count &&
           plan_step(plan, units[span])->observable == observable &&
           units[span] / plan->step_count == units[0] / plan->step_count)
        span++;
    return span;
}
