#include "settings/keys.h"

#include "base/memory.h"
#include "inverter/modes.h"
#include "lattice/lattice.h"
#include "solvers/solver.h"

#define MEMBER(name) offsetof(Settings, name)
#define NAMES(...)                                                                                 \
    {                                                                                              \
        .names.list = (const char *const[]) {                                                      \
            __VA_ARGS__, NULL                                                                      \
        }                                                                                          \
    }

const char *const boundary_names[] = {"antiperiodic", "periodic", NULL};
const char *const action_names[] = {"compact", "noncompact", NULL};
const char *const source_names[] = {"heatbath", "exact", "unit", "files", "hmc", NULL};
const char *const form_names[] = {"Q", "D", NULL};
static const char *const auto_name[] = {"auto", NULL};

// For a key that becomes part of another as it is read.
static bool never(const Settings *s) {
    (void)s;
    return false;
}

static bool has_lattice(const Settings *s) {
    return !has_matrix(s);
}

static bool samples_fields(const Settings *s) {
    return runs_chain(s) || (has_lattice(s) && s->gauge.source == SOURCE_EXACT);
}

static bool reads_files(const Settings *s) {
    return has_lattice(s) && s->gauge.source == SOURCE_FILES;
}

static bool has_coupling(const Settings *s) {
    return samples_fields(s) || (reads_files(s) && setting_was_given(s, &s->gauge.beta));
}

// Axes that were not given stay out of the effective input, where they would count as given.
static bool has_given_axes(const Settings *s) {
    return s->gauge.axes.is_given && (reads_files(s) || starts_from_file(s));
}

static bool has_dataset(const Settings *s) {
    return setting_was_given(s, &s->gauge.dataset) && (reads_files(s) || starts_from_file(s));
}

static bool makes_fields(const Settings *s) {
    return has_lattice(s) && !reads_files(s);
}

static bool has_checkpoints(const Settings *s) {
    return runs_chain(s) || (makes_fields(s) && s->gauge.per_file > 1) ||
           (has_lattice(s) && settings_observable(s, 0));
}

static bool is_hain_luest(const Settings *s) {
    return s->matrix.source == MATRIX_HAIN_LUEST;
}

static bool reads_matrix(const Settings *s) {
    return s->matrix.source == MATRIX_FILE;
}

static bool has_masses(const Settings *s) {
    return has_lattice(s) && s->solve.masses.count > 0;
}

static bool has_fermions(const Settings *s) {
    return has_masses(s) || runs_hmc(s) || (has_lattice(s) && settings_need_dirac(s));
}

static bool runs_heatbath(const Settings *s) {
    return runs_chain(s) && !runs_hmc(s);
}

static bool has_winding(const Settings *s) {
    return runs_hmc(s) && s->hmc.winding;
}

static bool has_twist(const Settings *s) {
    return has_fermions(s) && fermion_action_at(s->fermions.action)->has_twist;
}

static bool has_csw(const Settings *s) {
    return has_fermions(s) && fermion_action_at(s->fermions.action)->has_csw;
}

static bool has_smearing(const Settings *s) {
    return has_fermions(s) && s->fermions.smearing.steps > 0;
}

static bool solves(const Settings *s) {
    return has_masses(s) || has_matrix(s);
}

static bool may_precondition(const Settings *s) {
    for (int i = 0; i < s->solve.methods.count; i++)
        if (method_takes_preconditioner(method_name(s->solve.methods.at[i])))
            return has_masses(s);
    return false;
}

static bool uses_multigrid(const Settings *s) {
    return solves(s) &&
           (uses_method(s, "multigrid") || s->solve.preconditioner == BY_MULTIGRID_CYCLE);
}

static bool has_mesons(const Settings *s) {
    return observes(s, &meson_observable) || observes(s, &channels_observable);
}

static bool has_singlet(const Settings *s) {
    return observes(s, &eta_observable) || observes(s, &channels_observable);
}

