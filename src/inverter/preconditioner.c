#include "inverter/preconditioner.h"

#include "inverter/deflation.h"
#include "inverter/lattice_multigrid.h"
#include "solvers/restarted.h"

const char *const preconditioner_names[] = {"none", "polynomial", "multigrid", "deflation", NULL};

bool method_takes_preconditioner(const char *method) {
    const Method *krylov = method_named(method);
    return krylov &&
           (krylov->engine == &restarted_engine || krylov->made_for == FOR_RIGHT_HALF_PLANE);
}

bool preconditioner_suits(const FermionAction *action, const InverterOptions *options,
                          Error *error) {
    const char *name = preconditioner_names[options->preconditioner];
    if (options->preconditioner == NO_PRECONDITIONER || options->is_for_auto)
        return true;
    if (!action)
        return FAIL(error, "the preconditioner %s needs a Dirac operator; use none for a matrix",
                    name);
    if (!action->even_odd || !action->even_odd->gauss_seidel ||
        (options->preconditioner == BY_MULTIGRID_CYCLE && !action_has(action, FEATURE_MULTIGRID)))
        return FAIL(error,
                    "there is no preconditioner %s for %s fermions; use none, with the method auto",
                    name, action->name);
    if (!method_takes_preconditioner(options->method))
        return FAIL(error,
                    "%s takes no preconditioner; use a method such as qfom, gmres or bicgstab",
                    options->method);
    return options->even_odd ||
           FAIL(error,
                "the preconditioner %s works on the even sites, so it needs solve.even_odd = yes",
                name);
}

bool preconditioner_suits_mass(PreconditionerKind kind, DiracOptions fermions, double mass,
                               Error *error) {
    const FermionAction *action = fermions.action;
    const double distance =
        hypot(mass - action->centre_mass, action->has_twist ? fermions.twist : 0);
    return kind == NO_PRECONDITIONER || action == &staggered_action ||
           distance >
               fmax(action->indefinite_radius, action->has_csw ? fabs(fermions.csw) / 2 : 0) ||
           FAIL(error,
                "at m0 = %g the spectrum of D surrounds 0, so the preconditioner %s diverges; use "
                "none, with the method auto",
                mass, preconditioner_names[kind]);
}

enum { IN, OUT, COPY_COUNT };

struct Preconditioner {
    Operator m;
    Vector *copies; // in the precision in which it works
    // Those that its kind does not use are NULL. Deflation uses the polynomial too.
    LatticeMultigrid *multigrid;
    Polynomial *polynomial;
    Deflation *deflation;
    const Dirac *adapted_to; // whose mass sets the polynomial's degree, or NULL if that is fixed
};

// Terms are wasted once two applications gain all the digits of single precision. On a typical
// field, each term divides the error by exp(rate). The upper limits are the fastest near the
// critical mass.
static int terms_of(const Preconditioner *p) {
    if (!p->adapted_to)
        return POLYNOMIAL_TERMS;
    const bool is_staggered = p->adapted_to->action == &staggered_action;
    const double d = fabs(dirac_centre(p->adapted_to));
    const double rate = is_staggered ? 2 * asinh(d / 2) : 2 * log(fmax(d / 1.8, 1));
    return (int)fmin(1 + ceil(6 / rate), is_staggered ? 48 : 16);
}

static void apply_to_whole(const Preconditioner *p, Vector out, Vector in) {
    if (p->multigrid)
        operator_apply(multigrid_cycle(p->multigrid->cycle), out, in);
    else if (p->deflation)
        deflation_apply(p->deflation, out, in);
    else
        polynomial_apply(p->polynomial, out, in, terms_of(p), LAST_ITERATE);
}

static void apply(const Operator *self, Vector out, Vector in) {
    const Preconditioner *p = self->context;
    if (in.precision == p->copies->precision && in.block[0] && in.block[1]) {
        apply_to_whole(p, out, in);
        return;
    }
    vector_zero(p->copies[IN]);
    vector_scale(vector_like(p->copies[IN], in), 1, in);
    apply_to_whole(p, p->copies[OUT], p->copies[IN]);
    vector_scale(out, 1, p->copies[OUT]);
}

Preconditioner *preconditioner_create(const System *system, const InverterOptions *options,
                                      Error *error) {
    const Space *space = system->a->space;
    const PreconditionerKind kind = options->preconditioner;
    const Precision precision = options->mixed || kind == BY_MULTIGRID_CYCLE ? SINGLE : DOUBLE;
    Preconditioner *p = owner_create(space->comm, sizeof *p, error);
    if (!p)
        return NULL;
    p->adapted_to = options->is_for_auto ? system->dirac : NULL;
    p->m = (Operator){space, p, apply, .has_single = true};
    p->copies = owner_keep(p, vectors_create_unset(space, precision, COPY_COUNT, error), error);
    if (kind == BY_MULTIGRID_CYCLE)
        p->multigrid =
            owner_adopt(p, lattice_multigrid_create_cycle(system, options, error), error);
    else
        p->polynomial = owner_adopt(p, polynomial_create(system->schur, precision, error), error);
    if (kind == BY_DEFLATION)
        p->deflation = owner_adopt(
            p, deflation_create(system, p->polynomial, POLYNOMIAL_TERMS, precision, error), error);
    return owner_finish(p, error);
}

bool preconditioner_prepare(Preconditioner *preconditioner, StopCheck stop) {
    if (preconditioner->multigrid)
        return lattice_multigrid_prepare(preconditioner->multigrid, stop);
    return !preconditioner->deflation || deflation_prepare(preconditioner->deflation, stop);
}

Operator *preconditioner_operator(Preconditioner *preconditioner) {
    return &preconditioner->m;
}
