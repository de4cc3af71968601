#include "settings/preconditioner_settings.h"

#include "settings/keys.h"

void settle_preconditioner_defaults(Settings *s) {
    const int gauss_seidel = place_among(GAUSS_SEIDEL, (Names){.at = smoother_name});
    if (s->solve.preconditioner == NO_PRECONDITIONER)
        return;
    if (!setting_was_given(s, &s->solve.even_odd))
        s->solve.even_odd = true;
    if (!setting_was_given(s, &s->solve.restart))
        s->solve.restart = PRECONDITIONED_RESTART;
    if (s->solve.preconditioner != BY_MULTIGRID_CYCLE)
        return;
    if (!setting_was_given(s, &s->multigrid.smoother))
        s->multigrid.smoother = gauss_seidel;
    if (s->multigrid.smoother == gauss_seidel && !setting_was_given(s, &s->multigrid.presmooth))
        s->multigrid.presmooth = 0;
    if (s->multigrid.smoother == gauss_seidel && !setting_was_given(s, &s->multigrid.postsmooth))
        s->multigrid.postsmooth = PRECONDITIONING_SWEEPS;
}

// Methods that take no preconditioner may run beside one that does. They may also run alone if
// the preconditioner was meant for others: if a run directory has recorded it, or if the command
// line has replaced the input file's methods.
bool check_preconditioner(const Settings *s, Error *error) {
    const int origin = origin_of(s, &s->solve.preconditioner);
    InverterOptions options = settings_inverter_options(s, 0);
    for (int i = 1; i < s->solve.methods.count && options.preconditioner == NO_PRECONDITIONER; i++)
        options = settings_inverter_options(s, i);
    if (origin != FROM_DIRECTORY &&
        !(origin > 0 && origin_of(s, &s->solve.methods) == FROM_COMMAND_LINE))
        options.preconditioner = (PreconditionerKind)s->solve.preconditioner;
    if (options.preconditioner != NO_PRECONDITIONER && !options.even_odd && !has_matrix(s) &&
        origin_of(s, &s->solve.even_odd) == FROM_DIRECTORY)
        return REFUSE(s, solve.preconditioner, error,
                      "it needs even-odd, which the results in the run directory were made "
                      "without; choose another run.directory");
    const DiracOptions fermions = settings_dirac_options(s);
    preconditioner_suits(has_matrix(s) ? NULL : fermions.action, &options, error);
    for (int i = 0; i < s->solve.masses.count && !error->failed; i++)
        preconditioner_suits_mass(options.preconditioner, fermions, s->solve.masses.at[i], error);
    return settings_blame(s, &s->solve.preconditioner, error);
}
