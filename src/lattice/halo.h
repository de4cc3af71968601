// Exchange of faces with the neighbouring ranks, in two halves so that work can go on in between.
// The owner packs `outgoing` and reads `incoming`; what the bytes mean is its own business.
#ifndef SCHWINGER_LATTICE_HALO_H
#define SCHWINGER_LATTICE_HALO_H

#include "lattice/lattice.h"

typedef struct {
    const RankGrid *grid;
    // [direction][side]: this rank's face on that side, and the face that it touches.
    void *outgoing[2][2], *incoming[2][2];
    MPI_Request requests[8];
    int pending;
} Halo;

// Collective. `capacity` is the most bytes in a face across each direction. free() releases it.
Halo *halo_create(const RankGrid *grid, const size_t capacity[2], Error *error);

// A buffer as a vector with the blocks of `in`, each of `bytes` bytes.
Vector face_vector(void *buffer, Vector in, size_t bytes);

// Starts the exchange of both faces across one direction.
void halo_start(Halo *halo, int mu, size_t bytes);
// Waits for all that was started.
void halo_finish(Halo *halo);

#endif
