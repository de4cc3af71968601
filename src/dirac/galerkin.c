// The Galerkin operator P^H A P, site by site. A coupling of A that stays within an aggregate adds
// to that aggregate's own matrix, and one that crosses a face adds to the matrix for that side.
#include "dirac/aggregate_kernels.h"

#include <math.h>
#include <string.h>

static const PackedEntry *rows_at(const Aggregates *aggregates, const Aggregate *a,
                                  const int site[2]) {
    return aggregates->p + place_of(aggregates, a, site[X], site[Y]) * site_entries(aggregates);
}

// Returns its size in bytes.
static size_t pack_face(const Aggregates *aggregates, int mu, Side side) {
    const int nu = 1 - mu;
    const size_t entries = site_entries(aggregates);
    PackedEntry *face = aggregates->halo->outgoing[mu][side];
    int at[2];
    int site[2];
    at[mu] = side == FORWARD ? aggregates->coarse->sites[mu] - 1 : 0;
    site[mu] = side == FORWARD ? aggregates->sites[mu] - 1 : 0;
    for (at[nu] = 0; at[nu] < aggregates->coarse->sites[nu]; at[nu]++) {
        const Aggregate a = aggregate_at(aggregates, at[X], at[Y]);
        for (site[nu] = a.first[nu]; site[nu] < a.first[nu] + a.extent[nu]; site[nu]++)
            memcpy(face + (size_t)site[nu] * entries, rows_at(aggregates, &a, site),
                   entries * sizeof *face);
    }
    return (size_t)aggregates->sites[nu] * entries * sizeof *face;
}

// Finds the rows of P that a coupling of the site (x, y) reads. `around` has the aggregate that
// each coupling leads to on this rank.
static void find_neighbour(const Aggregates *aggregates, const Aggregate around[COUPLINGS], int x,
                           int y, int coupling, FineSite *site) {
    const Aggregate *own = &around[OWN_SITE];
    const int mu = coupling / 2;
    const int side = coupling % 2;
    int at[2] = {x, y};
    at[mu] += side == FORWARD ? 1 : -1;
    site->crosses[coupling] = at[mu] < own->first[mu] || at[mu] == own->first[mu] + own->extent[mu];
    if (at[mu] >= 0 && at[mu] < aggregates->sites[mu]) {
        site->p[coupling] =
            rows_at(aggregates, site->crosses[coupling] ? &around[coupling] : own, at);
        return;
    }
    const Halo *halo = aggregates->halo;
    const PackedEntry *face =
        halo->grid->shape[mu] > 1 ? halo->incoming[mu][side] : halo->outgoing[mu][!side];
    site->p[coupling] = face + (size_t)at[1 - mu] * site_entries(aggregates);
}

static void project_aggregate(const Aggregates *aggregates, int coarse_x, int coarse_y,
                              const void *context) {
    (void)context;
    const AggregateKernels *kernels = aggregate_kernels(aggregates);
    const Dirac *dirac = aggregates->coarse->dirac;
    const Aggregate a = aggregate_at(aggregates, coarse_x, coarse_y);
    const Aggregate around[COUPLINGS] = {
        aggregate_at(aggregates, MAXIMUM(coarse_x - 1, 0), coarse_y),
        aggregate_at(aggregates, coarse_x + 1, coarse_y),
        aggregate_at(aggregates, coarse_x, MAXIMUM(coarse_y - 1, 0)),
        aggregate_at(aggregates, coarse_x, coarse_y + 1), a};
    CoarseMatrices sum = {0};
    FineSite site = {0};
    for (int y = a.first[Y]; y < a.first[Y] + a.extent[Y]; y++)
        for (int x = a.first[X]; x < a.first[X] + a.extent[X]; x++) {
            if (aggregates->fine)
                site.matrices = coarse_matrix(aggregates->fine, x, y, 0);
            else
                dirac->action->couplings(dirac, x, y, &site.couplings);
            site.p[OWN_SITE] = rows_at(aggregates, &a, (int[]){x, y});
            for (int coupling = 0; coupling < OWN_SITE; coupling++)
                find_neighbour(aggregates, around, x, y, coupling, &site);
            kernels->project_site(&sum, &site);
        }
    kernels->pack_matrices(coarse_matrix(aggregates->coarse, coarse_x, coarse_y, 0), &sum);
}

void aggregates_project(const Aggregates *aggregates) {
    for (int mu = X; mu <= Y; mu++) {
        pack_face(aggregates, mu, BACKWARD);
        const size_t bytes = pack_face(aggregates, mu, FORWARD);
        if (aggregates->halo->grid->shape[mu] > 1)
            halo_start(aggregates->halo, mu, bytes);
    }
    halo_finish(aggregates->halo);
    for_each_aggregate(aggregates, project_aggregate, NULL);
    aggregates->coarse->inverted_at = NAN;
}
