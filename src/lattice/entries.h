// Reads the entries of an operator by applying it, so that an action need not state them a second
// time.
//
// The sites are coloured so that no row of the operator reaches two sites of one colour. Its
// product with ones on all sites of a colour then holds single entries, and no sums of them.
#ifndef SCHWINGER_LATTICE_ENTRIES_H
#define SCHWINGER_LATTICE_ENTRIES_H

#include "lattice/spinor.h"
#include "linalg/operator.h"

// The most steps between two sites that an operator couples.
typedef enum { ONE_STEP = 1, TWO_STEPS, ALL_SITES } Reach;

typedef struct {
    Operator *a; // on vectors that lattice/spinor.h can read by site
    const Lattice *lattice;
    int components; // on each site
    Reach reach;
    bool is_on_even_sites;
} LatticeOperator;

// A site of this rank, and another that its rows may reach.
typedef struct {
    int64_t site, other; // as y * nx + x on the whole lattice
    size_t local_site;   // the same within this rank's rectangle
    int step[2];         // from the site to the other, unless the operator reaches all sites
    size_t offset[2];    // of the site's components, in doubles from the start of a vector
} SitePair;

typedef struct {
    LatticeOperator op;
    int64_t colours;
    Vector *vectors; // the ones, and their product
    SitePair *pairs; // in order of the colour of the other site
    size_t *starts;  // of the groups of pairs
} EntryReader;

// Collective, and safe in a dry run. The reader is an owner (base/owner.h).
EntryReader *entry_reader_create(LatticeOperator op, Error *error);

// Collective. Reads the columns of one component on all sites of a colour. Returns the `count`
// pairs of sites that have entries in them, which pair_entry gives until the next call.
const SitePair *entry_reader_read(EntryReader *reader, int64_t colour, int column, size_t *count);

static inline Complex pair_entry(const EntryReader *reader, const SitePair *pair, int row) {
    const double *entry = (const double *)reader->vectors[1].block[0] + pair->offset[row];
    return CMPLX(entry[0], entry[CHUNK]);
}

#endif
