// On a torus the plaquette angles are independent, except that their sum is a multiple of 2 pi. So
// all but the last are drawn freely. The last is minus their sum, and the draw is accepted with the
// probability exp(beta (cos p - 1)) of that plaquette. Links with these plaquettes are then:
//
//   theta_y(x, y)      = the sum of the plaquettes of row y to the left of x,
//   theta_x(nx - 1, y) = minus the sum of the plaquettes of all rows below y,
//
// with all other theta_x zero. Random Polyakov loops and a random gauge transformation follow.
//
// Angles are held as 64-bit fractions of a full turn, whose sums are exact in any order.
#include "update/updater.h"

#include "base/threads.h"
#include "gauge/gauge_kernels.h"

#include <limits.h>
#include <math.h>
#include <string.h>

typedef uint64_t Turn;

// A random number's index has the site in its lowest bits, and the attempt's number above them.
enum { SITE_BITS = 36 };

typedef struct {
    const Lattice *lattice;
    double beta;
    RandomStream stream;
    uint64_t attempt;
    Turn *plaquettes; // [y][x]
} Draw;

static Turn turn_of(double angle) {
    return (Turn)(int64_t)(angle * (0x1p62 / M_PI)) << 1;
}

static double angle_of(Turn turn) {
    return (double)(int64_t)turn * (M_PI / 0x1p63);
}

// The heatbath draws a link between two staples of angle 0 with the weight exp(2 beta cos theta).
// So with beta / 2 it draws a free plaquette.
static void draw_batches(const void *context, size_t begin, size_t end, double *sums) {
    (void)sums;
    const Draw *draw = context;
    const Lattice *lattice = draw->lattice;
    const Batch staples[2] = {{{0}}};
    for (size_t first = begin * BATCH; first < end * BATCH; first += BATCH) {
        const int count = (int)MINIMUM(BATCH, lattice_local_volume(lattice) - first);
        uint64_t indices[BATCH] = {0};
        int x = (int)(first % (size_t)lattice->local[X]);
        int y = (int)(first / (size_t)lattice->local[X]);
        for (int i = 0; i < count; i++) {
            indices[i] = draw->attempt << SITE_BITS | global_index(lattice, 0, x, y);
            y += ++x == lattice->local[X];
            x *= x != lattice->local[X];
        }
        Batch angles;
        gauge_kernels_for(lattice->isa)
            ->heatbath(&angles, staples, indices, count, draw->beta / 2, draw->stream);
        for (int i = 0; i < count; i++)
            draw->plaquettes[first + (size_t)i] = turn_of(angles.at[i]);
    }
}

static double uniform_for(const Draw *draw, RandomPurpose purpose, uint64_t index) {
    return random_uniforms((RandomStream){draw->stream.seed, purpose, draw->stream.step, 0}, index)
        .first;
}

static bool is_last(const Lattice *lattice, int mu, int local) {
    return lattice->origin[mu] + local == lattice->size[mu] - 1;
}

// No link needs the last plaquette, so it is left at 0.
static bool try_plaquettes(Draw *draw) {
    const Lattice *lattice = draw->lattice;
    const size_t volume = lattice_local_volume(lattice);
    threads_run(draw_batches, draw, (volume + BATCH - 1) / BATCH, 2, 0, NULL);
    if (is_last(lattice, X, lattice->local[X] - 1) && is_last(lattice, Y, lattice->local[Y] - 1))
        draw->plaquettes[volume - 1] = 0;
    Turn sum = 0;
    for (size_t i = 0; i < volume; i++)
        sum += draw->plaquettes[i];
    sum_integers_over_ranks(lattice->grid.comm, &sum, 1);
    return all_agree(lattice->grid.comm, uniform_for(draw, RANDOM_ACCEPTANCE, draw->attempt) <
                                             exp(draw->beta * (cos(angle_of(sum)) - 1)));
}

// A uniform angle. An index below the volume gives the gauge transformation at that global site,
// and the next two give the Polyakov loops in x and y.
static Turn random_turn(const Draw *draw, uint64_t index) {
    return (Turn)(uniform_for(draw, RANDOM_GAUGE_PHASE, index) * 0x1p53) << 11;
}

static Turn phase_at(const Draw *draw, int x, int y) {
    const int *size = draw->lattice->size;
    const int *origin = draw->lattice->origin;
    return random_turn(draw, (uint64_t)((origin[Y] + y) % size[Y]) * (uint64_t)size[X] +
                                 (uint64_t)((origin[X] + x) % size[X]));
}

