#include "determinant/dissection.h"

#include "determinant/front_kernels.h"

#include <math.h>
#include <string.h>

// Extents are even, and so are those of their halves. All sizes of fronts are then whole panels.
enum { LEAF_EXTENT = 2 };
enum { SIDES = OWN_SITE };

struct Dissection {
    const FrontKernels *kernels;
    int size[2];
    int components;
    int rank;        // the unknowns of one hop
    Complex *fronts; // a stack, with a front for each level of halving
    Complex *factors; // of all fronts in the order of their elimination, or NULL
    int *exchanges;
};

// One elimination.
typedef struct {
    const Dissection *plan;
    const Stencil *stencils;
    SiteInverse *inverse;
    Complex *factors; // where those of the next front go, or NULL
    // So far, 1 / det = mantissa * 2^exponent.
    Complex mantissa;
    int64_t exponent;
} Pass;

// A rectangle of sites, and its front. The equations that it leaves have their columns side by
// side, in the order 2 * direction + side. Along a side, each unknown that is carried backward is
// followed by one that is carried forward.
typedef struct {
    int origin[2], extent[2];
    int cut;             // the direction that is halved, or -1 for a leaf
    int outgoing[SIDES]; // unknowns; none where the rectangle reaches round the lattice
    int start[SIDES];    // the first column of each side in the front
    Front front;
} Region;

// The front's entries go to `room`.
static Region region_of(const Dissection *plan, const int origin[2], const int extent[2],
                        Complex *room) {
    Region r = {{origin[X], origin[Y]}, {extent[X], extent[Y]}, .front.entries = room};
    const int longer = extent[X] > extent[Y] ? X : Y;
    Front *f = &r.front;
    if (extent[longer] == LEAF_EXTENT) {
        r.cut = -1;
        f->pivots = plan->components * extent[X] * extent[Y];
    } else {
        r.cut = longer;
        f->pivots = (extent[longer] == plan->size[longer] ? 4 : 2) * plan->rank * extent[1 - longer];
    }
    f->rows = f->columns = f->pivots;
    for (int s = 0; s < SIDES; s++) {
        const int mu = s / 2;
        r.outgoing[s] = extent[mu] == plan->size[mu] ? 0 : plan->rank * extent[1 - mu];
        r.start[s] = f->columns;
        f->rows += r.outgoing[s];
        f->columns += 2 * r.outgoing[s];
    }
    // An odd number of cache lines spreads the rows over the whole cache.
    f->stride = f->columns | PANEL;
    return r;
}

static size_t front_size(const Region *r) {
    return (size_t)r->front.rows * (size_t)r->front.stride;
}

static Region whole_lattice(const Dissection *plan) {
    return region_of(plan, (const int[]){0, 0}, plan->size, plan->fronts);
}

static Region half_of(const Dissection *plan, const Region *r, Side half) {
    int origin[2] = {r->origin[X], r->origin[Y]};
    int extent[2] = {r->extent[X], r->extent[Y]};
    const int first = (extent[r->cut] + 2) / 4 * 2;
    origin[r->cut] += half == FORWARD ? first : 0;
    extent[r->cut] = half == FORWARD ? extent[r->cut] - first : first;
    return region_of(plan, origin, extent, plan->fronts ? r->front.entries + front_size(r) : NULL);
}

// The column of r's front at which a side of one of its halves starts.
static int column_of_side(const Region *r, const Region *part, Side half, int s) {
    if (s / 2 != r->cut)
        return r->start[s] + (half == FORWARD ? 2 * (r->outgoing[s] - part->outgoing[s]) : 0);
    if (s % 2 != (int)half)
        return 0; // the cut between the halves
    // They may meet a second time, round the lattice.
    return r->outgoing[s] > 0 ? r->start[s] : r->front.pivots / 2;
}

typedef enum { INTO_WHOLE, INTO_HALF } Copy;

// Between the Schur complement in a half's front and its rows in r's front.
static void copy_half(const Region *r, const Region *part, Side half, Copy copy) {
    const int rows = part->front.rows - part->front.pivots;
    const int first_row = half == BACKWARD ? 0 : r->front.rows - rows;
    for (int s = 0; s < SIDES; s++) {
        const int column = column_of_side(r, part, half, s);
        for (int i = 0; i < rows; i++) {
            Complex *there = front_row(&r->front, first_row + i) + column;
            Complex *here = front_row(&part->front, part->front.pivots + i) + part->start[s];
            for (int j = 0; j < 2 * part->outgoing[s]; j += PANEL)
                memcpy((copy == INTO_WHOLE ? there : here) + j,
                       (copy == INTO_WHOLE ? here : there) + j, PANEL * sizeof(Complex));
        }
    }
}

// Each equation that a half leaves is paired with one of its outgoing unknowns, in order. Those of
// the two halves alternate in the columns of a cut, which changes the determinant's sign if each has
// 2, 6, 10, ... of them. Two cuts cancel. All other reordering moves blocks of even length.
static bool is_joining_odd(const Region *r) {
    return r->cut >= 0 && r->outgoing[2 * r->cut + FORWARD] > 0 && r->front.pivots % 8 == 4;
}

