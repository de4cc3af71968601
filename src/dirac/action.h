// A fermion action: what one kind of lattice fermion gives to the rest of the program. Each action
// is one FermionAction and one row of the table in action.c. Its users go through dirac.h.
//
// The operator D has 2 x 2 blocks, which are the two spins or, with one component per site, the
// even and the odd sites. Q is D with the sign of its second block row reversed:
//
//   Q = Sigma_3 D,     Sigma_3 = diag(1, -1).
//
// The functions that apply an operator are collective. They take either precision, and views that
// lack a block (linalg/operator.h).
#ifndef SCHWINGER_DIRAC_ACTION_H
#define SCHWINGER_DIRAC_ACTION_H

#include "gauge/gauge.h"
#include "linalg/operator.h"

// Users choose among the first FORM_COUNT. Only an action whose Q is not Hermitian is asked for
// Q^H.
typedef enum { FORM_Q, FORM_D, FORM_COUNT, FORM_Q_ADJOINT = FORM_COUNT } Form;

// The factor of the second block row in that form.
static inline double form_sign(Form form) {
    return form == FORM_D ? 1 : -1;
}

typedef struct Dirac Dirac;
typedef struct Schur Schur;
typedef struct SeaForm SeaForm; // sea_form.h

// How the vectors of a Schur complement lie in memory. Multigrid needs them in rows (lattice.h).
typedef enum { IN_ROWS, IN_FASTEST_LAYOUT } SchurLayout;

// The Schur complement S of the even sites. schur.h describes these functions.
typedef struct {
    const Space *(*space)(const Lattice *lattice, SchurLayout layout);
    // This also makes the fusion's updates.
    Products (*apply)(const Schur *schur, Form form, Vector out, Vector in, const Fusion *fusion);
    void (*take_even)(const Schur *schur, Vector even, Vector x);
    void (*reduce)(const Schur *schur, Form iterated, Vector reduced, Form given, Vector b);
    double (*expand)(const Schur *schur, Vector x, Vector even, Form given, Vector b);
    // out = W in, if S = d - W / d with d = m0 - centre_mass and a W that is the same at any mass.
    // Otherwise NULL.
    void (*apply_massless)(const Schur *schur, Vector out, Vector in);
    const ChebyshevSupport *chebyshev; // for Sigma_3 S, or NULL
    // For multigrid: a sweep of Gauss-Seidel on D from the even sites `in`, first over the odd
    // sites and then over the even ones. With such a W it is out = (b + W in / d) / d.
    void (*gauss_seidel)(const Schur *schur, Vector out, Vector in, Vector b);
    bool is_definite; // S is Hermitian and definite, and its two forms are the same
} EvenOddForm;

// A site has a coupling to each neighbour, at 2 * direction + side, and one to itself.
enum { OWN_SITE = 4, COUPLINGS };

// One site's rows of D, as a 2 x 2 matrix for each coupling.
typedef struct {
    struct {
        float re[2], im[2];
    } column[COUPLINGS][2];
} SiteCouplings;

// Of a column psi of the propagator at one site: psi^H psi, and with two spins psi^H s_y psi.
typedef struct {
    double pion, axial;
} MesonDensities;

typedef enum {
    EDGE_ALPHA_MIN,  // the smallest real part of an eigenvalue of a diagonal block at m0 = 0
    EDGE_LAMBDA_MIN, // the smallest real part of an eigenvalue of D at m0 = 0
    EDGE_COUNT
} Edge;

// An edge of the spectrum, as an extreme eigenvalue of a linear map that ignores the mass.
typedef struct {
    const Space *space; // spinor_set_random makes a start vector in it
    bool first_block_only;
    // In double precision. `work` is another whole vector of that space.
    void (*apply)(const Dirac *dirac, Vector out, Vector in, Vector work);
    double (*score)(Complex eigenvalue); // the edge is 2 minus the highest of these
    int wanted;                          // how many must converge before the best is trusted
    bool is_zero;                        // on any field, by a symmetry; the rest is then left out
} EdgeProblem;

// The propagator that observables are made of is scale * (D^-1 - contact).
typedef struct {
    double contact, scale;
} PhysicalPropagator;