static bool has_sources(const Settings *s) {
    return observes_with(s, SOURCES);
}

static bool has_momenta(const Settings *s) {
    return observes_with(s, MOMENTA);
}

static bool has_noise(const Settings *s) {
    return observes_with(s, NOISE_VECTORS);
}

static bool has_loops(const Settings *s) {
    return observes_with(s, LARGEST_LOOP);
}

static bool has_modes(const Settings *s) {
    return observes_with(s, MODES);
}

// clang-format off
const Key keys[] = {
    {"lattice", "size", MEMBER(lattice.size), &pair_type,
     {.least = MIN_EXTENT, .most = MAX_EXTENT}, NULL, LOCK_FIELDS, has_lattice,
     "the even extents nx ny, as in 128 128, 128x128 or 128. Required unless the files give them"},
    {"lattice", "boundary", MEMBER(lattice.boundary), &choice_type,
     {.names.list = boundary_names}, "antiperiodic", LOCK_FERMIONS, has_fermions,
     "the fermions' boundary condition in y"},
    {"lattice", "ranks", MEMBER(lattice.ranks), &pair_type,
     {1, MAX_EXTENT, .names.list = auto_name}, "auto", FREE, has_lattice,
     "the grid of ranks, px py; the extents need not divide evenly"},

    {"gauge", "source", MEMBER(gauge.source), &choice_type,
     {.names.list = source_names}, "heatbath", LOCK_FIELDS, has_lattice,
     "where the fields come from"},
    {"gauge", "action", MEMBER(gauge.action), &choice_type,
     {.names.list = action_names}, "compact", LOCK_FIELDS, has_coupling,
     "the gauge action; noncompact is always drawn exactly"},
    {"gauge", "beta", MEMBER(gauge.beta), &real_type,
     {.most = LARGEST_BETA}, NULL, LOCK_FIELDS, has_coupling,
     "the inverse coupling. Required to generate fields; for imported ones it adds exact values"},
    {"gauge", "seed", MEMBER(gauge.seed), &seed_type,
     {.least = 0}, "1", LOCK_FIELDS, NULL,
     "the seed of all random numbers, from 0 to 2^64 - 1. Where the program generates the fields, "
     "the default is a number that it derives from their keys"},
    {"gauge", "start", MEMBER(gauge.start), &start_type,
     {.least = 0}, "hot", LOCK_FIELDS, runs_chain,
     "the chain's first field: hot, cold, or a configuration file"},
    {"gauge", "thermalize", MEMBER(gauge.thermalize), &integer_type,
     {.most = UINT32_MAX}, "200", LOCK_FIELDS, runs_chain,
     "sweeps or trajectories before the first configuration"},
    {"gauge", "separation", MEMBER(gauge.separation), &integer_type,
     {.least = 1, .most = UINT32_MAX}, "10", LOCK_FIELDS, runs_chain,
     "sweeps or trajectories between configurations"},
    {"gauge", "winding", MEMBER(gauge.winding), &flag_type,
     {.least = 0}, "yes", LOCK_FIELDS, runs_heatbath,
     "begin each heatbath sweep with a flux step, and the thermalisation with an exact draw. Without it the charge freezes from beta = 5 on"},
    {"gauge", "configurations", MEMBER(gauge.configurations), &integer_type,
     {.least = 1, .most = MAX_CONFIGURATIONS}, "1", FREE, makes_fields,
     "how many fields to generate"},
    {"gauge", "per_file", MEMBER(gauge.per_file), &integer_type,
     {.least = 1, .most = MAX_CONFIGURATIONS}, "1", LOCK_FIELDS, makes_fields,
     "the most configurations in one stored file; use 1000 for many small fields"},
    {"gauge", "files", MEMBER(gauge.files), &path_list_type,
     {.least = 0}, NULL, FREE, reads_files,
     "the paths or patterns of fields to import, which are numbered from 1 in natural order, or one run directory; implies source = files"},
    {"gauge", "axes", MEMBER(gauge.axes), &axes_type,
     {.least = 0}, NULL, FREE, has_given_axes,
     "the order of the axes of another program's arrays, by default mu y x; also mu x y, x y mu, "
     "and so on. With t for y, mu = 0 is time"},
    {"gauge", "dataset", MEMBER(gauge.dataset), &path_type,
     {.least = 0}, NULL, FREE, has_dataset,
     "the array of a .npz or HDF5 file that holds the fields, if several have a field's shape"},

    {"matrix", "source", MEMBER(matrix.source), &choice_type,
     NAMES("hain-luest", "file"), NULL, LOCK_FIELDS, has_matrix,
     "a 2 x 2 block matrix in place of [lattice] and [gauge]"},
    {"matrix", "size", MEMBER(matrix.size), &integer_type,
     {.least = 1, .most = 1 << 30}, "1023", LOCK_FIELDS, is_hain_luest,
     "N, the rows in each block of the Hain-Luest operator"},
    {"matrix", "file", MEMBER(matrix.file), &named_file_type,
     {.least = 0}, NULL, LOCK_FIELDS, reads_matrix,
     "the matrix, in Matrix Market's format; implies source = file"},
    {"matrix", "split", MEMBER(matrix.split), &integer_type,
     {.least = 1, .most = INT32_MAX}, NULL, LOCK_FIELDS, reads_matrix,
     "the rows in the first block; by default half"},

    {"fermions", "action", MEMBER(fermions.action), &choice_type,
     {.names.at = fermion_action_name}, "wilson", LOCK_FERMIONS, has_fermions,
     "the lattice Dirac operator"},
    {"fermions", "twist", MEMBER(fermions.twist), &real_type,
     {.least = -1e6, .most = 1e6}, NULL, LOCK_FERMIONS, has_twist,
     "the twisted mass. Required for action = twisted"},
    {"fermions", "csw", MEMBER(fermions.csw), &real_type,
     {.least = -100, .most = 100}, "1", LOCK_FERMIONS, has_csw,
     "the weight of the clover term, for action = clover"},
    {"fermions", "smearing", MEMBER(fermions.smearing.steps), &integer_type,
     {.most = MOST_SMEARING_STEPS}, "0", LOCK_FERMIONS, has_fermions,
     "the stout steps on the links that the fermions see"},
    {"fermions", "rho", MEMBER(fermions.smearing.rho), &real_type,
     {.least = -1e6, .most = 1e6}, "0.25", LOCK_FERMIONS, has_smearing,
     "the size of a stout step, from 0 to 0.25"},

    {"hmc", "mass", MEMBER(hmc.mass), &real_type,
     {.least = -1e6, .most = 1e6}, NULL, LOCK_FIELDS, runs_hmc,
     "m0 of the sea fermions; implies gauge.source = hmc"},
    {"hmc", "kappa", MEMBER(hmc.kappa), &real_type,
     {.least = 1e-6, .most = 1e6}, NULL, FREE, never,
     "the hopping parameter, in place of the mass, with m0 = 1 / (2 kappa) - 2"},
    {"hmc", "flavours", MEMBER(hmc.flavours), &integer_type,
     {.least = 1, .most = MOST_FLAVOURS}, "2", LOCK_FIELDS, runs_hmc,
     "the number of sea flavours"},
    {"hmc", "length", MEMBER(hmc.length), &real_type,
     {.least = 1e-3, .most = 100}, "1", LOCK_FIELDS, runs_hmc,
     "the length of a trajectory, with the kinetic energy p^2 / 2"},
    {"hmc", "jitter", MEMBER(hmc.jitter), &real_type,
     {.most = 1}, "0.5", LOCK_FIELDS, runs_hmc,
     "each trajectory's length is drawn evenly from length * (1 - jitter) to length * (1 + jitter)"},
    {"hmc", "winding", MEMBER(hmc.winding), &flag_type,
     {.least = 0}, "yes", LOCK_FIELDS, runs_hmc,
     "follow each trajectory by a step that tries to change the charge"},
    {"hmc", "chains", MEMBER(hmc.chains), &integer_type,
     {.least = 1, .most = 100000}, "1", LOCK_FIELDS, runs_hmc,
     "independent chains, which take turns to give gauge.per_file configurations"},
    {"hmc", "integrator", MEMBER(hmc.integrator), &choice_type,
     {.names.at = scheme_name}, "force-gradient", LOCK_FIELDS, runs_hmc,
     "the scheme on all time scales"},
    {"hmc", "steps", MEMBER(hmc.steps[SCALE_LIGHT]), &integer_type,
     {.least = 1, .most = MOST_STEPS, .names.list = auto_name}, "auto", LOCK_FIELDS, runs_hmc,
     "the steps in a trajectory of the mean length, for the light fermions' force"},
    {"hmc", "heavy_steps", MEMBER(hmc.steps[SCALE_HEAVY]), &integer_type,
     {.most = MOST_STEPS, .names.list = auto_name}, "auto", LOCK_FIELDS, runs_hmc,
     "the steps for the heavy fermions' force in each half of a light step; 0 puts both on one time scale"},
    {"hmc", "gauge_steps", MEMBER(hmc.steps[SCALE_GAUGE]), &integer_type,
     {.most = MOST_STEPS, .names.list = auto_name}, "auto", LOCK_FIELDS, runs_hmc,
     "the steps for the gauge force in each half of the fermions' shortest step; 0 puts both on one time scale"},
    {"hmc", "splitting", MEMBER(hmc.splitting), &splitting_type,
     {.least = 1e-6, .most = 1e3}, "auto", LOCK_FIELDS, runs_hmc,
     "auto, none, or up to three of Hasenbusch's masses mu"},
    {"hmc", "tolerance", MEMBER(hmc.tolerance), &real_type,
     {.least = 1e-10, .most = 0.1, .names.list = auto_name}, "auto", LOCK_FIELDS, runs_hmc,
     "the tolerance of the solves for the forces; it changes the acceptance, and never the distribution"},
    {"hmc", "max_iterations", MEMBER(hmc.max_iterations), &integer_type,
     {.least = 1, .most = 1e15}, "10000000", FREE, runs_hmc,
     "after the thermalisation, a solve that needs more iterations ends the job"},
    {"hmc", "winding_parts", MEMBER(hmc.winding_parts), &integer_type,
     {.most = MOST_WINDING_PARTS, .names.list = auto_name}, "auto", LOCK_FIELDS, has_winding,
     "0 accepts a winding step by exact determinants, and n by a stochastic ratio in n parts"},

    {"solve", "masses", MEMBER(solve.masses), &real_list_type,
     {.least = -1e6, .most = 1e6}, NULL, FREE, has_masses,
     "values of m0 and ranges first:last:step. Without masses nothing is solved"},
    {"solve", "kappas", MEMBER(solve.kappas), &real_list_type,
     {.least = 1e-6, .most = 1e6}, NULL, FREE, never,
     "like masses, with m0 = 1 / (2 kappa) - 2; tables give m0"},
    {"solve", "methods", MEMBER(solve.methods), &choice_list_type,
     {.least = 1, .names.at = method_name}, "qfom", FREE, solves,
     "the methods that solve each system; for staggered fermions, and for HMC without masses, the default is auto"},
    {"solve", "preconditioner", MEMBER(solve.preconditioner), &choice_type,
     {.names.list = preconditioner_names}, "none", LOCK_SOLVES, may_precondition,
     "for the six restarted methods and bicgstab. It makes the defaults even_odd = yes and restart = 24"},
    {"solve", "operator", MEMBER(solve.form), &choice_type,
     {.names.list = form_names}, "Q", LOCK_SOLVES, has_masses,
     "the equation, Q x = b or D x = b"},
    {"solve", "rhs", MEMBER(solve.rhs), &rhs_type,
     {.least = 0}, "ones", LOCK_RHS, solves,
     "the right-hand side: ones (b = operator * (1, ..., 1)), point X Y SPIN, wall Y SPIN, random, file PATH, or none "
     "to solve only what [measure] needs"},
    {"solve", "restart", MEMBER(solve.restart), &integer_type,
     {.least = 1, .most = MAX_RESTART}, "7", LOCK_SOLVES, solves,
     "iterations in a cycle of the restarted methods"},
    {"solve", "tolerance", MEMBER(solve.tolerance), &real_type,
     {.most = 0.5}, "1e-10", LOCK_SOLVES, solves,
     "the bound on the true residual |b - A x| / |b|; 0 runs max_iterations and is no failure"},
    {"solve", "max_iterations", MEMBER(solve.max_iterations), &integer_type,
     {.least = 1, .most = 1e15}, SPELL(DEFAULT_MAX_ITERATIONS), FREE, solves,
     "the most iterations in one solve"},
    {"solve", "even_odd", MEMBER(solve.even_odd), &flag_type,
     {.least = 0}, "no", LOCK_SOLVES, has_masses,
     "iterate on the Schur complement of the even sites"},
    {"solve", "precision", MEMBER(solve.precision), &choice_type,
     NAMES("mixed", "double"), "mixed", LOCK_SOLVES, has_masses,
     "the precision of the iteration; the answer always meets the tolerance in double"},
    {"solve", "process", MEMBER(solve.process), &choice_type,
     NAMES("auto", "two-level"), "auto", LOCK_SOLVES, solves,
     "how the paper's methods build their bases; auto uses the fastest process that applies"},
    {"solve", "save_solutions", MEMBER(solve.save_solutions), &flag_type,
     {.least = 0}, "no", LOCK_SOLVES, solves,
     "store each source and solution in an HDF5 file"},

    {"multigrid", "smoother", MEMBER(multigrid.smoother), &choice_type,
     {.names.at = smoother_name}, "gmres", LOCK_MULTIGRID, uses_multigrid,
     "the method that smooths; for a matrix the default is qfom. With solve.preconditioner = multigrid it is gauss-seidel, with 0 steps before and 20 after"},
    {"multigrid", "presmooth", MEMBER(multigrid.presmooth), &integer_type,
     {.most = 100}, "1", LOCK_MULTIGRID, uses_multigrid,
     "the smoother's steps before the coarse correction"},
    {"multigrid", "postsmooth", MEMBER(multigrid.postsmooth), &integer_type,
     {.most = 100}, "1", LOCK_MULTIGRID, uses_multigrid,
     "the smoother's steps after the coarse correction"},

    {"measure", "observables", MEMBER(measure.observables), &choice_list_type,
     {.names.at = observable_name}, "none", FREE, NULL,
     "what to measure, which is any of"},
    {"measure", "sources", MEMBER(measure.sources), &integer_type,
     {.least = 1, .most = 100000}, "1", FREE, has_sources,
     "sources on each configuration: points for pion, pcac and eta, and time slices for mesons"},
    {"measure", "momenta", MEMBER(measure.momenta), &integer_type,
     {.most = 1000}, "0", FREE, has_momenta,
     "the number of non-zero momenta in x for pion, mesons and propagator"},
    {"measure", "noise_vectors", MEMBER(measure.noise_vectors), &integer_type,
     {.least = 1, .most = 100000}, "4", FREE, has_noise,
     "noise vectors on each configuration, for condensate, and for eta on large lattices"},
    {"measure", "largest_loop", MEMBER(measure.largest_loop), &integer_type,
     {.least = 2, .most = MAX_LOOP}, "4", FREE, has_loops,
     "the longest side of a Wilson loop; at most half the lattice is used"},
    {"measure", "modes", MEMBER(measure.modes), &integer_type,
     {.least = 1, .most = MOST_MODES}, "8", FREE, has_modes,
     "how many eigenvalues of solve.operator, nearest to 0, the observable modes finds"},
    {"measure", "window", MEMBER(measure.window), &pair_type,
     {1, MAX_EXTENT, .names.list = auto_name}, "auto", ANALYSIS, has_mesons,
     "the first and last time that the fits of the pion, the PCAC mass and other non-singlets may use; auto lets the data decide"},
    {"measure", "eta_window", MEMBER(measure.eta_window), &pair_type,
     {1, MAX_EXTENT, .names.list = auto_name}, "auto", ANALYSIS, has_singlet,
     "the same for the singlets"},
    {"measure", "flavours", MEMBER(measure.flavours), &integer_type,
     {.most = 64}, "0", ANALYSIS, has_masses,
     "reweights a quenched ensemble to this number of flavours, at each mass"},
    {"measure", "thetas", MEMBER(measure.thetas), &real_list_type,
     {.least = -100, .most = 100}, "", ANALYSIS, has_lattice,
     "values and ranges of the vacuum angle, in radians; theta.csv has every mean at each"},

    {"run", "directory", MEMBER(run.directory), &path_type,
     {.least = 0}, NULL, FREE, NULL,
     "the run directory, which gets all output. By default the input file's name without its extension"},
    {"run", "max_seconds", MEMBER(run.max_seconds), &real_type,
     {.most = 1e9}, "0", FREE, NULL,
     "stop with exit status 75 after this time; 0 for no limit"},
    {"run", "task", MEMBER(run.task), &task_type,
     {.least = 0}, "0/1", FREE, NULL,
     "this job's share of the work, i/n from 0; slurm reads the array's variables"},
    {"run", "groups", MEMBER(run.groups), &integer_type,
     {.least = 1, .most = 1e9}, "1", FREE, NULL,
     "split the ranks into groups that work on different solves"},
    {"run", "checkpoint_seconds", MEMBER(run.checkpoint_seconds), &real_type,
     {.most = 1e9}, "60", FREE, has_checkpoints,
     "the time between checkpoints of a long run of sweeps, of a file's fields or of a measurement's sources"},
    {"run", "simd", MEMBER(run.simd), &choice_type,
     NAMES("auto", "baseline", "avx2", "avx512"), "auto", FREE, NULL,
     "the instruction set"},
    {"run", "progress", MEMBER(run.progress), &choice_type,
     NAMES("auto", "bar", "lines", "quiet"), "auto", FREE, NULL,
     "auto shows a bar on a terminal, and a line every few seconds elsewhere. lines shows each "
     "result, and quiet only warnings and the summary"},
};
// clang-format on