// A coupling as a b^T, where a and b have `rank` columns.
typedef struct {
    Complex a[2][2], b[2][2];
} HopFactors;

static HopFactors factors_of_hop(const Dissection *plan, const Complex c[2][2]) {
    if (plan->components == 1)
        return (HopFactors){{{c[0][0]}}, {{1}}};
    if (plan->rank == 2)
        return (HopFactors){{{c[0][0], c[0][1]}, {c[1][0], c[1][1]}}, {{1, 0}, {0, 1}}};
    // If the rank is one, any large entry's column and row give the whole matrix.
    int row = 0;
    int column = 0;
    for (int i = 1; i < 4; i++)
        if (squared_modulus(c[i / 2][i % 2]) > 2 * squared_modulus(c[row][column])) {
            row = i / 2;
            column = i % 2;
        }
    const double square = squared_modulus(c[row][column]);
    const Complex scale = square > 0 ? conj(c[row][column]) * (1 / square) : 0;
    return (HopFactors){{{c[0][column]}, {c[1][column]}},
                        {{c[row][0] * scale}, {c[row][1] * scale}}};
}

// The place in the whole lattice of a site that is given within a leaf, or one step beyond it.
static size_t site_of(const Dissection *plan, const Region *leaf, const int site[2]) {
    int at[2];
    for (int mu = X; mu <= Y; mu++) {
        at[mu] = leaf->origin[mu] + site[mu];
        at[mu] += at[mu] < 0 ? plan->size[mu] : at[mu] == plan->size[mu] ? -at[mu] : 0;
    }
    return (size_t)at[Y] * (size_t)plan->size[X] + (size_t)at[X];
}

// The first row and column of a site in its leaf's front.
static int first_unknown(const Dissection *plan, const int site[2]) {
    return plan->components * (site[Y] * LEAF_EXTENT + site[X]);
}

// Where a coupling lies in the rows of its site: `count` columns, a `step` apart.
typedef struct {
    int column, step, count;
    Complex values[2][2];
} Entries;

static Entries entries_of(const Pass *pass, const Region *leaf, const int site[2], int coupling) {
    const Dissection *plan = pass->plan;
    const Complex(*block)[2] = pass->stencils[site_of(plan, leaf, site)].block[coupling];
    const int mu = coupling / 2 % 2;
    int reached[2] = {site[X], site[Y]};
    reached[mu] += coupling == OWN_SITE ? 0 : coupling % 2 == FORWARD ? 1 : -1;
    Entries e = {first_unknown(plan, reached), 1, .count = plan->components};
    if (reached[mu] >= 0 && reached[mu] < LEAF_EXTENT) {
        memcpy(e.values, block, sizeof e.values);
        return e;
    }
    e.column = leaf->start[coupling] + 2 * plan->rank * site[1 - mu] + 1 - coupling % 2;
    e.step = 2;
    e.count = plan->rank;
    const HopFactors factors = factors_of_hop(plan, block);
    memcpy(e.values, factors.a, sizeof e.values);
    return e;
}

// The rows of D itself.
static void set_site_rows(const Pass *pass, const Region *leaf, const int site[2]) {
    const int first = first_unknown(pass->plan, site);
    for (int coupling = 0; coupling < COUPLINGS; coupling++) {
        const Entries e = entries_of(pass, leaf, site, coupling);
        for (int i = 0; i < pass->plan->components; i++)
            for (int j = 0; j < e.count; j++)
                front_row(&leaf->front, first + i)[e.column + j * e.step] = e.values[i][j];
    }
}

// The rows w - b^T psi = 0 that define the outgoing unknowns of side s.
static void set_outgoing_rows(const Pass *pass, const Region *leaf, int s) {
    const Dissection *plan = pass->plan;
    const int mu = s / 2;
    const Side side = (Side)(s % 2);
    int row = leaf->front.pivots + (leaf->start[s] - leaf->front.pivots) / 2;
    int column = leaf->start[s] + (int)side;
    for (int along = 0; along < LEAF_EXTENT; along++) {
        int site[2] = {along, along};
        site[mu] = side == FORWARD ? LEAF_EXTENT - 1 : 0;
        const int first = first_unknown(plan, site);
        site[mu] += side == FORWARD ? 1 : -1;
        const HopFactors factors =
            factors_of_hop(plan, pass->stencils[site_of(plan, leaf, site)].block[s ^ 1]);
        for (int j = 0; j < plan->rank; j++, row++, column += 2) {
            front_row(&leaf->front, row)[column] = 1;
            for (int i = 0; i < plan->components; i++)
                front_row(&leaf->front, row)[first + i] = -factors.b[i][j];
        }
    }
}

static void set_leaf(const Pass *pass, const Region *leaf) {
    for (int y = 0; y < LEAF_EXTENT; y++)
        for (int x = 0; x < LEAF_EXTENT; x++)
            set_site_rows(pass, leaf, (const int[]){x, y});
    for (int s = 0; s < SIDES; s++)
        set_outgoing_rows(pass, leaf, s);
}

