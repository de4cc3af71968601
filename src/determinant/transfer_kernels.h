// The marches of transfer.h.
#ifndef SCHWINGER_DETERMINANT_TRANSFER_KERNELS_H
#define SCHWINGER_DETERMINANT_TRANSFER_KERNELS_H

#include "determinant/front_kernels.h"
#include "dirac/array_dirac.h"

// With T the shift by one site, A = (1 - rho T) (1 - rho T^H) / (2 rho) on every slice.
typedef struct {
    int width;            // nx
    double diagonal;      // m0 + 2
    double *powers;       // of rho, from 0 to nx
    double twist;         // 0 if there is none
    const double *clover; // [t][x], or NULL
    Complex *links;       // [t][x], from t to t + 1
    Complex *wraps;       // [t], the link from x = nx - 1 to 0
} Slices;

// Derivatives by the angles of those links, by the clover term and by the mass.
typedef struct {
    double *links, *wraps, *clover;
    double mass;
} SliceSlopes;

// Step 2 t leads through the slice t, and step 2 t + 1 over its links to the next. The section p
// lies before the step p. It holds 2 nx solutions, each as (U^* u_{t-1}, d_t) if p = 2 t, and as
// (u_t, U d_{t+1}) if p = 2 t + 1.
typedef struct {
    int first, last;  // sections; the march goes backward if last < first
    double *sections; // room for all from the first to the last
    Complex *block;   // the march's 2 nx by 2 nx entries of M, by rows
    int stride;       // of M
} March;

// In doubles. Each row has a border in x, and its columns are padded for any instruction set.
static inline size_t section_size(int width) {
    return 4 * (size_t)(width + 2) * round_up(2 * (size_t)width, 8);
}

typedef struct {
    // Starts from the identity. Adds the last section to the block, or subtracts it if the march
    // goes backward.
    void (*march)(const Slices *slices, const March *march);
    // The block now holds the derivatives of log det M by its entries. Adds those of log |det M| by
    // the steps of this march. `work` has room for two sections.
    void (*march_back)(const Slices *slices, const March *march, SliceSlopes *slopes, double *work);
} TransferKernels;

DECLARE_KERNELS(TransferKernels, transfer_kernels_double);

#endif
