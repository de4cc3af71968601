#include "hmc/pseudofermion.h"

#include <math.h>
#include <string.h>

// The action's error is of second order in its residual, but that of a draw is of first order.
#define ACTION_TOLERANCE 1e-7
#define DRAW_TOLERANCE 1e-10

enum { RIGHT_HAND_SIDE, IMAGE, SINGLE_COUNT, NOISE = SINGLE_COUNT, DOUBLE_COUNT };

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
    if (options->smearing.steps > 0)
        f->slopes = link_values_create(owner, lattice, error);
    f->whole = owned_vectors(owner, dirac_space(f->dirac), DOUBLE, 1, error);
    f->halves[SINGLE] = owned_vectors(owner, f->sea->k->space, SINGLE, SINGLE_COUNT, error);
    f->halves[DOUBLE] = owned_vectors(owner, f->sea->k->space, DOUBLE, DOUBLE_COUNT, error);
    return normal_cg_start(&f->cg, owner, f->sea->k, f->sea->k_adjoint, max_iterations, error);
}

bool sea_fermions_allow_poles(SeaFermions *f, void *owner, int poles, Error *error) {
    const Space *space = f->sea->k->space;
    for (Precision precision = SINGLE; precision <= DOUBLE; precision++)
        f->solutions[precision] =
            owner_keep(owner, vectors_create_unset(space, precision, poles, error), error);
    return !error->failed &&
           (poles == 1 || multishift_start(&f->multishift, owner, f->sea->k, f->sea->k_adjoint,
                                           multishift_usual_room(space), error));
}

void sea_fermions_follow(SeaFermions *f, const MovingField *field) {
    if (f->loaded_version != field->version)
        dirac_load(f->dirac, field->gauge);
    f->loaded_version = field->version;
}

// Gives the array to which a term adds its derivatives by the angles that the action sees. Then
// end_derivative adds those by the field's own angles to `derivative`.
static double *begin_derivative(const SeaFermions *f, double *derivative) {
    if (!f->slopes)
        return derivative;
    return memset(f->slopes, 0, 2 * lattice_local_volume(f->dirac->lattice) * sizeof(double));
}

