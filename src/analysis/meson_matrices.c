#include "analysis/meson_matrices.h"

#include <math.h>
#include <string.h>

#define find_series(m, ...)                                                                        \
    dataset_find((m)->analysis->data, phrase(__VA_ARGS__).text, (m)->model->mass)

bool meson_matrices_start(MesonMatrices *m, Analysis *analysis, const Series *model) {
    const int ny = model->shape.times;
    const size_t times = (size_t)ny / 2 + 1;
    Error *error = analysis->error;
    *m = (MesonMatrices){
        analysis, model, .controls.at = estimates_create(times, model->configs, error),
        .rows = allocate((model->configs + 2) * (size_t)ny, sizeof(double), error)};
    for (int pair = 0; pair < MOST_PAIRS; pair++)
        m->matrix.pairs[pair] =
            (Correlator){ny, .at = estimates_create(times, model->configs, error)};
    return !error->failed;
}

void meson_matrices_release(MesonMatrices *m) {
    for (int pair = 0; pair < MOST_PAIRS; pair++)
        free(m->matrix.pairs[pair].at);
    free(m->controls.at);
    free(m->rows);
}

static Samples samples_in_rows(const MesonMatrices *m) {
    return (Samples){m->rows, m->model->configs, m->model->shape.times, m->model->weights};
}

static double *row_of(const MesonMatrices *m, size_t config) {
    return m->rows + config * (size_t)m->model->shape.times;
}

// row[t] += weight * sum over y of a[y] b[y + t]
static void add_products(double *row, double weight, const double *a, const double *b, int ny) {
    for (int y = 0; y < ny; y++) {
        for (int t = 0; t < ny - y; t++)
            row[t] += weight * a[y] * b[y + t];
        for (int t = ny - y; t < ny; t++)
            row[t] += weight * a[y] * b[y + t - ny];
    }
}

// A momentum has the cosine and the sine, which are the waves up to 2 k.
static int first_wave(const MesonMatrices *m) {
    return MAXIMUM(2 * m->k - 1, 0);
}

// Adds <R(y) E(y + t)> of one wave to the rows.
static void add_equation_of_motion(const MesonMatrices *m, int wave) {
    const AnalysisOptions *options = m->analysis->options;
    const Series *electric = find_series(m, "slice_electric_%d", wave);
    const Series *current = find_series(m, "slice_current_%d", wave);
    const int ny = options->ny;
    double *r = row_of(m, m->model->configs);
    for (size_t i = 0; i < m->model->configs; i++) {
        const double *e = series_row(electric, i);
        for (int y = 0; y < ny; y++)
            r[y] = options->beta * (e[y] - e[(y + ny - 1) % ny]) -
                   options->flavours * series_row(current, i)[y];
        add_products(row_of(m, i), 1 / options->volume, r, e, ny);
    }
}

static void find_controls(MesonMatrices *m) {
    Analysis *analysis = m->analysis;
    const AnalysisOptions *options = analysis->options;
    const Series *plaquettes = dataset_find(analysis->data, "plaquette", NAN);
    const Samples samples = samples_in_rows(m);
    const int ny = options->ny;
    m->controls.count = 0;
    if (reason_against_singlet(options, m->model->mass) || reason_at(analysis, m->model->mass) ||
        !options->is_compact || !(options->beta > 0) || plaquettes->configs < samples.count)
        return;
    memset(m->rows, 0, samples.count * (size_t)ny * sizeof(double));
    for (int wave = first_wave(m); wave <= 2 * m->k; wave++)
        add_equation_of_motion(m, wave);
    // The identity is odd about t = -1/2, and an even part would share no noise with a correlator.
    for (size_t i = 0; i < samples.count; i++) {
        double *row = row_of(m, i);
        for (int t = 0; t < ny / 2; t++)
            row[t] -= row[ny - 1 - t] + (t == 0 ? 2 * plaquettes->values[i] : 0);
    }
    m->controls.count = MINIMUM(ny / 2, controls_supported(samples));
    for (int t = 0; t < m->controls.count; t++)
        estimate_mean(&m->controls.at[t], samples, t);
    if (!controls_prepare(&m->controls) && m->k == 0)
        add_warning(analysis,
                    "at m0 = %s the fields break their equation of motion, so they do not seem to "
                    "have the action that the input states",
                    numeral(m->model->mass).text);
}

