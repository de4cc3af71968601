#include "hmc/pseudofermion.h"

#include <math.h>

// The action's error is of second order in its residual, but that of a draw is of first order.
#define ACTION_TOLERANCE 1e-7
#define DRAW_TOLERANCE 1e-10

enum { SOLUTION, IMAGE, SINGLE_COUNT, NOISE = SINGLE_COUNT, RIGHT_HAND_SIDE, DOUBLE_COUNT };

bool sea_fermions_start(SeaFermions *f, void *owner, const Lattice *lattice,
                        const DiracOptions *options, double mass, int64_t max_iterations,
                        Error *error) {
    *f = (SeaFermions){owner_adopt(owner, dirac_create(lattice, options, error), error),
                       .loaded_version = -1};
    if (!f->dirac)
        return false;
    dirac_set_mass(f->dirac, mass);
    f->sea = owner_adopt(owner, options->action->sea->create(f->dirac, error), error);
    if (!f->sea)
        return false;
    f->whole = owned_vectors(owner, dirac_space(f->dirac), DOUBLE, 1, error);
    f->halves[SINGLE] = owned_vectors(owner, f->sea->k->space, SINGLE, SINGLE_COUNT, error);
    f->halves[DOUBLE] = owned_vectors(owner, f->sea->k->space, DOUBLE, DOUBLE_COUNT, error);
    return normal_cg_start(&f->cg, owner, f->sea->k, f->sea->k_adjoint, max_iterations, error);
}

void sea_fermions_follow(SeaFermions *f, const MovingField *field) {
    if (f->loaded_version != field->version)
        dirac_load(f->dirac, field->gauge);
    f->loaded_version = field->version;
}

// The residue of prod (x + above[k]) / prod (x + below[k]) at x = -below[j].
static double residue(const double *above, int above_count, const double *below, int below_count,
                      int j) {
    double product = 1;
    for (int k = 0; k < below_count; k++)
        product *= (k < above_count ? above[k] - below[j] : 1) / (k == j ? 1 : below[k] - below[j]);
    return product;
}

static double pole_weight(const Rational *r, int j) {
    return r->factor * residue(r->zeros, r->zero_count, r->poles, r->pole_count, j);
}

static bool action(Term *term, const MovingField *field, double *value) {
    const Pseudofermion *p = (Pseudofermion *)term;
    const Rational *r = &p->for_action;
    SeaFermions *f = p->fermions;
    sea_fermions_follow(f, field);
    *value = r->zero_count > 0 ? r->factor * creal(vector_dot(*p->phi, *p->phi)) : 0;
    for (int j = 0; j < r->pole_count; j++) {
        double form;
        if (!normal_cg_solve(&f->cg, f->halves[DOUBLE][SOLUTION], *p->phi,
                             sea_shift(f->sea) + r->poles[j], ACTION_TOLERANCE, &form))
            return false;
        *value += pole_weight(r, j) * form;
    }
    return true;
}

// With x = (M + pole)^-1 phi, each partial fraction changes by -2 Re(x^H dK K^H x).
static bool add_derivative(Term *term, const MovingField *field, double *derivative) {
    const Pseudofermion *p = (Pseudofermion *)term;
    const Rational *r = &p->for_force;
    SeaFermions *f = p->fermions;
    const Vector *v = f->halves[SINGLE];
    sea_fermions_follow(f, field);
    for (int j = 0; j < r->pole_count; j++) {
        if (!normal_cg_solve_roughly(&f->cg, v[SOLUTION], *p->phi, sea_shift(f->sea) + r->poles[j],
                                     f->tolerance))
            return false;
        operator_apply(f->sea->k_adjoint, v[IMAGE], v[SOLUTION]);
        f->sea->form->add_derivative(f->sea, derivative, -2 * pole_weight(r, j), v[SOLUTION],
                                     v[IMAGE]);
        f->cg.applications += 2;
    }
    return true;
}

// Entries have the weight exp(-|z|^2), and are the same on any ranks.
static void set_noise(const SeaFermions *f, Vector half, RandomStream stream) {
    const Lattice *lattice = f->dirac->lattice;
    for (int c = 0; c < f->dirac->action->components; c++)
        for (int y = 0; y < lattice->local[Y]; y++)
            for (int x = (int)site_parity(lattice, 0, y); x < lattice->local[X]; x += 2) {
                const NormalPair z = random_normals(stream, global_index(lattice, c, x, y));
                spinor_set(lattice, *f->whole, c, x, y, M_SQRT1_2 * CMPLX(z.first, z.second));
            }
    f->sea->form->take_even(f->sea, half, *f->whole);
}

