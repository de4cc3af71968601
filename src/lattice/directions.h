// The words for moving on a two-dimensional lattice. The parity of a site is that of x + y.
#ifndef SCHWINGER_LATTICE_DIRECTIONS_H
#define SCHWINGER_LATTICE_DIRECTIONS_H

enum { X, Y };
typedef enum { BACKWARD, FORWARD } Side;
typedef enum { EVEN, ODD } Parity;

#endif