bool meson_matrices_choose(MesonMatrices *m, int k) {
    m->k = k;
    if (!find_series(m, "slice_electric_%d", 2 * k))
        return false;
    find_controls(m);
    return true;
}

// One wave of an operator's l.
typedef struct {
    const Series *series;
    double factor, vacuum;
    bool is_between_slices; // It is then averaged over the two sides of each slice.
} Loop;

static Loop loop_of(const MesonMatrices *m, const MesonChannel *channel, int place, int wave) {
    if (channel->has_electric_field && place == m->matrix.size - 1)
        return (Loop){find_series(m, "slice_electric_%d", wave), 1, 0, channel->gamma != NULL};
    Loop loop = {find_series(m, "slice_%s_%d_%d", channel->gamma, wave, place),
                 .factor = sqrt(m->analysis->options->flavours)};
    const int ny = m->model->shape.times;
    for (int y = 0; channel->has_vacuum && wave == 0 && y < ny; y++) {
        estimate_mean(&m->analysis->estimate, series_samples(loop.series), y);
        loop.vacuum += m->analysis->estimate.value / ny;
    }
    return loop;
}

static void read_loop(const Loop *loop, size_t config, double *l) {
    const int ny = loop->series->shape.times;
    const double *row = series_row(loop->series, config);
    for (int y = 0; y < ny; y++)
        l[y] = loop->factor *
               ((row[y] + row[(y + ny - loop->is_between_slices) % ny]) / 2 - loop->vacuum);
}

static void add_disconnected(MesonMatrices *m, const MesonChannel *channel, int a, int b) {
    const int ny = m->model->shape.times;
    const size_t configs = m->model->configs;
    memset(m->rows, 0, configs * (size_t)ny * sizeof(double));
    for (int wave = first_wave(m); wave <= 2 * m->k; wave++) {
        const Loop loops[2] = {loop_of(m, channel, a, wave), loop_of(m, channel, b, wave)};
        for (size_t i = 0; i < configs; i++) {
            read_loop(&loops[0], i, row_of(m, configs));
            read_loop(&loops[1], i, row_of(m, configs + 1));
            add_products(row_of(m, i), 1 / m->analysis->options->volume, row_of(m, configs),
                         row_of(m, configs + 1), ny);
        }
    }
    correlator_add(&m->matrix.pairs[pair_of(a, b)], channel->loop_sign, samples_in_rows(m), 1,
                   &m->analysis->estimate);
}

static const Series *connected_part(const MesonMatrices *m, const MesonChannel *channel, int pair) {
    return channel->gamma ? find_series(m, "gevp_%s_%d_%d", channel->gamma, m->k, pair) : NULL;
}

static int count_quark_operators(const MesonMatrices *m, const MesonChannel *channel) {
    int count = 0;
    while (connected_part(m, channel, pair_of(count, count)) &&
           (channel->loop_sign == 0 || find_series(m, "slice_%s_0_%d", channel->gamma, count)))
        count++;
    return count;
}

bool meson_matrices_find(MesonMatrices *m, const MesonChannel *channel) {
    const int with_quarks = count_quark_operators(m, channel);
    if (channel->gamma && with_quarks == 0)
        return false;
    m->matrix.size = with_quarks + channel->has_electric_field;
    for (int a = 0; a < m->matrix.size; a++)
        for (int b = 0; b <= a; b++) {
            Correlator *c = &m->matrix.pairs[pair_of(a, b)];
            correlator_clear(c, m->model->configs);
            if (a < with_quarks)
                correlator_add(c, 1, series_samples(connected_part(m, channel, pair_of(a, b))), 1,
                               &m->analysis->estimate);
            if (channel->loop_sign != 0)
                add_disconnected(m, channel, a, b);
            for (int t = 0; channel->is_controlled && t <= c->ny / 2; t++)
                controls_apply(&m->controls, &c->at[t]);
        }
    return true;
}