// Turns the noise eta and its image K eta' into phi. Write mu_j^2 and nu_j^2 for the poles and
// zeros of r as a function of K K^H. If K is Hermitian and eta' = eta, the covariance 1 / r comes
// from
//
//   phi = prod (K + i mu_j) / (K + i nu_j) eta
//       = eta + sum a_j (K K^H + nu_j^2)^-1 (i K eta' + nu_j eta),
//
// with the residues a_j of prod (x + mu_j) / (x + nu_j). For any other K the second line holds with
// an independent eta': it is half of the first line for the Hermitian operator [0 K; K^H 0].
static bool shape_noise(const Pseudofermion *p) {
    const Rational *r = &p->for_action;
    SeaFermions *f = p->fermions;
    const Vector *v = f->halves[DOUBLE];
    double mu[MOST_POLES] = {0};
    double nu[MOST_POLES] = {0};
    for (int j = 0; j < r->pole_count; j++) {
        mu[j] = sqrt(sea_shift(f->sea) + r->poles[j]);
        nu[j] = sqrt(sea_shift(f->sea) + r->zeros[j]);
    }
    const Vector noises[] = {v[NOISE], v[IMAGE]};
    if (r->zero_count == 0)
        vector_combine(*p->phi, 2, (Complex[]){I * mu[0], 1}, noises);
    else
        vector_scale(*p->phi, 1, v[NOISE]);
    for (int j = 0; j < r->zero_count; j++) {
        vector_combine(v[RIGHT_HAND_SIDE], 2, (Complex[]){nu[j], I}, noises);
        if (!normal_cg_solve(&f->cg, v[SOLUTION], v[RIGHT_HAND_SIDE], nu[j] * nu[j], DRAW_TOLERANCE,
                             NULL))
            return false;
        vector_add(*p->phi, residue(mu, r->pole_count, nu, r->zero_count, j), v[SOLUTION]);
    }
    vector_scale(*p->phi, 1 / sqrt(r->factor), *p->phi);
    return true;
}

static bool refresh(Term *term, const MovingField *field, RandomStream stream, double *value) {
    const Pseudofermion *p = (Pseudofermion *)term;
    SeaFermions *f = p->fermions;
    const Vector *v = f->halves[DOUBLE];
    const bool is_hermitian = f->sea->k == f->sea->k_adjoint;
    sea_fermions_follow(f, field);
    set_noise(f, v[NOISE], stream);
    operator_apply(f->sea->k, v[IMAGE], v[NOISE]);
    f->cg.applications++;
    if (!is_hermitian) {
        stream.attempt++;
        set_noise(f, v[NOISE], stream);
    }
    // With a Hermitian K the action is |eta|^2, which saves a solve.
    *value = creal(vector_dot(v[NOISE], v[NOISE]));
    return shape_noise(p) && (is_hermitian || action(term, field, value));
}

bool pseudofermion_start(Pseudofermion *p, void *owner, SeaFermions *fermions, Error *error) {
    *p = (Pseudofermion){{SCALE_LIGHT, refresh, action, add_derivative},
                         fermions,
                         .phi = owned_vectors(owner, fermions->sea->k->space, DOUBLE, 1, error)};
    return p->phi;
}

static bool odd_sites_action(Term *term, const MovingField *field, double *value) {
    const OddSitesTerm *odd = (OddSitesTerm *)term;
    Sea *sea = odd->fermions->sea;
    sea_fermions_follow(odd->fermions, field);
    *value = -odd->flavours * sea->form->log_det_odd(sea);
    return true;
}

static bool add_odd_sites_derivative(Term *term, const MovingField *field, double *derivative) {
    const OddSitesTerm *odd = (OddSitesTerm *)term;
    Sea *sea = odd->fermions->sea;
    sea_fermions_follow(odd->fermions, field);
    sea->form->add_log_det_odd_derivative(sea, derivative, -odd->flavours);
    return true;
}

OddSitesTerm odd_sites_term(SeaFermions *fermions, int flavours) {
    return (OddSitesTerm){
        {SCALE_HEAVY, NULL, odd_sites_action, add_odd_sites_derivative}, fermions, flavours};
}