typedef struct {
    const char *name;
    int components; // per site, 2 or 1; lattice/spinor.h has the layout, sources and site access
    int flavours;   // that one determinant is worth: N flavours weigh |det D|^(N / flavours)
    bool has_twist, has_csw; // whether it reads these members of DiracOptions

    // D or Q. An action gives one of these two, as an Operator does.
    void (*apply)(const Dirac *dirac, Form form, Vector out, Vector in);
    Products (*apply_fused)(const Dirac *dirac, Form form, Vector out, Vector in,
                            const Fusion *fusion);
    // Q is Hermitian if Sigma_3 D Sigma_3 = D^H. Otherwise the action also applies FORM_Q_ADJOINT.
    bool q_is_not_hermitian;
    // A chiral symmetry keeps the critical mass at 0, so the analysis does not look for it.
    bool has_chiral_symmetry;

    // The spectrum of D is centred on 0 at this mass, where D has no Schur complement. Within
    // `indefinite_radius` of it the spectrum surrounds 0 on any field, or is otherwise of no use to
    // BiCGStab. The method auto reads both.
    double centre_mass, indefinite_radius;

    // For determinants: each 2 x 2 coupling to a neighbour has rank one, like Wilson's projectors.
    // Saying so saves about seven eighths of their arithmetic.
    bool has_rank_one_hops;

    // All that follows may be NULL. action_require tells users what an action lacks.

    // Data that the action derives from a field and that all masses share, such as a clover term.
    // These are collective, and create_state gives an owner (base/owner.h), also in a dry run.
    void *(*create_state)(const Dirac *dirac, Error *error);
    void (*load_state)(const Dirac *dirac, const Gauge *gauge);

    const EvenOddForm *even_odd;
    const SeaForm *sea;                // for HMC
    const ChebyshevSupport *chebyshev; // for a Hermitian Q

    // Multigrid needs these two, and two components, only nearest neighbours, a mass that is merely
    // added to the diagonal, and |D| <= 2 at centre_mass.
    //
    // Steps 0, 1, ... turn v, in single precision, into a random combination of the eigenvectors of
    // D that lie furthest to the left. It returns false after the last step.
    bool (*relax)(const Dirac *dirac, Vector v, Vector work, int seed, int step);
    // Gives the rows of D on a local site, at centre_mass. Not collective.
    void (*couplings)(const Dirac *dirac, int x, int y, SiteCouplings *couplings);

    // At a local site. Not collective.
    MesonDensities (*meson_densities)(const Dirac *dirac, Vector psi, int x, int y);
    // s_x and s_y as [mu][row][column], in terms of which the propagator is reported.
    const Complex (*spin_matrices)[2][2];
    // An entry of D^-1 on the unit field, in momentum space. With one component, `column` is the
    // parity of the source's x.
    Complex (*free_propagator)(const Dirac *dirac, const double k[2], int row, int column);
    EdgeProblem (*edge_problem)(const Lattice *lattice, Edge edge);

    bool is_dense; // D couples all sites, not just neighbours
    // This is for an operator that iterates within each application. It finds that iteration in
    // the action's state.
    InnerIteration *(*inner_iteration)(void *state);
    // This is for an action whose observables are not made of D^-1 itself.
    PhysicalPropagator (*physical_propagator)(double mass);
} FermionAction;

extern const FermionAction wilson_action, twisted_action, clover_action, staggered_action,
    overlap_action;

// The actions that users can name. Both are NULL past the last.
const FermionAction *fermion_action_at(int place);
const char *fermion_action_name(int place);

typedef enum {
    FEATURE_HERMITIAN_Q,
    FEATURE_EVEN_ODD,
    FEATURE_MULTIGRID,
    FEATURE_MESONS,
    FEATURE_AXIAL,
    FEATURE_SPIN,
    FEATURE_FREE_PROPAGATOR,
    FEATURE_EDGES,
    FEATURE_COUNT
} Feature;

bool action_has(const FermionAction *action, Feature feature);
// Fails if the action lacks the feature. `user` names what needs it, such as "minres".
bool action_require(const FermionAction *action, Feature feature, const char *user, Error *error);
// Fails unless there is a Schur complement at this mass on every field. `csw` counts only for an
// action that has one.
bool action_require_schur(const FermionAction *action, double mass, double csw, Error *error);
// Fails unless observables have a propagator at this mass.
bool action_require_propagator(const FermionAction *action, double mass, Error *error);

static inline PhysicalPropagator action_propagator(const FermionAction *action, double mass) {
    return action->physical_propagator ? action->physical_propagator(mass)
                                       : (PhysicalPropagator){.scale = 1};
}

#endif
