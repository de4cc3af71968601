// The Dirac operator of a fermion action (action.h) on one gauge field, at one mass.
//
// Its vectors are in dirac_space. lattice/spinor.h makes point, wall and noise sources in that
// space and reads its vectors by site, for any action.
#ifndef SCHWINGER_DIRAC_DIRAC_H
#define SCHWINGER_DIRAC_DIRAC_H

#include "dirac/action.h"
#include "dirac/links.h"
#include "gauge/stout.h"
#include "lattice/spinor.h"

// An action's parameters other than the mass belong here too.
typedef struct {
    const FermionAction *action;
    Boundary boundary;
    double twist, csw; // an action that lacks one ignores it
    Smearing smearing;
} DiracOptions;

// D or Q as an Operator, whose context is this.
typedef struct {
    Operator a;
    const Dirac *dirac;
    Form form;
} DiracForm;

// Anyone may read it. Only the functions below change it.
struct Dirac {
    const Lattice *lattice;
    const FermionAction *action;
    double mass;       // m0
    double twist, csw; // 0 if the action lacks them
    // These three do not depend on the mass, and dirac_share's copies point to the same ones.
    Stout *stout;
    Links *links;
    void *state; // the action's own
    DiracForm forms[FORM_Q_ADJOINT + 1];
};

// Collective, and safe in a dry run. The mass starts as 0. Load a field before use.
Dirac *dirac_create(const Lattice *lattice, const DiracOptions *options, Error *error);
// Collective. The operator at another mass, on the same links: loading a field into either loads it
// into both. It can be used as long as the original exists.
Dirac *dirac_share(const Dirac *original, double mass, Error *error);
// The same, but it is Wilson's operator whatever the original is. Load fields into the original.
Dirac *dirac_share_as_wilson(const Dirac *original, double mass, Error *error);

// Collective. Takes a copy of the field, and smears it. The links and the action see only the
// result, so a derivative by their angles must go back through stout_pull_back.
void dirac_load(Dirac *dirac, const Gauge *gauge);
// Takes effect with the next dirac_load.
static inline void dirac_set_boundary(Dirac *dirac, Boundary boundary) {
    dirac->links->boundary = boundary;
}

static inline void dirac_set_mass(Dirac *dirac, double mass) {
    dirac->mass = mass;
}

// The centre of D's spectrum at the present mass.
static inline double dirac_centre(const Dirac *dirac) {
    return dirac->mass - dirac->action->centre_mass;
}

static inline const Space *dirac_space(const Dirac *dirac) {
    return spinor_space(dirac->lattice, dirac->action->components);
}

// It follows later changes of the field and the mass.
static inline Operator *dirac_operator(Dirac *dirac, Form form) {
    return &dirac->forms[form].a;
}

// Collective, and safe in a dry run. D^H or Q^H, in double precision. It follows later changes too.
// It is an owner (base/owner.h).
Operator *dirac_adjoint_create(const Dirac *dirac, Form form, Error *error);

// out = Sigma_3 in. This turns the right-hand side of D x = b into that of Q x = b, and back.
void dirac_apply_sigma_3(Vector out, Vector in);

// Turns psi = D^-1 b into the action's PhysicalPropagator applied to b.
void dirac_make_physical(const Dirac *dirac, Vector psi, Vector b);

#endif
