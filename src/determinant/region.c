#include "determinant/region.h"

#include <string.h>

// In a smaller front, the pieces would be too narrow to be worth telling apart.
enum { FEWEST_PIVOTS_FOR_PIECES = 8 };

// Of the first half, in the direction of the cut.
static int first_extent(const Region *r) {
    return (r->extent[r->cut] + 2) / 4 * 2;
}

// Each half has one side of the region to itself, and shares two.
static void set_pieces(Region *r) {
    Front *f = &r->front;
    f->first_rows = f->rows;
    f->pieces[BACKWARD][0] = (Piece){f->pivots, f->columns - f->pivots};
    if (f->pivots < FEWEST_PIVOTS_FOR_PIECES)
        return;
    const int across = 1 - r->cut;
    const int first =
        r->outgoing[2 * across + FORWARD] > 0 ? 2 * r->system->rank * first_extent(r) : 0;
    f->first_rows = 2 * r->system->rank * r->extent[across] + first;
    for (int side = BACKWARD; side <= FORWARD; side++) {
        const int own = 2 * r->cut + side;
        const int shared = 2 * across + side;
        f->pieces[side][0] = (Piece){r->start[own], 2 * r->outgoing[own]};
        f->pieces[BACKWARD][1 + side] = (Piece){r->start[shared], first};
        f->pieces[FORWARD][1 + side] =
            (Piece){r->start[shared] + first, 2 * r->outgoing[shared] - first};
    }
}

static Region region_of(const SystemShape *system, const int origin[2], const int extent[2],
                        Complex *room) {
    Region r = {system, {origin[X], origin[Y]}, {extent[X], extent[Y]}, .front.entries = room};
    const int longer = extent[X] > extent[Y] ? X : Y;
    Front *f = &r.front;
    if (extent[longer] == LEAF_EXTENT) {
        r.cut = -1;
    } else {
        r.cut = longer;
        f->pivots =
            (extent[longer] == system->size[longer] ? 4 : 2) * system->rank * extent[1 - longer];
    }
    f->rows = f->columns = f->pivots;
    for (int s = 0; s < SIDES; s++) {
        const int mu = s / 2;
        r.outgoing[s] = extent[mu] == system->size[mu] ? 0 : system->rank * extent[1 - mu];
        r.start[s] = f->columns;
        f->rows += r.outgoing[s];
        f->columns += 2 * r.outgoing[s];
    }
    // An odd number of cache lines spreads the rows over the whole cache.
    f->stride = f->columns | PANEL;
    set_pieces(&r);
    return r;
}

Region whole_region(const SystemShape *system) {
    return region_of(system, (const int[]){0, 0}, system->size, NULL);
}

Region half_of(const Region *r, Side half) {
    int origin[2] = {r->origin[X], r->origin[Y]};
    int extent[2] = {r->extent[X], r->extent[Y]};
    const int first = first_extent(r);
    origin[r->cut] += half == FORWARD ? first : 0;
    extent[r->cut] = half == FORWARD ? extent[r->cut] - first : first;
    return region_of(r->system, origin, extent,
                     r->front.entries ? r->front.entries + front_size(r) : NULL);
}

int column_of_side(const Region *r, const Region *part, Side half, int s) {
    if (s / 2 != r->cut)
        return r->start[s] + (half == FORWARD ? 2 * (r->outgoing[s] - part->outgoing[s]) : 0);
    if (s % 2 != (int)half)
        return 0; // the cut between the halves
    // They may meet a second time, round the lattice.
    return r->outgoing[s] > 0 ? r->start[s] : r->front.pivots / 2;
}

void copy_half(const Region *r, const Region *part, Side half, Copy copy) {
    const int rows = part->front.rows - part->front.pivots;
    const int first_row = half == BACKWARD ? 0 : r->front.rows - rows;
    int columns[SIDES];
    for (int s = 0; s < SIDES; s++)
        columns[s] = column_of_side(r, part, half, s);
    for (int i = 0; i < rows; i++) {
        Complex *whole = front_row(&r->front, first_row + i);
        if (copy == INTO_WHOLE)
            memset(whole, 0, (size_t)r->front.columns * sizeof(Complex));
        for (int s = 0; s < SIDES; s++) {
            Complex *there = whole + columns[s];
            Complex *here = front_row(&part->front, part->front.pivots + i) + part->start[s];
            memcpy(copy == INTO_WHOLE ? there : here, copy == INTO_WHOLE ? here : there,
                   2 * (size_t)part->outgoing[s] * sizeof(Complex));
        }
    }
}

// Each equation that a half leaves is paired with one of its outgoing unknowns, in order. Those of
// the two halves alternate in the columns of a cut, which changes the determinant's sign if each
// has 2, 6, 10, ... of them. Two cuts cancel. All other reordering moves blocks of even length.
bool is_joining_odd(const Region *r) {
    return !is_leaf(r) && r->outgoing[2 * r->cut + FORWARD] > 0 && r->front.pivots % 8 == 4;
}
