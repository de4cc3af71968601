// A second layout of half spinors, for a small lattice on one rank, whose rows are too short to
// fill the SIMD lanes. The lattice is cut into CHUNK equal sub-blocks, and a chunk holds the same
// site of each. There is no padding, and the neighbours of a chunk's sites form another chunk. Its
// lanes are in the same order, unless the step leaves the sub-block.
//
// Each bit of a lane's number stands for one halving of the lattice, the lowest bit for the first.
// So the lanes of a SIMD vector of any width have their neighbours in one SIMD vector too.
#ifndef SCHWINGER_LATTICE_SUB_BLOCKS_H
#define SCHWINGER_LATTICE_SUB_BLOCKS_H

#include "base/isa.h"
#include "base/memory.h"
#include "lattice/directions.h"

#include <stdint.h>

// Lane i has its neighbour in the lane lanes[shift][i] of this chunk. A shift of 0 moves no lane.
typedef struct {
    int32_t chunk, shift;
} NeighbourChunk;

typedef struct {
    NeighbourChunk neighbour[2][2]; // [direction][side]
    int32_t place[CHUNK];           // of each site's real part, within a spin of a whole spinor
} SiteChunk;

typedef struct {
    int16_t x, y;
} SubBlockSite;

typedef struct {
    _Alignas(CACHE_LINE) int32_t lanes[CHUNK][CHUNK];
    SiteChunk *chunks[2];   // [parity][chunk]
    SubBlockSite *sites[2]; // [parity][entry]
    size_t chunk_count;     // of one parity
} SubBlocks;

// Whether such a lattice is small, and can be cut into sub-blocks of even extents.
bool sub_blocks_suit(const int size[2]);

// `indices`, as [y][x], has each site's entry in a whole spinor. free() releases the result.
SubBlocks *sub_blocks_create(const int size[2], const size_t *indices, Error *error);

// These copy the sites of one parity from and to one spin of a whole spinor, in double precision.
void sub_blocks_gather(const SubBlocks *blocks, double *half, const double *whole, Parity parity);
void sub_blocks_scatter(const SubBlocks *blocks, double *whole, const double *half, Parity parity);

#endif
