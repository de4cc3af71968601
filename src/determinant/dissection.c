#include "determinant/dissection.h"

#include "determinant/leaf.h"

#include <math.h>
#include <string.h>

// A region, with what is kept of its front. The nodes lie in the order of their elimination, so
// each comes after those of its two halves.
typedef struct {
    Region region;
    FrontFactors factors; // without the inverse, all share one `order` and have nothing else
    Complex *reduced;     // its b_1 in a solve (front_kernels.h)
    bool has_source;      // in that solve; otherwise b_1 is zero, and is not kept
} Node;

struct Dissection {
    const FrontKernels *kernels;
    SystemShape system;
    Node *whole; // the last node
    SiteBasis *bases;
    bool *row_marks;
    Complex *work;
};

// The state of one pass through the regions.
typedef struct {
    const Dissection *dissection;
    const Stencil *stencils;
    SiteInverse *inverse;
    Columns columns;
    StopCheck stop;
    // So far, 1 / det = mantissa * 2^exponent.
    Complex mantissa;
    int64_t exponent;
    double largest_reciprocal; // of a pivot
} Pass;

enum { SITES_BETWEEN_STOP_CHECKS = 64 * 64 };

static size_t node_count(const Region *r) {
    return 2 * ((size_t)r->extent[X] * (size_t)r->extent[Y] / LEAF_EXTENT / LEAF_EXTENT) - 1;
}

static Node *node_of_half(Node *node, int half) {
    Node *second = node - 1;
    return half == FORWARD ? second : second - node_count(&second->region);
}

static void multiply_mantissa(Pass *pass, Complex factor) {
    pass->largest_reciprocal =
        MAXIMUM(pass->largest_reciprocal, fabs(creal(factor)) + fabs(cimag(factor)));
    const Complex z = pass->mantissa * factor;
    const double size = fabs(creal(z)) + fabs(cimag(z));
    pass->mantissa = z;
    if (size < 0x1p-16 || size > 0x1p16) {
        int exponent;
        frexp(size, &exponent);
        pass->mantissa = CMPLX(ldexp(creal(z), -exponent), ldexp(cimag(z), -exponent));
        pass->exponent += exponent;
    }
}

static void clear_front(const Region *r) {
    memset(r->front.entries, 0, front_size(r) * sizeof(Complex));
}

static bool eliminate(Pass *pass, Node *node) {
    const Dissection *dissection = pass->dissection;
    const Region *r = &node->region;
    if (is_leaf(r)) {
        clear_front(r);
        multiply_mantissa(pass, leaf_set_rows(r, pass->stencils, dissection->bases));
        return true;
    }
    for (Side half = BACKWARD; half <= FORWARD; half++) {
        Node *part = node_of_half(node, (int)half);
        if (!eliminate(pass, part))
            return false;
        copy_half(r, &part->region, half, INTO_WHOLE);
    }
    if (r->extent[X] * r->extent[Y] >= SITES_BETWEEN_STOP_CHECKS && must_abandon(pass->stop))
        return false;
    if (dissection->kernels->eliminate(&r->front, node->factors, dissection->row_marks) !=
        is_joining_odd(r))
        pass->mantissa = -pass->mantissa;
    for (int j = 0; j < r->front.pivots; j++)
        multiply_mantissa(pass, front_row(&r->front, j)[j]);
    return true;
}

// Takes the fronts in the reverse order of their elimination.
static void differentiate(const Pass *pass, Node *node) {
    const Dissection *dissection = pass->dissection;
    const Region *r = &node->region;
    if (is_leaf(r)) {
        leaf_read_inverse(r, pass->stencils, dissection->bases, pass->inverse);
        return;
    }
    dissection->kernels->differentiate(&r->front, node->factors, dissection->work);
    for (int half = FORWARD; half >= BACKWARD; half--) {
        Node *part = node_of_half(node, half);
        if (!is_leaf(&part->region))
            clear_front(&part->region);
        copy_half(r, &part->region, (Side)half, INTO_HALF);
        differentiate(pass, part);
    }
}

// The hops are of order 1, so rounding moves a singular value by about epsilon. If its mode is
// spread over n unknowns, a singular value shows as a pivot that is about n times as large.
static bool is_singular(const Pass *pass) {
    const SystemShape *system = &pass->dissection->system;
    const double unknowns = (double)system->components * system->size[X] * system->size[Y];
    return pass->mantissa == 0 || 4 * DBL_EPSILON * unknowns * pass->largest_reciprocal >= 1;
}

bool dissection_eliminate(Dissection *dissection, const Stencil *stencils, StopCheck stop,
                          LogDet *log_det) {
    Pass pass = {dissection, stencils, .stop = stop, .mantissa = 1};
    if (!eliminate(&pass, dissection->whole))
        return false;
    const double phase = 0 - carg(pass.mantissa);
    *log_det = is_singular(&pass)
                   ? (LogDet){-INFINITY, 0}
                   : (LogDet){-log(cabs(pass.mantissa)) - (double)pass.exponent * M_LN2,
                              phase == -M_PI ? M_PI : phase};
    return true;
}

