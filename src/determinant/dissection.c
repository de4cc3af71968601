#include "determinant/dissection.h"

#include "determinant/leaf.h"

#include <math.h>
#include <string.h>

struct Dissection {
    const FrontKernels *kernels;
    SystemShape system;
    Complex *fronts;  // a stack, with a front for each level of halving
    Complex *factors; // of all fronts in the order of their elimination, or NULL
    int *exchanges;
};

// The state of one elimination, as it passes through the regions.
typedef struct {
    const Dissection *dissection;
    const Stencil *stencils;
    SiteInverse *inverse;
    Complex *factors; // where those of the next front go, or NULL
    // So far, 1 / det = mantissa * 2^exponent.
    Complex mantissa;
    int64_t exponent;
    double largest_reciprocal; // of a pivot
} Pass;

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

static void eliminate(Pass *pass, const Region *r) {
    const Dissection *dissection = pass->dissection;
    clear_front(r);
    if (is_leaf(r))
        leaf_set_rows(r, pass->stencils);
    for (Side half = BACKWARD; !is_leaf(r) && half <= FORWARD; half++) {
        const Region part = half_of(r, half);
        eliminate(pass, &part);
        copy_half(r, &part, half, INTO_WHOLE);
    }
    if (dissection->kernels->eliminate(&r->front, dissection->exchanges, pass->factors) !=
        is_joining_odd(r))
        pass->mantissa = -pass->mantissa;
    if (pass->factors)
        pass->factors += front_factors_size(&r->front);
    for (int j = 0; j < r->front.pivots; j++)
        multiply_mantissa(pass, front_row(&r->front, j)[j]);
}

// Takes the fronts in the reverse order of their elimination.
static void differentiate(Pass *pass, const Region *r) {
    pass->factors -= front_factors_size(&r->front);
    pass->dissection->kernels->differentiate(&r->front, pass->factors);
    if (is_leaf(r))
        leaf_read_inverse(r, pass->stencils, pass->inverse);
    for (int half = FORWARD; !is_leaf(r) && half >= BACKWARD; half--) {
        const Region part = half_of(r, (Side)half);
        clear_front(&part);
        copy_half(r, &part, (Side)half, INTO_HALF);
        differentiate(pass, &part);
    }
}

// The hops are of order 1, so rounding moves a singular value by about epsilon. If its mode is
// spread over n unknowns, a singular value shows as a pivot that is about n times as large.
static bool is_singular(const Pass *pass) {
    const SystemShape *system = &pass->dissection->system;
    const double unknowns = (double)system->components * system->size[X] * system->size[Y];
    return pass->mantissa == 0 || 4 * DBL_EPSILON * unknowns * pass->largest_reciprocal >= 1;
}

LogDet dissection_run(Dissection *dissection, const Stencil *stencils, SiteInverse *inverse) {
    Pass pass = {dissection, stencils, inverse, inverse ? dissection->factors : NULL,
                 .mantissa = 1};
    const Region whole = whole_region(&dissection->system, dissection->fronts);
    eliminate(&pass, &whole);
    if (is_singular(&pass))
        return (LogDet){-INFINITY, 0};
    if (inverse) {
        clear_front(&whole);
        differentiate(&pass, &whole);
    }
    const double phase = 0 - carg(pass.mantissa);
    return (LogDet){-log(cabs(pass.mantissa)) - (double)pass.exponent * M_LN2,
                    phase == -M_PI ? M_PI : phase};
}

// The memory that a region and all its parts need, in complex numbers.
typedef struct {
    size_t fronts, factors;
} Room;

static Room room_for(const Region *r) {
    Room room = {0, front_factors_size(&r->front)};
    for (Side half = BACKWARD; !is_leaf(r) && half <= FORWARD; half++) {
        const Region part = half_of(r, half);
        const Room needed = room_for(&part);
        room.fronts = MAXIMUM(room.fronts, needed.fronts);
        room.factors += needed.factors;
    }
    room.fronts += front_size(r);
    return room;
}

Dissection *dissection_create(const Lattice *lattice, const FermionAction *action,
                              bool with_inverse, Error *error) {
    static const FrontKernels *const kernels[ISA_COUNT] = KERNEL_TABLE(front_kernels_double);
    Dissection *dissection = owner_create(COMM_ALONE, sizeof *dissection, error);
    if (!dissection)
        return NULL;
    dissection->kernels = kernels[lattice->isa];
    dissection->system = (SystemShape){{lattice->size[X], lattice->size[Y]},
                                       action->components,
                                       action->has_rank_one_hops ? 1 : action->components};
    const Region whole = whole_region(&dissection->system, NULL);
    const Room room = room_for(&whole);
    dissection->fronts = owned_field(dissection, room.fronts * sizeof(Complex), error);
    if (with_inverse)
        dissection->factors = owned_field(dissection, room.factors * sizeof(Complex), error);
    // No front has more pivots than that of the whole lattice.
    dissection->exchanges =
        owned_array(dissection, (size_t)whole.front.pivots, sizeof *dissection->exchanges, error);
    return owner_finish(dissection, error);
}
