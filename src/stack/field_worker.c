#include "stack/field_worker.h"

#include "determinant/determinant.h"
#include "determinant/transfer.h"
#include "dirac/clover.h"
#include "dirac/overlap.h"
#include "inverter/many_solves.h"
#include "stack/overlap_slopes.h"

#include <string.h>

// A Dirac with the given twist or with the opposite one, for whatever the ArrayDirac cannot do.
typedef struct {
    Dirac *dirac;
    Vector *vectors;
    Inverter *inverter;
    bool has_field;
} LoadedDirac;

struct FieldWorker {
    const WorkerOptions *options;
    const FermionAction *action;
    size_t volume, length; // of the lattice, and of a vector
    StopCheck stop;
    double *angles;  // of the field in hand
    double *smeared; // what all operators here are made of; without smearing, the same array
    Stout *stout;
    bool has_field;
    ArrayDirac array; // the action's operator, or else Wilson's on the same links
    DiracSlopes slopes;
    Complex *scratch[2]; // vectors
    Lattice *lattice;
    Gauge *gauge;
    LoadedDirac loaded[2]; // by Transposition
    TransferMatrices *transfer;
    Determinant *determinants[2]; // without and with the inverse
};

static bool has_array_form(const FermionAction *action) {
    return action == &wilson_action || action == &twisted_action || action == &clover_action ||
           action == &staggered_action;
}

FieldWorker *field_worker_create(const WorkerOptions *options, Error *error) {
    FieldWorker *w = owner_create(COMM_ALONE, sizeof *w, error);
    if (!w)
        return NULL;
    const FermionAction *action = options->fermions.action;
    const size_t volume = (size_t)options->size[X] * (size_t)options->size[Y];
    *w = (FieldWorker){options, action, volume, .length = (size_t)action->components * volume};
    w->angles = owned_field(w, 2 * volume * sizeof(double), error);
    const Smearing smearing = options->fermions.smearing;
    w->smeared =
        smearing.steps > 0 ? owned_field(w, 2 * volume * sizeof(double), error) : w->angles;
    w->array = (ArrayDirac){{options->size[X], options->size[Y]},
                            options->isa,
                            options->fermions.boundary,
                            action == &staggered_action,
                            .links = owned_field(w, 2 * volume * sizeof(Complex), error)};
    w->slopes.angles = owned_field(w, 2 * volume * sizeof(double), error);
    if (action == &clover_action) {
        w->array.clover = owned_field(w, volume * sizeof(double), error);
        w->slopes.clover = owned_field(w, volume * sizeof(double), error);
    }
    for (int i = 0; i < 2; i++)
        w->scratch[i] = owned_field(w, w->length * sizeof(Complex), error);
    w->lattice =
        owner_adopt(w, lattice_create(COMM_ALONE, options->size, NULL, options->isa, error), error);
    w->gauge = w->lattice ? owner_adopt(w, gauge_create(w->lattice, error), error) : NULL;
    w->stout = w->gauge ? owner_adopt(w, stout_create(w->lattice, smearing, error), error) : NULL;
    return owner_finish(w, error);
}

// Q^H is Q with the opposite twist, and D^H is Sigma_3 D Sigma_3 with that twist.
static double twist_for(const FieldWorker *w, Transposition op) {
    return (op == ADJOINT ? -1 : 1) * (w->action->has_twist ? w->options->fermions.twist : 0);
}

static bool is_adjoint_of_d(const FieldWorker *w, Transposition op) {
    return op == ADJOINT && w->options->solving.form == FORM_D;
}

static const Complex *sigma_3(const FieldWorker *w, Complex *out, const Complex *in) {
    array_apply_sigma_3(w->options->size, w->action->components, out, in);
    return out;
}

// Gives the operator on the field in hand and at this mass, or NULL after a failure.
static LoadedDirac *dirac_at(FieldWorker *w, double mass, Transposition op, Error *error) {
    if (op == ADJOINT && w->action->q_is_not_hermitian && !w->action->has_twist)
        error_set(error, "%s fermions have no adjoint on a stack", w->action->name);
    LoadedDirac *s = &w->loaded[w->action->has_twist ? op : PLAIN];
    if (!s->vectors) {
        DiracOptions options = w->options->fermions;
        options.twist = twist_for(w, op);
        options.smearing = (Smearing){0}; // as it is given the smeared field
        s->dirac = owner_adopt(w, dirac_create(w->lattice, &options, error), error);
        s->vectors = s->dirac ? owned_vectors(w, dirac_space(s->dirac), DOUBLE, 2, error) : NULL;
    }
    if (error->failed || !s->dirac || (!s->has_field && !gauge_import(w->gauge, w->smeared, error)))
        return NULL;
    if (!s->has_field)
        dirac_load(s->dirac, w->gauge);
    s->has_field = true;
    dirac_set_mass(s->dirac, mass);
    operator_swap_stop(dirac_operator(s->dirac, FORM_Q), w->stop);
    return s;
}