const int key_count = COUNT_OF(keys);
_Static_assert(COUNT_OF(keys) <= MAX_KEYS, "raise MAX_KEYS");

const Key *key_of(const Settings *settings, const void *member) {
    const Key *key = keys;
    while ((const char *)settings + key->offset != member)
        key++;
    return key;
}

int origin_of(const Settings *settings, const void *member) {
    return settings->origins[key_of(settings, member) - keys];
}

bool setting_was_given(const Settings *settings, const void *member) {
    return origin_of(settings, member) != FROM_DEFAULT;
}

bool settings_blame(const Settings *settings, const void *member, Error *error) {
    const Key *key = key_of(settings, member);
    error_add_context(error, "%s.%s", key->section, key->name);
    if (*settings->input.text)
        add_place(error, settings->input.text, origin_of(settings, member));
    return !error->failed;
}

// In the table, each kappa follows its mass.
const Key *key_twin(const Key *key) {
    if (has_prefix(key->name, "kappa"))
        return key - 1;
    return key + 1 < keys + key_count && has_prefix(key[1].name, "kappa") ? key + 1 : NULL;
}

const Key *first_given_in(const Settings *settings, const char *section) {
    for (const Key *key = keys; key < keys + key_count; key++)
        if (strcmp(key->section, section) == 0 && key_is_in_input(key, settings) &&
            key->offset != offsetof(Settings, gauge.seed))
            return key;
    return NULL;
}