static void end_derivative(const SeaFermions *f, double *derivative) {
    if (!f->slopes)
        return;
    stout_pull_back(f->dirac->stout, f->slopes);
    for (size_t i = 0; i < 2 * lattice_local_volume(f->dirac->lattice); i++)
        derivative[i] += f->slopes[i];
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

// Sets x[j] to the system (M + poles[j]) x = b, and solves it in this precision. b is in double.
static bool solve_poles(SeaFermions *f, int count, const double *poles, Vector b,
                        Precision precision, double tolerance, ShiftedSystem *x) {
    for (int j = 0; j < count; j++)
        x[j] = (ShiftedSystem){sea_shift(f->sea) + poles[j], .x = f->solutions[precision][j]};
    NormalCg *cg = &f->cg;
    if (count == 1)
        return precision == SINGLE
                   ? normal_cg_solve_roughly(cg, x->x, b, creal(x->shift), tolerance)
                   : normal_cg_solve(cg, x->x, b, creal(x->shift), tolerance, &x->form);
    const Vector copy = f->halves[precision][RIGHT_HAND_SIDE];
    vector_scale(copy, 1, b);
    f->multishift.stop = cg->stop.check;
    const SolveResult result =
        multishift_solve(&f->multishift, count, x, copy, tolerance, cg->max_iterations);
    cg->applications += result.applications;
    cg->has_met_limit |= result.reason == STOP_MAX_ITERATIONS;
    cg->stop.was_stopped |= result.reason == STOP_INTERRUPTED;
    // Where a solve has stagnated, rounding allows no smaller residual.
    return result.reason == STOP_CONVERGED || result.reason == STOP_STAGNATED;
}

static bool action(Term *term, const MovingField *field, double *value) {
    const Pseudofermion *p = (Pseudofermion *)term;
    const Rational *r = &p->for_action;
    ShiftedSystem x[MOST_POLES];
    sea_fermions_follow(p->fermions, field);
    if (!solve_poles(p->fermions, r->pole_count, r->poles, *p->phi, DOUBLE, ACTION_TOLERANCE, x))
        return false;
    *value = r->zero_count > 0 ? r->factor * creal(vector_dot(*p->phi, *p->phi)) : 0;
    for (int j = 0; j < r->pole_count; j++)
        *value += pole_weight(r, j) * x[j].form;
    return true;
}

// With x = (M + pole)^-1 phi, each partial fraction changes by -2 Re(x^H dK K^H x).
static bool add_derivative(Term *term, const MovingField *field, double *derivative) {
    const Pseudofermion *p = (Pseudofermion *)term;
    const Rational *r = &p->for_force;
    SeaFermions *f = p->fermions;
    const Vector image = f->halves[SINGLE][IMAGE];
    ShiftedSystem x[MOST_POLES];
    sea_fermions_follow(f, field);
    if (!solve_poles(f, r->pole_count, r->poles, *p->phi, SINGLE, f->tolerance, x))
        return false;
    double *slopes = begin_derivative(f, derivative);
    for (int j = 0; j < r->pole_count; j++) {
        operator_apply(f->sea->k_adjoint, image, x[j].x);
        f->sea->form->add_derivative(f->sea, slopes, -2 * pole_weight(r, j), x[j].x, image);
        f->cg.applications += 2;
    }
    end_derivative(f, derivative);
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

// Adds sum weights[j] (M + zeros[j])^-1 b to phi.
static bool add_fractions(const Pseudofermion *p, const Complex *weights, Vector b) {
    const Rational *r = &p->for_action;
    ShiftedSystem x[MOST_POLES];
    if (!solve_poles(p->fermions, r->zero_count, r->zeros, b, DOUBLE, DRAW_TOLERANCE, x))
        return false;
    for (int j = 0; j < r->zero_count; j++)
        vector_add(*p->phi, weights[j], x[j].x);
    return true;
}

// Turns the noise eta and its image K eta' into phi, but for r's factor. Write mu_j^2 and nu_j^2
// for the poles and zeros of r as a function of K K^H. If K is Hermitian and eta' = eta, the
// covariance 1 / r comes from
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
    const Vector noises[] = {v[NOISE], v[IMAGE]};
    double mu[MOST_POLES] = {0};
    double nu[MOST_POLES] = {0};
    for (int j = 0; j < r->pole_count; j++) {
        mu[j] = sqrt(sea_shift(f->sea) + r->poles[j]);
        nu[j] = sqrt(sea_shift(f->sea) + r->zeros[j]);
    }
    if (r->zero_count == 0) {
        vector_combine(*p->phi, 2, (Complex[]){I * mu[0], 1}, noises);
        return true;
    }
    vector_scale(*p->phi, 1, v[NOISE]);
    if (r->zero_count == 1) {
        vector_combine(v[RIGHT_HAND_SIDE], 2, (Complex[]){nu[0], I}, noises);
        return add_fractions(p, &(Complex){mu[0] - nu[0]}, v[RIGHT_HAND_SIDE]);
    }
    // The multi-shift solver needs one right-hand side for all j, so it takes the two terms in
    // turn.
    Complex of_noise[MOST_POLES];
    Complex of_image[MOST_POLES];
    for (int j = 0; j < r->zero_count; j++) {
        const double a = residue(mu, r->pole_count, nu, r->zero_count, j);
        of_noise[j] = a * nu[j];
        of_image[j] = a * I;
    }
    if (!add_fractions(p, of_noise, v[NOISE]))
        return false;
    if (f->sea->k != f->sea->k_adjoint)
        return add_fractions(p, of_image, v[IMAGE]);
    // A Hermitian K commutes with M, so the first term's solutions serve the second too.
    vector_combine(v[RIGHT_HAND_SIDE], r->zero_count, of_image, f->solutions[DOUBLE]);
    operator_apply(f->sea->k, v[IMAGE], v[RIGHT_HAND_SIDE]);
    f->cg.applications++;
    vector_add(*p->phi, 1, v[IMAGE]);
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
    if (!shape_noise(p))
        return false;
    vector_scale(*p->phi, 1 / sqrt(p->for_action.factor), *p->phi);
    // With a Hermitian K the action is |eta|^2, which saves a solve.
    *value = creal(vector_dot(v[NOISE], v[NOISE]));
    return is_hermitian || action(term, field, value);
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
    double *slopes = begin_derivative(odd->fermions, derivative);
    sea->form->add_log_det_odd_derivative(sea, slopes, -odd->flavours);
    end_derivative(odd->fermions, derivative);
    return true;
}

OddSitesTerm odd_sites_term(SeaFermions *fermions, int flavours) {
    return (OddSitesTerm){
        {SCALE_HEAVY, NULL, odd_sites_action, add_odd_sites_derivative}, fermions, flavours};
}