// The derivative by the entry (i, j) of a matrix is the entry (j, i) of its inverse.
static void read_site_inverse(const Pass *pass, const Region *leaf, const int site[2]) {
    const int components = pass->plan->components;
    const int first = first_unknown(pass->plan, site);
    SiteInverse *inverse = &pass->inverse[site_of(pass->plan, leaf, site)];
    *inverse = (SiteInverse){0};
    for (int i = 0; i < components; i++)
        for (int j = 0; j < components; j++)
            inverse->diagonal[j][i] = front_row(&leaf->front, first + i)[first + j];
    for (int hop = 0; hop < OWN_SITE; hop++) {
        const Entries e = entries_of(pass, leaf, site, hop);
        for (int i = 0; i < components; i++)
            for (int j = 0; j < e.count; j++)
                inverse->hops[hop] +=
                    e.values[i][j] * front_row(&leaf->front, first + i)[e.column + j * e.step];
    }
}

static void multiply_mantissa(Pass *pass, Complex factor) {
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

static void eliminate(Pass *pass, const Region *r) {
    const Dissection *plan = pass->plan;
    clear_front(r);
    if (r->cut < 0)
        set_leaf(pass, r);
    for (Side half = BACKWARD; r->cut >= 0 && half <= FORWARD; half++) {
        const Region part = half_of(plan, r, half);
        eliminate(pass, &part);
        copy_half(r, &part, half, INTO_WHOLE);
    }
    if (plan->kernels->eliminate(&r->front, plan->exchanges, pass->factors) != is_joining_odd(r))
        pass->mantissa = -pass->mantissa;
    if (pass->factors)
        pass->factors += front_factors_size(&r->front);
    for (int j = 0; j < r->front.pivots; j++)
        multiply_mantissa(pass, front_row(&r->front, j)[j]);
}

// Takes the fronts in the reverse order of their elimination.
static void differentiate(Pass *pass, const Region *r) {
    pass->factors -= front_factors_size(&r->front);
    pass->plan->kernels->differentiate(&r->front, pass->factors);
    for (int y = 0; r->cut < 0 && y < r->extent[Y]; y++)
        for (int x = 0; x < r->extent[X]; x++)
            read_site_inverse(pass, r, (const int[]){x, y});
    for (int half = FORWARD; r->cut >= 0 && half >= BACKWARD; half--) {
        const Region part = half_of(pass->plan, r, (Side)half);
        clear_front(&part);
        copy_half(r, &part, (Side)half, INTO_HALF);
        differentiate(pass, &part);
    }
}

LogDet dissection_run(Dissection *dissection, const Stencil *stencils, SiteInverse *inverse) {
    Pass pass = {dissection, stencils, inverse, inverse ? dissection->factors : NULL, 1, 0};
    const Region whole = whole_lattice(dissection);
    eliminate(&pass, &whole);
    if (pass.mantissa == 0)
        return (LogDet){-INFINITY, 0};
    if (inverse) {
        clear_front(&whole);
        differentiate(&pass, &whole);
    }
    const double phase = 0 - carg(pass.mantissa);
    return (LogDet){-log(cabs(pass.mantissa)) - (double)pass.exponent * M_LN2,
                    phase == -M_PI ? M_PI : phase};
}

// In complex numbers, for a region and all its parts.
typedef struct {
    size_t fronts, factors;
} Room;

static Room room_for(const Dissection *plan, const Region *r) {
    Room room = {0, front_factors_size(&r->front)};
    for (Side half = BACKWARD; r->cut >= 0 && half <= FORWARD; half++) {
        const Region part = half_of(plan, r, half);
        const Room needed = room_for(plan, &part);
        room.fronts = MAXIMUM(room.fronts, needed.fronts);
        room.factors += needed.factors;
    }
    room.fronts += front_size(r);
    return room;
}

Dissection *dissection_create(const Lattice *lattice, const FermionAction *action,
                              bool with_inverse, Error *error) {
    static const FrontKernels *const kernels[ISA_COUNT] = KERNEL_TABLE(front_kernels_double);
    Dissection *plan = allocate(1, sizeof *plan, error);
    if (!plan)
        return NULL;
    *plan = (Dissection){kernels[lattice->isa],
                         {lattice->size[X], lattice->size[Y]},
                         action->components,
                         .rank = action->has_rank_one_hops ? 1 : action->components};
    const Region whole = whole_lattice(plan);
    const Room room = room_for(plan, &whole);
    plan->fronts = allocate_or_count(lattice->dry_run, room.fronts * sizeof(Complex), error);
    if (with_inverse)
        plan->factors = allocate_or_count(lattice->dry_run, room.factors * sizeof(Complex), error);
    // No front has more pivots than that of the whole lattice.
    plan->exchanges = allocate((size_t)whole.front.pivots, sizeof *plan->exchanges, error);
    if (!error->failed)
        return plan;
    dissection_destroy(plan);
    return NULL;
}

void dissection_destroy(Dissection *dissection) {
    if (!dissection)
        return;
    free(dissection->fronts);
    free(dissection->factors);
    free(dissection->exchanges);
    free(dissection);
}
