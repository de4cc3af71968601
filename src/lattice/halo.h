// Exchange of faces with the neighbouring ranks, split into a start and a finish so that work can
// go on in between.
// The owner packs `outgoing` and reads `incoming`; the halo does not interpret the bytes.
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

// Views a face's buffer as a vector that has the same blocks as `in`, each `bytes` long.
Vector face_vector(void *buffer, Vector in, size_t bytes);

// Starts the exchange of both faces across one direction.
void halo_start(Halo *halo, int mu, size_t bytes);
// Waits for all exchanges that were started.
void halo_finish(Halo *halo);

#endif
