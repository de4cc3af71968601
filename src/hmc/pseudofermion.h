// A pseudofermion field phi, with the action phi^H r(M) phi, gives the weight 1 / det r(M). Here
// M = K K^H + shift (dirac/sea_form.h), and r is a ratio of polynomials:
//
//   r = 1 / (M + mu^2)           two heavy flavours; with mu = 0, the two flavours themselves
//   r = (M + nu^2) / (M + mu^2)  Hasenbusch's ratio of two lighter flavours to two heavier ones
//   r = M^(-1/2), approximated   a single flavour
//
// All functions are collective.
#ifndef SCHWINGER_HMC_PSEUDOFERMION_H
#define SCHWINGER_HMC_PSEUDOFERMION_H

#include "dirac/sea_form.h"
#include "hmc/normal_cg.h"
#include "hmc/term.h"
#include "solvers/multishift.h"

enum { MOST_POLES = 32 };

// What all pseudofermions share: the operator, the solvers and their workspace.
typedef struct {
    Dirac *dirac;
    Sea *sea;
    NormalCg cg; // for a single pole; it keeps the counts and the stop check of both solvers
    Multishift multishift;  // for several
    double tolerance;       // of the solves for the forces
    int64_t loaded_version; // of the field in `dirac`
    double *slopes;         // with smearing: a term's derivatives by the smeared angles
    Vector *whole, *halves[PRECISION_COUNT];
    Vector *solutions[PRECISION_COUNT]; // one for each pole
} SeaFermions;

// Call both, which are safe in a dry run. The second makes room for a Rational of so many poles.
bool sea_fermions_start(SeaFermions *fermions, void *owner, const Lattice *lattice,
                        const DiracOptions *options, double mass, int64_t max_iterations,
                        Error *error);
bool sea_fermions_allow_poles(SeaFermions *fermions, void *owner, int poles, Error *error);
// Loads the field into the operator, unless it is there already.
void sea_fermions_follow(SeaFermions *fermions, const MovingField *field);

// factor * prod (M + zeros[j]) / (M + poles[j]), with poles[0] < zeros[0] < poles[1] < ...
// Either there are as many zeros as poles, or there is one pole alone.
typedef struct {
    double factor;
    int pole_count, zero_count;
    double poles[MOST_POLES], zeros[MOST_POLES];
} Rational;

typedef struct {
    Term term;
    SeaFermions *fermions;
    // The caller sets these two. The second need only be close to the first.
    Rational for_action, for_force;
    Vector *phi;
} Pseudofermion;

// Safe in a dry run.
bool pseudofermion_start(Pseudofermion *p, void *owner, SeaFermions *fermions, Error *error);

// The term -flavours * log_det_odd, for an action whose SeaForm has that.
typedef struct {
    Term term;
    SeaFermions *fermions;
    int flavours;
} OddSitesTerm;

OddSitesTerm odd_sites_term(SeaFermions *fermions, int flavours);

#endif