// `parts` has the sum of the plaquettes in each rank's part of each row, as [global y][column of
// ranks]. `column` is this rank's. `phases` is workspace for a local row and one more site.
static void build_links(Gauge *gauge, const Draw *draw, const Turn *parts, int column,
                        Turn *phases) {
    const Lattice *lattice = draw->lattice;
    const int columns = lattice->grid.shape[X];
    const Turn loops[2] = {random_turn(draw, (uint64_t)lattice_volume(lattice)),
                           random_turn(draw, (uint64_t)lattice_volume(lattice) + 1)};
    Turn rows_before = 0;
    for (ptrdiff_t i = 0; i < (ptrdiff_t)lattice->origin[Y] * columns; i++)
        rows_before += *parts++;
    for (int x = 0; x < lattice->local[X]; x++)
        phases[x] = phase_at(draw, x, 0);
    const Turn *plaquette = draw->plaquettes;
    for (int y = 0; y < lattice->local[Y]; y++) {
        const Turn closing = loops[X] - rows_before;
        Turn sum = is_last(lattice, Y, y) ? loops[Y] : 0;
        for (int c = 0; c < columns; c++, rows_before += *parts++)
            sum += c < column ? *parts : 0;
        phases[lattice->local[X]] = phase_at(draw, lattice->local[X], y);
        for (int x = 0; x < lattice->local[X]; x++, sum += *plaquette++) {
            const Turn above = phase_at(draw, x, y + 1);
            gauge_row(gauge, X, y)[x] =
                angle_of((is_last(lattice, X, x) ? closing : 0) + phases[x] - phases[x + 1]);
            gauge_row(gauge, Y, y)[x] = angle_of(sum + phases[x] - above);
            phases[x] = above;
        }
    }
}

// The sums over each rank's piece of each row.
static size_t part_count_of(const Lattice *lattice) {
    return (size_t)lattice->size[Y] * (size_t)lattice->grid.shape[X];
}

typedef struct {
    Turn *turns; // the plaquettes, the sums of their rows, and a row of phases
} Workspace;

static void *create(const Lattice *lattice, const UpdateOptions *options, Error *error) {
    (void)options;
    if (part_count_of(lattice) > INT_MAX)
        error_set(error, "an exact draw needs ny times the columns of ranks below 2^31; use "
                         "fewer columns in lattice.ranks");
    const size_t count =
        lattice_local_volume(lattice) + part_count_of(lattice) + (size_t)lattice->local[X] + 1;
    Workspace *workspace = owner_create(lattice->grid.comm, sizeof *workspace, error);
    if (!workspace)
        return NULL;
    workspace->turns = owned_field(workspace, count * sizeof(Turn), error);
    return owner_finish(workspace, error);
}

static bool draw_field(void *workspace, const UpdateOptions *options, Gauge *gauge,
                       UpdateStep *step) {
    const Lattice *lattice = gauge->lattice;
    Comm comm = lattice->grid.comm;
    const size_t volume = lattice_local_volume(lattice);
    const size_t columns = (size_t)lattice->grid.shape[X];
    const size_t part_count = part_count_of(lattice);
    Draw draw = {lattice,
                 options->beta,
                 {options->seed, RANDOM_PLAQUETTES, step->number, 0},
                 step->attempts,
                 ((Workspace *)workspace)->turns};
    while (!try_plaquettes(&draw)) {
        step->attempts = ++draw.attempt;
        if (must_stop(step->stop))
            return false;
    }

    const int rank = own_rank(comm);
    const size_t column = (size_t)rank % columns;
    Turn *parts = draw.plaquettes + volume;
    memset(parts, 0, part_count * sizeof *parts);
    const Turn *plaquette = draw.plaquettes;
    for (int y = 0; y < lattice->local[Y]; y++)
        for (int x = 0; x < lattice->local[X]; x++)
            parts[(size_t)(lattice->origin[Y] + y) * columns + column] += *plaquette++;
    sum_integers_over_ranks(comm, parts, (int)part_count);
    build_links(gauge, &draw, parts, (int)column, parts + part_count);
    gauge_update_halo(gauge, X);
    gauge_update_halo(gauge, Y);
    return true;
}

// Independent draws count from 1, so none of them is the same field. A chain does not store the
// failed attempts, so a stop discards them.
bool draw_chain_start(void *workspace, double beta, uint64_t seed, Gauge *gauge, StopCheck stop) {
    return draw_field(workspace, &(UpdateOptions){beta, .seed = seed}, gauge,
                      &(UpdateStep){.number = 0, .stop = keeping_no_work(&stop)});
}

const UpdateMethod compact_draw = {.create = create, .step = draw_field};
