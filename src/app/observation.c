#include "app/observation.h"

#include <inttypes.h>

#define DECLARE(label, name, observation) extern const Observation observation;
OBSERVABLES(DECLARE)

Observations observations_of(const Settings *settings) {
#define LIST(label, name, observation) &(observation),
    static const Observation *const table[] = {OBSERVABLES(LIST)};
    Observations chosen = {0};
    for (Observable observable = 0; observable < OBSERVABLE_COUNT; observable++) {
        bool is_new = observes(settings, observable);
        for (int i = 0; i < chosen.count; i++)
            is_new &= chosen.at[i] != table[observable];
        if (is_new)
            chosen.at[chosen.count++] = table[observable];
    }
    return chosen;
}

int64_t observations_solves(const Settings *settings) {
    const Observations chosen = observations_of(settings);
    int64_t solves = 0;
    for (int i = 0; i < chosen.count; i++)
        solves += chosen.at[i]->solves ? chosen.at[i]->solves(settings) : 0;
    return solves;
}

bool observations_check(const Settings *s, Error *error) {
    const Observations chosen = observations_of(s);
    bool needs_masses = false;
    for (int i = 0; i < chosen.count; i++)
        needs_masses |= chosen.at[i]->schedule != ON_EACH_FIELD;
    if (needs_masses && s->solve.masses.count == 0)
        error_set(error, "observables with fermions need solve.masses");
    const FermionAction *action = fermion_action_at(s->fermions.action);
    if (observes_mesons(s) || observes(s, OBSERVE_FREE_PION))
        action_require(action, FEATURE_MESONS, "a meson correlator", error);
    if (observes(s, OBSERVE_FREE_PION))
        action_require(action, FEATURE_FREE_PROPAGATOR, "free-pion", error);
    if (observes(s, OBSERVE_PROPAGATOR))
        action_require(action, FEATURE_SPIN, "propagator", error);
    if (observes(s, OBSERVE_SPECTRUM))
        action_require(action, FEATURE_EDGES, "spectrum", error);
    if (!settings_blame(s, &s->measure.observables, error))
        return false;
    if (s->solve.tolerance == 0 && observations_solves(s) > 0)
        error_set(error, "observables need solves that converge, so it cannot be 0");
    return settings_blame(s, &s->solve.tolerance, error);
}

void add_series_rows(Record *record, const char *name, int first_time, int count,
                     const double *values) {
    const UnitKey *key = &record->outcome.key;
    const Path start = path_of("%" PRId64 ",%s,%s", key->config,
                               isnan(key->mass) ? "" : numeral(key->mass).text, name);
    for (int i = 0; i < count; i++)
        if (first_time == NO_TIME)
            text_add(&record->rows[TABLE_CORRELATORS], "%s,,%.17g\n", start.text, values[i]);
        else
            text_add(&record->rows[TABLE_CORRELATORS], "%s,%d,%.17g\n", start.text, first_time + i,
                     values[i]);
}

void declare_one(Dataset *data, const Settings *s, const char *name, double mass, int first_time,
                 int times, Error *error) {
    SeriesShape shape = {"", first_time, times};
    snprintf(shape.name, sizeof shape.name, "%.31s", name);
    dataset_add(data, shape, mass, (size_t)s->gauge.configurations, error);
}
