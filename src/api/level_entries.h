// The prolongations and coarse operators of a hierarchy that has been set up, entry by entry.
// Unknowns are numbered [spin][mode][y][x] through all ranks. The modes beyond the test vectors,
// which the levels carry as zeros, are left out. All functions are collective.
#ifndef SCHWINGER_API_LEVEL_ENTRIES_H
#define SCHWINGER_API_LEVEL_ENTRIES_H

#include "api/entries.h"
#include "inverter/hierarchy.h"

typedef struct {
    int modes;
    int size[2];
    int origin[2]; // of this rank's sites
} LevelShape;

LevelShape level_shape(const Hierarchy *hierarchy, int level);

// These two give the entries of this rank's rows that are not zero. The first is P from level + 1
// to this level. The second is for a level below the lattice, at the present mass. Where that has
// fewer than 3 sites in a direction, several of its entries are in one place.
void list_prolongation(const Hierarchy *hierarchy, int level, Entries *entries);
void list_coarse_operator(const Hierarchy *hierarchy, int level, Form form, Entries *entries);

#endif
