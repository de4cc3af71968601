// A textbook heatbath on a whole field of angles [mu][y][x]: one link after another, with the C
// library's functions and Best and Fisher's von Mises sampler. The benchmark's baseline.
#ifndef SCHWINGER_ORACLE_PLAIN_HEATBATH_H
#define SCHWINGER_ORACLE_PLAIN_HEATBATH_H

#include <stdint.h>

// `random_state` is any number at first, and is carried from sweep to sweep.
void plain_heatbath_sweep(double *angles, int nx, int ny, double beta, uint64_t *random_state);

#endif
