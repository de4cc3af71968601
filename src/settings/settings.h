// What the user asked for: the input file, the overrides and the defaults, checked. Nothing here
// is collective or reads a file; all ranks parse the same text.
#ifndef SCHWINGER_SETTINGS_SETTINGS_H
#define SCHWINGER_SETTINGS_SETTINGS_H

#include "inverter/inverter.h"
#include "io/gauge_axes.h"
#include "settings/compound_values.h"
#include "settings/input_file.h"
#include "settings/observables.h"

enum { MAX_KEYS = 64, MAX_LOOP = 32, MAX_CONFIGURATIONS = 10000000 };

typedef enum { SOURCE_HEATBATH, SOURCE_EXACT, SOURCE_UNIT, SOURCE_FILES } GaugeSource;
typedef enum { ACTION_COMPACT, ACTION_NONCOMPACT } Action;
typedef enum { SOLVE_MIXED, SOLVE_DOUBLE } SolvePrecision;
typedef enum { PROCESS_AUTO, PROCESS_TWO_LEVEL } ProcessChoice;
typedef enum { PROGRESS_AUTO, PROGRESS_BAR, PROGRESS_LINES } ProgressStyle;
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
        int64_t thermalize, separation, configurations;
        Words files;
        GaugeAxes axes;
    } gauge;
    struct {
        int source; // MatrixSource
        int64_t size;
        NamedFile file;
        int64_t split; // if not given, 0 until it is set to half the rows of the matrix file
    } matrix;
    struct {
        int action; // for fermion_action_at
    } fermions;
    struct {
        RealList masses;
        ChoiceList methods; // for method_name
        int form;           // Form
        Rhs rhs;
        int64_t restart;
        double tolerance;
        int64_t max_iterations;
        bool even_odd;
        int precision; // SolvePrecision
        int process;   // ProcessChoice
        bool save_solutions;
    } solve;
    struct {
        int smoother; // for smoother_name
        int64_t presmooth, postsmooth;
    } multigrid;
    struct {
        ChoiceList observables; // Observable
        ChoiceList skipped;     // listed in the file, but turned off by the override solve.masses=
        int64_t sources, momenta, noise_vectors, largest_loop;
        int window[2]; // {0, 0} for the middle half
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
    Path input;            // its name for messages, on one line
    int origins[MAX_KEYS]; // by a key's place in the table
} Settings;

extern const char *const boundary_names[], *const action_names[], *const source_names[],
                                                                      *const form_names[];

// `content` is the text of the file `input`. Release the settings whether or not this succeeds.
bool settings_parse(Settings *settings, const char *input, const Text *content, int override_count,
                    char *const *overrides, Error *error);
void settings_release(Settings *settings);

// One line for the log that names the observables in measure.skipped.
Path settings_skipped_note(const Settings *settings);

// Checks the keys that depend on the lattice's size, which may only be known from the gauge files.
bool settings_check_against_size(const Settings *settings, Error *error);

// If `error` holds a failure, puts the place and the name of a key before its message, as in
// "in.par:5: gauge.beta: ". `member` is the address of that key's value in `settings`. True if
// there is no failure.
bool settings_blame(const Settings *settings, const void *member, Error *error);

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

static inline bool observes(const Settings *settings, Observable observable) {
    return list_has(&settings->measure.observables, (int)observable);
}

// The pion and the PCAC correlators come from the same solves.
static inline bool observes_mesons(const Settings *settings) {
    return observes(settings, OBSERVE_PION) || observes(settings, OBSERVE_PCAC);
}

// measure.largest_loop, or less if the lattice is small.
int largest_loop(const Settings *settings);

static inline Form form_of(const Settings *settings) {
    return (Form)settings->solve.form;
}

static inline DiracOptions settings_dirac_options(const Settings *settings) {
    return (DiracOptions){fermion_action_at(settings->fermions.action),
                          (Boundary)settings->lattice.boundary};
}

// Whether the run solves with a [matrix] and has no lattice.
static inline bool has_matrix(const Settings *settings) {
    return settings->matrix.source != MATRIX_NONE;
}

#endif
