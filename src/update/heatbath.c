#include "update/heatbath.h"

#include "base/threads.h"
#include "gauge/gauge_kernels.h"
#include "update/flux_step.h"
#include "update/updater.h"

// Links of one direction on sites of one parity share no plaquette, so they are drawn together.
typedef struct {
    Gauge *gauge;
    int mu;
    Parity parity;
    double beta;
    RandomStream stream;
} QuarterSweep;

typedef struct {
    Batch staple[2];
    uint64_t link[BATCH];
    double *angle[BATCH];
    int count;
} LinkBatch;

// Appends `count` links of row y, from x on in steps of two.
static void gather_links(LinkBatch *batch, const QuarterSweep *quarter, int x, int y, int count) {
    const Lattice *lattice = quarter->gauge->lattice;
    const ptrdiff_t stride[2] = {1, lattice->local[X] + 2};
    const ptrdiff_t mu = stride[quarter->mu];
    const ptrdiff_t nu = stride[1 - quarter->mu];
    double *along = gauge_row(quarter->gauge, quarter->mu, y) + x;
    const double *across = gauge_row(quarter->gauge, 1 - quarter->mu, y) + x;
    const uint64_t first_link = global_index(lattice, quarter->mu, x, y);
    double *restrict ahead = batch->staple[0].at + batch->count;
    double *restrict behind = batch->staple[1].at + batch->count;
    uint64_t *restrict link = batch->link + batch->count;
    double **restrict angle = batch->angle + batch->count;
    for (ptrdiff_t i = 0; i < count; i++) {
        const ptrdiff_t n = 2 * i;
        ahead[i] = across[n + mu] - along[n + nu] - across[n];
        behind[i] = across[n - nu] - along[n - nu] - across[n + mu - nu];
        link[i] = first_link + (uint64_t)n;
        angle[i] = along + n;
    }
    batch->count += count;
}

static void draw_links(LinkBatch *batch, const QuarterSweep *quarter) {
    Batch angles;
    gauge_kernels_for(quarter->gauge->lattice->isa)
        ->heatbath(&angles, batch->staple, batch->link, batch->count, quarter->beta,
                   quarter->stream);
    for (int i = 0; i < batch->count; i++)
        *batch->angle[i] = angles.at[i];
    batch->count = 0;
}

static void update_rows(const void *context, size_t begin, size_t end, double *sums) {
    (void)sums;
    const QuarterSweep *quarter = context;
    const Lattice *lattice = quarter->gauge->lattice;
    LinkBatch batch = {0};
    for (int y = (int)begin; y < (int)end; y++)
        for (int x = site_parity(lattice, 0, y) != quarter->parity; x < lattice->local[X];) {
            const int count = MINIMUM(BATCH - batch.count, (lattice->local[X] - x + 1) / 2);
            gather_links(&batch, quarter, x, y, count);
            x += 2 * count;
            if (batch.count == BATCH)
                draw_links(&batch, quarter);
        }
    draw_links(&batch, quarter);
}

void heatbath_sweep(Gauge *gauge, double beta, uint64_t seed, uint32_t sweep) {
    const int *local = gauge->lattice->local;
    const RandomStream stream = {.seed = seed, .purpose = RANDOM_HEATBATH, .step = sweep};
    for (int mu = X; mu <= Y; mu++)
        for (Parity parity = EVEN; parity <= ODD; parity++) {
            const QuarterSweep quarter = {gauge, mu, parity, beta, stream};
            threads_run(update_rows, &quarter, (size_t)local[Y], (size_t)(2 * BATCH / local[X]), 0,
                        NULL);
            gauge_update_halo(gauge, mu);
        }
}

// Without a thermalisation, the user wants to see the chain leave its start.
static bool draws_start(const UpdateOptions *options) {
    return options->winding && options->hmc.starts_afresh && options->hmc.thermalize > 0;
}

static void *create(const Lattice *lattice, const UpdateOptions *options, Error *error) {
    return draws_start(options) ? compact_draw.create(lattice, options, error) : NULL;
}

static bool take_step(void *workspace, const UpdateOptions *options, Gauge *gauge,
                      UpdateStep *step) {
    if (step->number == 1 && draws_start(options) &&
        !draw_chain_start(workspace, options->beta, options->seed, gauge, step->stop))
        return false;
    if (options->winding)
        flux_step(gauge, options->beta, options->seed, step->number);
    heatbath_sweep(gauge, options->beta, options->seed, step->number);
    return true;
}

const UpdateMethod heatbath_update = {true, create, take_step, NULL};
