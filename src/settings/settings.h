// What the user asked for: the input file, the overrides and the defaults. reading.h makes them.
#ifndef SCHWINGER_SETTINGS_SETTINGS_H
#define SCHWINGER_SETTINGS_SETTINGS_H

#include "gauge_io/gauge_axes.h"
#include "gauge_io/gauge_info.h"
#include "hmc/options.h"
#include "inverter/inverter.h"
#include "inverter/preconditioner.h"
#include "measure/measurer.h"
#include "settings/compound_values.h"
#include "settings/input_file.h"

enum { MAX_KEYS = 96, MAX_CONFIGURATIONS = 10000000 };

#define LARGEST_BETA 1e6
#define SMALLEST_NONCOMPACT_BETA 1e-6

typedef enum { SOURCE_HEATBATH, SOURCE_EXACT, SOURCE_UNIT, SOURCE_FILES, SOURCE_HMC } GaugeSource;
typedef enum { ACTION_COMPACT, ACTION_NONCOMPACT } Action;
typedef enum { SOLVE_MIXED, SOLVE_DOUBLE } SolvePrecision;
typedef enum { PROCESS_AUTO, PROCESS_TWO_LEVEL } ProcessChoice;
typedef enum { PROGRESS_AUTO, PROGRESS_BAR, PROGRESS_LINES, PROGRESS_QUIET } ProgressStyle;
typedef enum { MATRIX_NONE = -1, MATRIX_HAIN_LUEST, MATRIX_FILE } MatrixSource;
enum { SIMD_AUTO }; // any other value of run.simd is an Isa plus one

// A key with a fixed set of values is stored as an int. The comment beside it names the
// enumeration.
typedef struct {
    struct {
        int size[2];  // if not given, {0, 0} until it is read from the gauge files
        int boundary; // Boundary
        int ranks[2];
    } lattice;
    struct {
        int source; // GaugeSource
        int action; // Action
        double beta;
        uint64_t seed;
        Start start;
        int64_t thermalize, separation, configurations, per_file;
        bool winding;
        Words files;
        GaugeAxes axes;
        Path dataset;
    } gauge;
    struct {
        int source; // MatrixSource
        int64_t size;
        NamedFile file;
        int64_t split; // if not given, 0 until it is set to half the rows of the matrix file
    } matrix;
    struct {
        int action; // for fermion_action_at
        double twist, csw;
        Smearing smearing; // its rho has the default also without steps
    } fermions;
    struct {
        int64_t flavours;
        double mass; // also where it was given as kappa
        double kappa, length, jitter;
        bool winding;
        int64_t chains;
        int integrator; // for scheme_at
        int64_t steps[SCALE_COUNT];
        Splitting splitting;
        double tolerance;
        int64_t max_iterations, winding_parts;
    } hmc;
    struct {
        RealList masses; // with those that the kappas stand for
        RealList kappas;
        ChoiceList methods; // for method_name
        int form;           // Form
        Rhs rhs;
        int64_t restart;
        double tolerance;
        int64_t max_iterations;
        bool even_odd;
        int precision;      // SolvePrecision
        int process;        // ProcessChoice
        int preconditioner; // PreconditionerKind
        bool save_solutions;
    } solve;
    struct {
        int smoother; // for smoother_name
        int64_t presmooth, postsmooth;
    } multigrid;
    struct {
        ChoiceList observables; // for observable_at
        ChoiceList skipped;     // listed in the file, but turned off by the override solve.masses=
        int64_t sources, momenta, noise_vectors, largest_loop, modes;
        int64_t flavours; // to which the ensemble is reweighted
        RealList thetas;
        int window[2], eta_window[2]; // {0, 0} for all times
    } measure;
    struct {
        Path directory;
        double max_seconds;
        Task task;
        int64_t groups;
        double checkpoint_seconds;
        int simd;
        int progress; // ProgressStyle
    } run;
    SeaProvenance sea;     // in the fields' weight: HMC's, or as gauge.files state it
    bool has_stored_chain; // the run directory holds a chain of HMC, which no new check may refuse
    Phrase input;          // its name for messages, on one line; empty without a file
    int origins[MAX_KEYS]; // by a key's place in the table
} Settings;

extern const char *const boundary_names[], *const action_names[], *const source_names[],
                                                                      *const form_names[];

// For the method at this place in solve.methods.
InverterOptions settings_inverter_options(const Settings *settings, int method);

static inline bool list_has(const ChoiceList *list, int choice) {
    for (int i = 0; i < list->count; i++)
        if (list->at[i] == choice)
            return true;
    return false;
}

static inline bool uses_method(const Settings *settings, const char *name) {
    return list_has(&settings->solve.methods, place_among(name, (Names){.at = method_name}));
}

// Whether the fields come from the modulus of a weight that can be negative.
bool sea_has_sign(const Settings *settings);

bool observes(const Settings *settings, const Observable *observable);
// The observables that the job measures, each once and in the order of their table. NULL past the
// last.
const Observable *settings_observable(const Settings *settings, int place);

MeasureOptions settings_measure_options(const Settings *settings);
// One that is ready for its gauge field and its stop check.
Measurer settings_measurer(const Settings *settings);
// Whether some observable, or its companion, needs these.
bool settings_need_dirac(const Settings *settings);
bool settings_need_equation(const Settings *settings);
// Whether some observable depends on this member of the Effort.
bool observes_with(const Settings *settings, int member);
// How many solves the observables take for each field and mass.
int64_t solves_of_observables(const Settings *settings);

static inline Form form_of(const Settings *settings) {
    return (Form)settings->solve.form;
}

static inline DiracOptions settings_dirac_options(const Settings *settings) {
    const Smearing smearing = settings->fermions.smearing;
    return (DiracOptions){fermion_action_at(settings->fermions.action),
                          (Boundary)settings->lattice.boundary, settings->fermions.twist,
                          settings->fermions.csw, smearing.steps > 0 ? smearing : (Smearing){0}};
}

// Whether the run solves with a [matrix] and has no lattice.
static inline bool has_matrix(const Settings *settings) {
    return settings->matrix.source != MATRIX_NONE;
}

static inline bool runs_hmc(const Settings *settings) {
    return settings->gauge.source == SOURCE_HMC;
}

// Whether each field is made from the one before.
static inline bool runs_chain(const Settings *settings) {
    return !has_matrix(settings) &&
           (settings->gauge.source == SOURCE_HEATBATH || runs_hmc(settings));
}

static inline bool starts_from_file(const Settings *s) {
    return runs_chain(s) && s->gauge.start.kind == START_FILE;
}

// The sea that the keys of [hmc] and [fermions] describe.
SeaProvenance settings_hmc_sea(const Settings *settings);
HmcOptions settings_hmc_options(const Settings *settings);

static inline double mass_of_kappa(double kappa) {
    return 1 / (2 * kappa) - 2;
}

#endif