void dissection_invert(Dissection *dissection, const Stencil *stencils, SiteInverse *inverse) {
    clear_front(&dissection->whole->region);
    differentiate(&(Pass){dissection, stencils, .inverse = inverse}, dissection->whole);
}

static Complex *row_of(const Pass *pass, Complex *array, size_t row) {
    return array + row * (size_t)pass->columns.width;
}

static size_t bytes_of_rows(const Pass *pass, int rows) {
    return (size_t)rows * (size_t)pass->columns.width * sizeof(Complex);
}

static Complex *rows_of_site(const Pass *pass, const Region *r, int x, int y) {
    return row_of(pass, pass->columns.entries,
                  place_of_site(r, x, y) * (size_t)r->system->components);
}

static bool lies_in(const Region *r, SliceRange slices) {
    return slices_cover(slices, r->origin[Y], r->extent[Y], r->system->size[Y]);
}

static bool is_zero(const Complex *entries, int count) {
    for (int i = 0; i < count; i++)
        if (entries[i] != 0)
            return false;
    return true;
}

// The right-hand sides of a leaf's equations. False if they are all zero.
static bool read_sources(const Pass *pass, const Region *leaf, Complex *b) {
    const int rows = LEAF_EXTENT * leaf->system->components; // in each slice
    memset(b, 0, bytes_of_rows(pass, leaf->front.rows));
    for (int y = 0; y < LEAF_EXTENT; y++)
        if (!slices_cover(pass->columns.empty, leaf->origin[Y] + y, 1, leaf->system->size[Y]))
            memcpy(row_of(pass, b, (size_t)y * (size_t)rows), rows_of_site(pass, leaf, 0, y),
                   bytes_of_rows(pass, rows));
    return !is_zero(b, LEAF_EXTENT * rows * pass->columns.width);
}

// Sets `b` to the front's [b_1; b_2 - W b_1], and uses the room behind it for the halves. It is
// false, and `b` means nothing, if the region holds no source, as most do for points or time
// slices.
static bool substitute_forward(const Pass *pass, Node *node, Complex *b) {
    const Region *r = &node->region;
    const Front *front = &r->front;
    node->has_source = false;
    if (lies_in(r, pass->columns.empty))
        return false;
    if (is_leaf(r))
        return read_sources(pass, r, b);
    Complex *behind = row_of(pass, b, (size_t)front->rows);
    for (int half = BACKWARD; half <= FORWARD; half++) {
        Node *part = node_of_half(node, half);
        if (!substitute_forward(pass, part, behind))
            continue;
        if (!node->has_source)
            memset(b, 0, bytes_of_rows(pass, front->rows));
        node->has_source = true;
        const int pivots = part->region.front.pivots;
        const int rows = part->region.front.rows - pivots;
        memcpy(row_of(pass, b, half == BACKWARD ? 0 : (size_t)(front->rows - rows)),
               row_of(pass, behind, (size_t)pivots), bytes_of_rows(pass, rows));
    }
    if (node->has_source) {
        pass->dissection->kernels->substitute_forward(front, node->factors, b, pass->columns.width);
        memcpy(node->reduced, b, bytes_of_rows(pass, front->pivots));
    }
    return node->has_source;
}

// `sides` hold the unknowns that cross each side of the leaf.
static void write_solutions(const Pass *pass, const Region *leaf, Complex *const sides[SIDES]) {
    const SystemShape *system = leaf->system;
    for (int y = 0; y < LEAF_EXTENT; y++)
        for (int x = 0; x < LEAF_EXTENT; x++) {
            Complex *psi = rows_of_site(pass, leaf, x, y);
            const Complex *w[2] = {0};
            for (int j = 0; j < system->components; j++) {
                const Crossing crossing = basis_unknown(system, (const int[]){x, y}, j);
                w[j] = row_of(pass, sides[crossing.side], (size_t)crossing.offset);
                if (has_full_hops(system))
                    memcpy(row_of(pass, psi, (size_t)j), w[j], bytes_of_rows(pass, 1));
            }
            const SiteBasis *basis = &pass->dissection->bases[place_of_site(leaf, x, y)];
            if (!has_full_hops(system))
                pass->dissection->kernels->mix_rows(psi, basis->of, w[0], w[1],
                                                    pass->columns.width);
        }
}