static const ArrayDirac *array_at(FieldWorker *w, double mass, Transposition op) {
    w->array.mass = mass;
    w->array.twist = twist_for(w, op);
    return &w->array;
}

void field_worker_begin(FieldWorker *w, StopCheck stop) {
    w->stop = stop;
    w->has_field = false;
}

bool field_worker_take(FieldWorker *w, const double *angles, Error *error) {
    const size_t bytes = 2 * w->volume * sizeof *angles;
    if (w->has_field && memcmp(w->angles, angles, bytes) == 0)
        return true;
    w->has_field = w->loaded[PLAIN].has_field = w->loaded[ADJOINT].has_field = false;
    memcpy(w->angles, angles, bytes);
    if (w->smeared != w->angles) {
        if (!gauge_import(w->gauge, angles, error))
            return false;
        gauge_export(stout_smear(w->stout, w->gauge), w->smeared);
    }
    if (!array_dirac_load(&w->array, w->smeared))
        return gauge_import(w->gauge, w->smeared, error); // which names the link
    if (w->array.clover) {
        const LoadedDirac *s = dirac_at(w, 0, PLAIN, error);
        double *clover = w->array.clover;
        for (int y = 0; s && y < w->array.size[Y]; y++)
            for (int x = 0; x < w->array.size[X]; x++)
                *clover++ = clover_at(s->dirac->state, x, y);
    }
    return w->has_field = !error->failed;
}

void field_worker_smeared(const FieldWorker *w, double *angles) {
    memcpy(angles, w->smeared, 2 * w->volume * sizeof *angles);
}

static DiracSlopes *cleared_slopes(FieldWorker *w) {
    w->slopes.mass = 0;
    memset(w->slopes.angles, 0, 2 * w->volume * sizeof(double));
    if (w->slopes.clover)
        memset(w->slopes.clover, 0, w->volume * sizeof(double));
    return &w->slopes;
}

static double slope_by_clover_term(const void *worker, int x, int y) {
    const FieldWorker *w = worker;
    return w->slopes.clover[(size_t)y * (size_t)w->array.size[X] + (size_t)x];
}

// All derivatives by the angles leave through here.
static void hand_out_slopes(FieldWorker *w, Derivatives derivatives) {
    if (w->slopes.clover)
        clover_add_derivative(w->loaded[PLAIN].dirac->state, w->slopes.angles, 1,
                              slope_by_clover_term, w);
    stout_pull_back(w->stout, w->slopes.angles);
    if (derivatives.by_angles)
        memcpy(derivatives.by_angles, w->slopes.angles, 2 * w->volume * sizeof(double));
    if (derivatives.by_mass)
        *derivatives.by_mass = w->slopes.mass;
}

// The physical propagator is D^-1 dD / dm0, so its trace is the derivative by the mass.
static bool eliminate(FieldWorker *w, double mass, LogDet *result, DiracSlopes *slopes,
                      Error *error) {
    const LoadedDirac *s = dirac_at(w, mass, PLAIN, error);
    Determinant **determinant = &w->determinants[slopes != NULL];
    if (s && !*determinant)
        *determinant = owner_adopt(w, determinant_create(s->dirac, slopes, error), error);
    if (error->failed || !determinant_factorise(*determinant, w->stop))
        return false;
    *result = slopes ? determinant_invert(*determinant) : determinant_evaluate(*determinant);
    if (slopes) {
        const PhysicalPropagator p = action_propagator(w->action, mass);
        determinant_gradient(*determinant, slopes->angles);
        slopes->mass =
            p.scale * (creal(determinant_trace(*determinant)) - p.contact * (double)w->length);
    }
    return true;
}

bool field_worker_log_det(FieldWorker *w, double mass, LogDet *result, Derivatives derivatives,
                          Error *error) {
    DiracSlopes *slopes = derivatives.by_angles || derivatives.by_mass ? cleared_slopes(w) : NULL;
    if (has_array_form(w->action) && !w->transfer)
        w->transfer = owner_adopt(w, transfer_create(&w->array, error), error);
    if (!(w->transfer && transfer_log_det(w->transfer, array_at(w, mass, PLAIN), result, slopes)) &&
        !eliminate(w, mass, result, slopes, error))
        return false;
    if (slopes)
        hand_out_slopes(w, derivatives);
    return true;
}

