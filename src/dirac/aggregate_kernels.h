// The SIMD loops that make and apply the prolongation P, one aggregate at a time.
#ifndef SCHWINGER_DIRAC_AGGREGATE_KERNELS_H
#define SCHWINGER_DIRAC_AGGREGATE_KERNELS_H

#include "dirac/aggregates.h"

// The rows of P on the first `sites` places of an aggregate.
typedef struct {
    PackedEntry *p;
    const size_t *positions;
    int sites, components;
    size_t coarse_index;
} AggregateRows;

// A site of the finer level, as the Galerkin product sees it.
typedef struct {
    const PackedEntry *p[COUPLINGS]; // on the site that each coupling reads
    bool crosses[OWN_SITE];          // that site is in another aggregate
    // On the lattice there are `couplings`, and on a coarse level `matrices`.
    SiteCouplings couplings;
    const PackedEntry *matrices;
} FineSite;

// A coarse site's matrices before they are packed. Each column is a chunk.
typedef struct {
    _Alignas(CACHE_LINE) float at[COUPLINGS][CHUNK][2 * CHUNK];
} CoarseMatrices;

typedef void TransferKernel(const AggregateRows *rows, const Vector *fine, const Vector *coarse);

typedef struct {
    TransferKernel *restrict_to, *prolong_add;
    // See aggregates_orthonormalize.
    void (*orthonormalize)(const AggregateRows *rows, int spin, const Vector *modes,
                           const Vector *images);
    // Adds the site's rows of P^H times its rows of A P.
    void (*project_site)(CoarseMatrices *sum, const FineSite *site);
    void (*pack_matrices)(PackedEntry *packed, const CoarseMatrices *matrices);
} AggregateKernels;

DECLARE_KERNELS(AggregateKernels, aggregate_kernels_single);

static inline const AggregateKernels *aggregate_kernels(const Aggregates *aggregates) {
    static const AggregateKernels *const table[ISA_COUNT] = KERNEL_TABLE(aggregate_kernels_single);
    return table[aggregates->lattice->isa];
}

#endif