// `x` has room for a row for each column of the front, and behind that for the halves. The forward
// pass has not visited the parts of a region without a source.
static void substitute_back(const Pass *pass, Node *node, bool was_visited,
                            Complex *const sides[SIDES], Complex *x) {
    const Region *r = &node->region;
    if (lies_in(r, pass->columns.unwanted))
        return;
    if (is_leaf(r)) {
        write_solutions(pass, r, sides);
        return;
    }
    const bool has_source = was_visited && node->has_source;
    if (has_source)
        memcpy(x, node->reduced, bytes_of_rows(pass, r->front.pivots));
    else
        memset(x, 0, bytes_of_rows(pass, r->front.pivots));
    for (int s = 0; s < SIDES; s++)
        memcpy(row_of(pass, x, (size_t)r->start[s]), sides[s],
               bytes_of_rows(pass, 2 * r->outgoing[s]));
    pass->dissection->kernels->substitute_back(&r->front, node->factors, x, pass->columns.width);
    for (int half = FORWARD; half >= BACKWARD; half--) {
        Node *part = node_of_half(node, half);
        Complex *inner[SIDES];
        for (int s = 0; s < SIDES; s++)
            inner[s] = row_of(pass, x, (size_t)column_of_side(r, &part->region, (Side)half, s));
        substitute_back(pass, part, has_source, inner, row_of(pass, x, (size_t)r->front.columns));
    }
}

void dissection_solve(Dissection *dissection, Columns columns) {
    const Pass pass = {dissection, .columns = columns};
    Complex *work = dissection->work;
    Complex *const sides[SIDES] = {work, work, work, work}; // the whole lattice's have no rows
    substitute_forward(&pass, dissection->whole, work);
    substitute_back(&pass, dissection->whole, true, sides, work);
}

// What a region and all its parts need. The first four add up, and the others are workspace.
typedef struct {
    size_t forward, back, order, reduced;
    size_t fronts, unknowns, pivot_rows;
    int rows;
} Room;

static Room own_room(const Region *r) {
    const Front *f = &r->front;
    return (Room){front_forward_size(f),
                  front_back_size(f),
                  front_order_size(f),
                  (size_t)f->pivots * WIDEST_COLUMNS,
                  front_size(r),
                  (size_t)f->columns * WIDEST_COLUMNS,
                  (size_t)f->pivots * (size_t)f->columns,
                  f->rows};
}

static Room room_for(const Region *r) {
    const Room own = own_room(r);
    Room room = own;
    for (Side half = BACKWARD; !is_leaf(r) && half <= FORWARD; half++) {
        const Region part = half_of(r, half);
        const Room needed = room_for(&part);
        room = (Room){room.forward + needed.forward,
                      room.back + needed.back,
                      room.order + needed.order,
                      room.reduced + needed.reduced,
                      MAXIMUM(room.fronts, own.fronts + needed.fronts),
                      MAXIMUM(room.unknowns, own.unknowns + needed.unknowns),
                      MAXIMUM(room.pivot_rows, needed.pivot_rows),
                      MAXIMUM(room.rows, needed.rows)};
    }
    return room;
}

// Writes the nodes of a region from `node` on, and returns the last. `next` points to the room
// that is still free.
static Node *lay_out(const Region *r, Node *node, Node *next) {
    for (Side half = BACKWARD; !is_leaf(r) && half <= FORWARD; half++) {
        const Region part = half_of(r, half);
        node = lay_out(&part, node, next) + 1;
    }
    *node = (Node){*r, next->factors, .reduced = next->reduced};
    if (next->reduced) {
        const Room own = own_room(r);
        next->factors.forward += own.forward;
        next->factors.back += own.back;
        next->factors.order += own.order;
        next->reduced += own.reduced;
    }
    return node;
}

Dissection *dissection_create(const Lattice *lattice, const FermionAction *action,
                              bool with_inverse, Error *error) {
    static const FrontKernels *const kernels[ISA_COUNT] = KERNEL_TABLE(front_kernels_double);
    Dissection *self = owner_create(COMM_ALONE, sizeof *self, error);
    if (!self)
        return NULL;
    self->kernels = kernels[lattice->isa];
    self->system = (SystemShape){{lattice->size[X], lattice->size[Y]},
                                 action->components,
                                 action->has_rank_one_hops ? 1 : action->components};
    Region whole = whole_region(&self->system);
    const Room room = room_for(&whole);
    Node *nodes = owned_field(self, node_count(&whole) * sizeof(Node), error);
    // The fronts form a stack, with one for each level of halving.
    whole.front.entries = owned_field(self, room.fronts * sizeof(Complex), error);
    self->bases = owned_field(self, (size_t)lattice_volume(lattice) * sizeof(SiteBasis), error);
    self->row_marks = owned_array(self, (size_t)room.rows, sizeof(bool), error);
    // No front has more pivots than that of the whole lattice.
    const size_t orders = with_inverse ? room.order : front_order_size(&whole.front);
    Node next = {.factors.order = owned_field(self, orders * sizeof(int), error)};
    if (with_inverse) {
        next.factors.forward = owned_field(self, room.forward * sizeof(Complex), error);
        next.factors.back = owned_field(self, room.back * sizeof(Complex), error);
        next.reduced = owned_field(self, room.reduced * sizeof(Complex), error);
        self->work =
            owned_field(self, MAXIMUM(room.unknowns, room.pivot_rows) * sizeof(Complex), error);
    }
    if (!error->failed && !is_dry_run())
        self->whole = lay_out(&whole, nodes, &next);
    return owner_finish(self, error);
}
