// The systems that are timed: periodic, to a true residual of 1e-10.
#ifndef SCHWINGER_BENCH_PROBLEM_H
#define SCHWINGER_BENCH_PROBLEM_H

#include "contest.h"
#include "inverter/inverter.h"
#include "oracle/plain_dirac.h"

#define TOLERANCE 1e-10
#define BETA 1.5

typedef enum { ONES, RANDOM, POINT, SOURCE_COUNT } Source;
extern const char *const right_hand_side_names[SOURCE_COUNT];

typedef struct {
    Lattice *lattice;
    Gauge *gauge;
    DiracOptions fermions; // Wilson's at first
    Dirac *dirac;          // makes sources and checks answers; timed solves make their own
    Vector *b, *x;
    PlainDirac plain; // on one rank only
} Problem;

Problem problem_generated(Comm comm, int nx, int ny, int sweeps, Isa isa);
Problem problem_from_file(const char *path);
void problem_destroy(Problem *problem);

// A contestant that works on `problem` with the kernels of one instruction set.
typedef struct {
    Contestant contestant;
    Problem *problem;
    Isa isa;
} WithIsa;

// A contestant, whose context is a WithIsa.
double run_with_isa(void *context);

// Makes `plain`, which takes as much memory as a spinor.
void problem_add_plain(Problem *problem);
// Makes `dirac`, b and x anew.
void problem_set_fermions(Problem *problem, DiracOptions fermions);
// Sets the mass, the form and b.
void problem_pose(Problem *problem, Form form, double mass, Source source);
// |b - A x| / |b|, by the plain operator if there is one.
double problem_residual(const Problem *problem, Form form);

// A scan of masses by one of our methods. The time includes workspace, links and every set-up.
typedef struct {
    Problem *problem;
    InverterOptions options;
    Source source;
    const double *masses;
    int mass_count;
    int64_t only_iterations; // if not 0, run so many and ask for no answer
    bool may_fail;           // to converge, if it says so
    SolveResult last;
    double last_seconds;
} Scan;

// With the program's defaults.
InverterOptions default_options(const char *method, Form form);
// A contestant, whose context is a Scan.
double run_scan(void *context);

#endif