// out = D in, with the twist of `op`.
static bool apply_d(FieldWorker *w, double mass, Transposition op, Complex *out, const Complex *in,
                    Error *error) {
    if (has_array_form(w->action)) {
        array_dirac_apply(array_at(w, mass, op), out, in);
        return true;
    }
    const LoadedDirac *s = dirac_at(w, mass, op, error);
    if (!s)
        return false;
    Operator *d = dirac_operator(s->dirac, FORM_D);
    spinor_import(w->lattice, s->vectors[0], in);
    operator_apply(d, s->vectors[1], s->vectors[0]);
    spinor_export(w->lattice, out, s->vectors[1]);
    return operator_check_inner(d, error);
}

bool field_worker_apply(FieldWorker *w, double mass, Transposition op, Complex *out,
                        const Complex *in, Error *error) {
    if (is_adjoint_of_d(w, op))
        in = sigma_3(w, w->scratch[0], in);
    if (!apply_d(w, mass, op, out, in, error))
        return false;
    if (is_adjoint_of_d(w, op) || w->options->solving.form == FORM_Q)
        sigma_3(w, out, out);
    return true;
}

// D^H = Q^H Sigma_3, so that equation is Q's for Sigma_3 x.
bool field_worker_solve(FieldWorker *w, double mass, Systems systems, SolveResult *result,
                        Error *error) {
    const InverterOptions *options = &w->options->solving;
    LoadedDirac *s = dirac_at(w, mass, systems.op, error);
    if (!s || (options->even_odd && !action_require_schur(w->action, mass, s->dirac->csw, error)))
        return false;
    const InverterTarget target = {.dirac = s->dirac};
    if (!s->inverter &&
        !(s->inverter = owner_adopt(w, inverter_create(target, options, error), error)))
        return false;
    const bool solves_for_sigma_3_x = is_adjoint_of_d(w, systems.op);
    const Form form = solves_for_sigma_3_x ? FORM_Q : options->form;
    SolveRequest request = w->options->request;
    request.stop = w->stop;
    request.has_guess = systems.guess;
    if (systems.guess) {
        const Complex *guess =
            solves_for_sigma_3_x ? sigma_3(w, w->scratch[0], systems.guess) : systems.guess;
        spinor_import(w->lattice, s->vectors[0], systems.b);
        spinor_import(w->lattice, s->vectors[1], guess);
        inverter_solve_form(s->inverter, form, s->vectors[1], s->vectors[0], &request, result,
                            error);
        spinor_export(w->lattice, systems.x, s->vectors[1]);
    } else {
        ManySolves many = {{.lattice = w->lattice}, w->length, systems.count, systems.b, systems.x,
                           .work = s->vectors};
        inverter_solve_many(s->inverter, form, &many, &request, result, error);
    }
    for (size_t i = 0; solves_for_sigma_3_x && i < (size_t)systems.count; i++)
        sigma_3(w, systems.x + i * w->length, systems.x + i * w->length);
    return !error->failed;
}

// D = (1 - m0 / 2) D_0 + m0 with D_0 = 1 + Sigma_3 sign(K), so dD / dm0 = 1 - D_0 / 2.
static bool add_overlap_slopes(FieldWorker *w, double mass, const Complex *left,
                               const Complex *right, Error *error) {
    const int *size = w->options->size;
    if (!determinant_is_affordable(w->action, size))
        return FAIL(error,
                    "the derivative of overlap fermions would take too long on a %d x %d lattice",
                    size[X], size[Y]);
    Complex *work = w->scratch[1];
    if (!apply_d(w, 0, PLAIN, work, right, error))
        return false;
    for (size_t i = 0; i < w->length; i++) {
        w->slopes.mass += creal(conj(left[i]) * (right[i] - work[i] / 2));
        work[i] = (1 - mass / 2) * left[i];
    }
    return sign_add_slopes(array_at(w, KERNEL_MASS, PLAIN), &w->slopes, sigma_3(w, work, work),
                           right, error);
}

bool field_worker_differentiate(FieldWorker *w, double mass, const Complex *left,
                                const Complex *right, Derivatives derivatives, Error *error) {
    DiracSlopes *slopes = cleared_slopes(w);
    if (w->options->solving.form == FORM_Q)
        left = sigma_3(w, w->scratch[0], left);
    if (has_array_form(w->action))
        array_dirac_add_slopes(array_at(w, mass, PLAIN), slopes, left, right);
    else if (w->action != &overlap_action)
        return FAIL(error, "%s fermions have no derivative", w->action->name);
    else if (!add_overlap_slopes(w, mass, left, right, error))
        return false;
    hand_out_slopes(w, derivatives);
    return true;
}
