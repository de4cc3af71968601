#include "hmc/integrator.h"

#include "base/ranks.h"
#include "base/threads.h"

#include <math.h>
#include <string.h>

enum { THREAD_GRAIN = 8192 }; // links below which another thread does not pay

// Omelyan's weight makes the error of a second-order step least. With a weight of 1/4, a step is
// two steps of the leapfrog.
static const Scheme schemes[] = {{"force-gradient", 4, 1.0 / 6, 1.0 / 24},
                                 {"omelyan", 2, 0.1931833275037836, 0},
                                 {"leapfrog", 2, 0.25, 0}};

const Scheme *scheme_at(int place) {
    return place < COUNT_OF(schemes) ? &schemes[place] : NULL;
}

const char *scheme_name(int place) {
    return scheme_at(place) ? scheme_at(place)->name : NULL;
}

bool integrator_start(Integrator *integrator, void *owner, const Lattice *lattice, Error *error) {
    *integrator = (Integrator){.momenta = link_values_create(owner, lattice, error)};
    integrator->derivative = link_values_create(owner, lattice, error);
    integrator->undisplaced = owner_adopt(owner, gauge_create(lattice, error), error);
    return !error->failed;
}

static size_t link_count(const Integrator *integrator) {
    return 2 * lattice_local_volume(integrator->undisplaced->lattice);
}

void integrator_draw_momenta(Integrator *integrator, RandomStream stream) {
    const Lattice *lattice = integrator->undisplaced->lattice;
    double *in_x = integrator->momenta;
    double *in_y = in_x + lattice_local_volume(lattice);
    for (int y = 0; y < lattice->local[Y]; y++)
        for (int x = 0; x < lattice->local[X]; x++) {
            const NormalPair p = random_normals(stream, global_index(lattice, 0, x, y));
            *in_x++ = p.first;
            *in_y++ = p.second;
        }
}

static double sum_of_squares(const Integrator *integrator, const double *values) {
    const size_t count = link_count(integrator);
    double sum = 0;
    for (size_t i = 0; i < count; i++)
        sum += values[i] * values[i];
    sum_over_ranks(integrator->undisplaced->lattice->grid.comm, &sum, 1);
    return sum;
}

double integrator_kinetic_energy(const Integrator *integrator) {
    return sum_of_squares(integrator, integrator->momenta) / 2;
}

// Kicks commute, so they wait until the angles are about to move. Two kicks at the same angles then
// cost one force.
typedef struct {
    Integrator *integrator;
    const Integration *how;
    Terms terms;
    MovingField *field;
    StopPoll *stop;
    double kicks[SCALE_COUNT]; // that are waiting
    double displacements[SCALE_COUNT];
    bool has_failed;
} Motion;

// Of the terms on the scales from `first` up to `end`.
static void find_derivative(Motion *m, TimeScale first, TimeScale end) {
    memset(m->integrator->derivative, 0, link_count(m->integrator) * sizeof(double));
    for (int i = 0; i < m->terms.count && !m->has_failed; i++) {
        Term *term = m->terms.at[i];
        if (term->scale >= first && term->scale < end)
            m->has_failed = !term->add_derivative(term, m->field, m->integrator->derivative);
    }
}

typedef struct {
    const Integrator *integrator;
    double time;
} Kick;

static void kick_links(const void *context, size_t begin, size_t end, double *sums) {
    (void)sums;
    const Kick kick = *(const Kick *)context;
    double *restrict momenta = kick.integrator->momenta;
    const double *restrict derivative = kick.integrator->derivative;
    for (size_t i = begin; i < end; i++)
        momenta[i] -= kick.time * derivative[i];
}

static void kick(const Motion *m, double time) {
    threads_run(kick_links, &(Kick){m->integrator, time}, link_count(m->integrator), THREAD_GRAIN,
                0, NULL);
}

static void move(Motion *m, double weight, const double *direction) {
    gauge_move(m->field->gauge, weight, direction);
    m->field->version++;
}

// The next scale that has steps of its own, or SCALE_COUNT.
static TimeScale next_scale(const Motion *m, TimeScale scale) {
    do
        scale++;
    while (scale < SCALE_COUNT && m->how->steps[scale] == 0);
    return scale;
}

// The finest scale goes first. Only the coarsest that waits can be displaced, so the others find
// the operator still loaded with the present angles.
static void make_kicks(Motion *m) {
    for (int scale = SCALE_COUNT - 1; scale >= 0; scale--) {
        if (m->kicks[scale] == 0)
            continue;
        find_derivative(m, scale, next_scale(m, scale));
        if (m->displacements[scale] != 0 && !m->has_failed) {
            gauge_copy(m->integrator->undisplaced, m->field->gauge);
            move(m, -m->displacements[scale], m->integrator->derivative);
            find_derivative(m, scale, next_scale(m, scale));
            gauge_copy(m->field->gauge, m->integrator->undisplaced);
            m->field->version++;
        }
        kick(m, m->kicks[scale]);
        m->kicks[scale] = m->displacements[scale] = 0;
    }
}

static void drift(Motion *m, TimeScale scale, double time) { // NOLINT(misc-no-recursion)
    if (scale == SCALE_COUNT) {
        make_kicks(m);
        move(m, time, m->integrator->momenta);
        m->has_failed |= stop_poll(m->stop);
        return;
    }
    const Scheme *scheme = m->how->scheme;
    const double h = time / m->how->steps[scale];
    for (int step = 0; step < m->how->steps[scale] && !m->has_failed; step++) {
        m->kicks[scale] += scheme->outer * h;
        drift(m, next_scale(m, scale), h / 2);
        m->kicks[scale] += (1 - 2 * scheme->outer) * h;
        m->displacements[scale] = scheme->displacement * h * h;
        drift(m, next_scale(m, scale), h / 2);
        m->kicks[scale] += scheme->outer * h;
    }
}

// The last kicks are made scale by scale, also where scales share their steps, to measure each
// force.
static void make_last_kicks(Motion *m) {
    const double links = 2 * (double)lattice_volume(m->field->gauge->lattice);
    double time = 0;
    for (TimeScale scale = 0; scale < SCALE_COUNT; scale++) {
        if (m->how->steps[scale] > 0)
            time = m->kicks[scale];
        find_derivative(m, scale, scale + 1);
        kick(m, time);
        m->integrator->forces[scale] =
            sqrt(sum_of_squares(m->integrator, m->integrator->derivative) / links);
    }
}

bool integrate(Integrator *integrator, const Integration *how, Terms terms, MovingField *field,
               StopPoll *stop) {
    Motion motion = {integrator, how, terms, field, .stop = stop};
    drift(&motion, SCALE_LIGHT, how->length);
    make_last_kicks(&motion);
    return !motion.has_failed;
}
