// The pion and axial correlators from point sources, and the pion at momenta.
#include "app/measurement.h"

static Path series_name(int place) {
    return place < 2 ? path_of(place == 0 ? "pion" : "pcac") : path_of("pion_k%d", place - 1);
}

static int64_t solves(const Settings *s) {
    return 2 * s->measure.sources;
}

static bool measure(Worker *worker, const Step *step, Record *record, Error *error) {
    (void)step;
    const Settings *s = &worker->job->settings;
    const ptrdiff_t ny = s->lattice.size[Y];
    const int momenta = (int)s->measure.momenta;
    Measurement m;
    bool going = measurement_begin(&m, worker, record, (size_t)((2 + momenta) * ny), error) &&
                 (momenta == 0 || ensemble_fourier(&worker->ensemble, error));
    for (int i = 0; goes_well(&m, going) && i < solves(s); i++) {
        const Column column = column_of(&m, i / 2, i % 2);
        going = solve_column(&m, column, error);
        add_mesons(column, m.sums, m.sums + ny);
        if (going && momenta > 0)
            add_moving_pions(column, worker->ensemble.fourier, m.field, momenta, m.sums + 2 * ny);
    }
    if (measurement_conclude(&m, going)) {
        for (size_t i = 0; i < m.sum_count; i++)
            m.sums[i] /= (double)s->measure.sources;
        for (int i = 0; i < 2 + momenta; i++)
            add_series_rows(record, series_name(i).text, 0, (int)ny, m.sums + i * ny);
    }
    return measurement_end(&m, going);
}

static void declare(Dataset *data, const Settings *s, double mass, Error *error) {
    for (int i = 0; i < 2 + s->measure.momenta; i++)
        declare_one(data, s, series_name(i).text, mass, 0, s->lattice.size[Y], error);
}

const Observation meson_observation = {"pion", AT_EACH_MASS, measure, solves, declare};
