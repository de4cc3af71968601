// W's edge in a direction c is reached by the top eigenvector of the Hermitian part of conj(c) A.
// Those of A and of its diagonal blocks are also good starts for W^2, from which a gradient ascent
// goes on.
#include "solvers/ranges.h"

#include "base/memory.h"
#include "solvers/eigen.h"

#include <math.h>

enum { DIRECTIONS = 24, BASIS = 16, ASCENT_STEPS = 8, MIXTURES = 4 };

// The edge vectors of A and of its diagonal blocks carry on from one direction to the next.
enum { EDGE, BLOCK_EDGE };
enum { POINT, TRIAL, GRADIENT, IMAGE, OTHER_IMAGE, VECTOR_COUNT };
// The parts of the work for each direction.
enum { FIND_EDGE, SAMPLE_EDGE, FIND_FIRST_BLOCK, FIND_SECOND_BLOCK, SAMPLE_BLOCKS, PART_COUNT };

typedef struct {
    Operator *a, *adjoint;
    Vector noise, *v;
    StopCheck stop;
    RangesProgress *progress;
    EigenSolver *eigen;
    Complex direction;
    Error *error;
} Sampler;

// [x_i^H A_ij x_j] and its eigenvalues, the one further in the direction first.
typedef struct {
    Complex m[2][2], values[2];
} Compression;

static void apply_hermitian_part(void *context, Vector out, Vector in) {
    const Sampler *s = context;
    const Vector other = vector_like(s->v[IMAGE], out);
    operator_apply(s->a, out, in);
    if (s->a->hermitian) {
        vector_scale(out, creal(s->direction), out);
        return;
    }
    operator_apply(s->adjoint, other, in);
    vector_combine(out, 2, (Complex[]){conj(s->direction) / 2, s->direction / 2},
                   (Vector[]){out, other});
}

// Makes v the top eigenvector in the present direction. False if it was stopped.
static bool push_to_edge(Sampler *s, Vector v) {
    int64_t *restarts = &s->progress->restarts;
    const int64_t most_restarts = MINIMUM(2000, 10 + (1 << 20) / v.space->dimension);
    const EigenProblem problem = {apply_hermitian_part,
                                  s,
                                  s->stop,
                                  real_part_score,
                                  1,
                                  .tolerance = 3e-3,
                                  .most_restarts = (int)(most_restarts - *restarts)};
    // A little noise keeps the last direction's eigenvector from spanning an invariant space.
    if (*restarts == 0)
        vector_accumulate(v, 0.05 / vector_norm(s->noise), s->noise);
    const EigenResult result = eigen_solve(s->eigen, &problem, v);
    *restarts = result.was_stopped ? *restarts + result.restarts : 0;
    return !result.was_stopped;
}

static void take_rayleigh_quotient(const Sampler *s, Vector x) {
    const Products p =
        operator_apply_fused(s->a, s->v[IMAGE], x, (Fusion){.scale = 1, .with_squares = true});
    ranges_add_point(s->progress->points, SET_W, p.in_out / p.in_in, s->error);
}

static Compression compress(const Sampler *s, Vector x) {
    Compression c;
    for (int j = 0; j < 2; j++) {
        const Vector block = vector_block(x, j);
        if (!(vector_norm(block) > 1e-100))
            vector_scale(block, 1, s->noise);
        vector_scale(block, 1 / vector_norm(block), block);
    }
    for (int j = 0; j < 2; j++) {
        operator_apply(s->a, s->v[IMAGE], vector_block(x, j));
        for (int i = 0; i < 2; i++)
            c.m[i][j] = vector_dot(vector_block(x, i), s->v[IMAGE]);
    }
    const Complex mean = (c.m[0][0] + c.m[1][1]) / 2;
    const Complex half_gap = (c.m[0][0] - c.m[1][1]) / 2;
    const Complex root = csqrt(half_gap * half_gap + c.m[0][1] * c.m[1][0]);
    const double sign = creal(conj(s->direction) * root) < 0 ? -1 : 1;
    c.values[0] = mean + sign * root;
    c.values[1] = mean - sign * root;
    return c;
}

static void take_compression(const Sampler *s, const Compression *c) {
    for (int i = 0; i < 2; i++)
        ranges_add_point(s->progress->points, SET_W2, c->values[i], s->error);
}

// The larger of the two ways to write an eigenvector of [m00 m01; m10 m11].
static void eigenvector(Complex m00, Complex m01, Complex m10, Complex m11, Complex value,
                        Complex u[2]) {
    const bool first = cabs(m01) + cabs(value - m00) > cabs(value - m11) + cabs(m10);
    u[0] = first ? m01 : value - m11;
    u[1] = first ? value - m00 : m10;
}

// image = (A - value) [u_1 x_1; u_2 x_2]
static void shifted_image(const Sampler *s, Operator *a, Complex value, const Complex u[2],
                          Vector image) {
    for (int i = 0; i < 2; i++)
        vector_combine(vector_block(s->v[TRIAL], i), 1, &u[i], &s->v[POINT]);
    operator_apply(a, image, s->v[TRIAL]);
    vector_add(image, -value, s->v[TRIAL]);
}

// Of Re(conj(direction) value), with the right and left eigenvectors u and w. Returns its norm.
static double find_gradient(const Sampler *s, const Compression *c, Complex value) {
    Complex u[2];
    Complex w[2];
    eigenvector(c->m[0][0], c->m[0][1], c->m[1][0], c->m[1][1], value, u);
    eigenvector(conj(c->m[0][0]), conj(c->m[1][0]), conj(c->m[0][1]), conj(c->m[1][1]), conj(value),
                w);
    const Complex factor = conj(s->direction) / (conj(w[0]) * u[0] + conj(w[1]) * u[1]);
    shifted_image(s, s->a, value, u, s->v[IMAGE]);
    shifted_image(s, s->adjoint, conj(value), w, s->v[OTHER_IMAGE]);
    for (int i = 0; i < 2; i++)
        vector_combine(vector_block(s->v[GRADIENT], i), 2,
                       (Complex[]){factor * conj(w[i]), conj(factor * u[i])}, &s->v[IMAGE]);
    return vector_norm(s->v[GRADIENT]);
}

// Moves one of the two eigenvalues of the start's compression on in the direction.
static void ascend(const Sampler *s, Vector start, int branch) {
    const Vector *v = s->v;
    vector_scale(v[POINT], 1, start);
    Compression best = compress(s, v[POINT]);
    take_compression(s, &best);
    double length = 0.2;
    for (int step = 0; step < ASCENT_STEPS && !must_abandon(s->stop); step++) {
        const double norm = find_gradient(s, &best, best.values[branch]);
        if (!(norm > 0 && isfinite(norm)))
            return;
        vector_combine(v[TRIAL], 2, (Complex[]){1, length / norm},
                       (Vector[]){v[POINT], v[GRADIENT]});
        const Compression trial = compress(s, v[TRIAL]);
        const bool gains =
            creal(conj(s->direction) * (trial.values[branch] - best.values[branch])) > 0;
        length *= gains ? 1.5 : 0.25;
        if (!gains)
            continue;
        vector_scale(v[POINT], 1, v[TRIAL]);
        best = trial;
        take_compression(s, &best);
    }
}

// Takes points between the edge of a set and its middle, where random vectors lie.
static void take_mixtures(const Sampler *s, Vector edge, int count) {
    const double scales[2] = {1 / vector_norm(edge), 1 / vector_norm(s->noise)};
    for (int k = 1; k <= count && !must_abandon(s->stop); k++) {
        const double share = (double)k / (count + 1);
        vector_combine(s->v[POINT], 2,
                       (Complex[]){sqrt(1 - share) * scales[0], sqrt(share) * scales[1]},
                       (Vector[]){edge, s->noise});
        take_rayleigh_quotient(s, s->v[POINT]);
        const Compression c = compress(s, s->v[POINT]);
        take_compression(s, &c);
    }
}

static void sample_edge(const Sampler *s, Vector edge, int mixtures) {
    take_rayleigh_quotient(s, edge);
    take_mixtures(s, edge, mixtures);
    ascend(s, edge, 0);
}

static void sample_blocks(const Sampler *s, Vector edge, int mixtures) {
    const Vector *v = s->v;
    take_mixtures(s, edge, mixtures);
    for (int branch = 0; branch < 2; branch++)
        ascend(s, edge, branch);
    // With x_i orthogonal to A_ij x_j the compression is triangular, so it keeps the block's edge.
    for (int j = 0; j < 2; j++) {
        const Vector other = vector_block(v[POINT], !j);
        vector_scale(v[POINT], 1, edge);
        operator_apply(s->a, vector_block(v[IMAGE], !j), vector_block(v[POINT], j));
        const double square = pow(vector_norm(vector_block(v[IMAGE], !j)), 2);
        if (square > 0)
            vector_add(other, -vector_dot(v[IMAGE], other) / square, v[IMAGE]);
        const Compression c = compress(s, v[POINT]);
        take_compression(s, &c);
    }
}

static int direction_count(const Operator *a) {
    return a->hermitian ? 2 : DIRECTIONS;
}

// False if it was stopped.
static bool sample_part(Sampler *s) {
    const Vector *edges = s->progress->edges;
    const int directions = direction_count(s->a);
    const int mixtures = MIXTURES * DIRECTIONS / directions;
    const int64_t direction = s->progress->parts / PART_COUNT;
    const int part = (int)(s->progress->parts % PART_COUNT);
    s->direction = cexp(2 * M_PI * I * (double)direction / directions);
    if (part == SAMPLE_EDGE)
        sample_edge(s, edges[EDGE], mixtures);
    else if (part == SAMPLE_BLOCKS)
        sample_blocks(s, edges[BLOCK_EDGE], mixtures);
    else
        return push_to_edge(s, part == FIND_EDGE
                                   ? edges[EDGE]
                                   : vector_block(edges[BLOCK_EDGE], part - FIND_FIRST_BLOCK));
    return !must_abandon(s->stop);
}

// A part that was not finished leaves no points. False if the work should end here.
static bool end_part(RangesProgress *progress, size_t numbers_before, bool is_finished,
                     StopCheck stop) {
    if (!is_finished)
        progress->points->count = numbers_before;
    progress->parts += is_finished;
    return is_finished && !must_stop(stop);
}

static bool sample_ranges(const RangesProblem *problem, RangesProgress *progress, Error *error) {
    const Space *space = problem->a->space;
    EigenSolver *eigen = eigen_create(space, BASIS, true, error);
    Vector *v = eigen ? owned_vectors(eigen, space, DOUBLE, VECTOR_COUNT, error) : NULL;
    Sampler s = {problem->a,    problem->adjoint, problem->noise, v,
                 problem->stop, progress,         eigen,          .error = error};
    bool goes_on = v && !is_dry_run();
    while (goes_on && progress->parts < (int64_t)direction_count(s.a) * PART_COUNT) {
        const size_t before = progress->points->count;
        goes_on = end_part(progress, before, sample_part(&s), problem->stop);
    }
    owner_destroy(eigen);
    return goes_on;
}

static bool find_all_sets(const RangesProblem *problem, RangesProgress *progress, Error *error) {
    const bool is_dry = is_dry_run();
    const double mark = dry_run_mark();
    if (!sample_ranges(problem, progress, error) && !is_dry)
        return false;
    dry_run_release(mark);
    if (is_dry || progress->parts == (int64_t)direction_count(problem->a) * PART_COUNT) {
        const size_t before = progress->points->count;
        if (!end_part(progress, before, ranges_add_spectrum(problem, progress->points, error),
                      problem->stop) &&
            !is_dry)
            return false;
    }
    dry_run_release(mark);
    return ranges_add_reduced_models(problem, progress->points, error);
}

// An operator of an extreme size is scaled to about 1, and its points are scaled back.
bool ranges_find(const RangesProblem *problem, RangesProgress *progress, Error *error) {
    ScaledOperator a;
    ScaledOperator adjoint;
    RangesProblem scaled = *problem;
    scaled.a = operator_scaled(&a, problem->a, problem->a->exponent);
    scaled.adjoint = problem->adjoint == problem->a
                         ? scaled.a
                         : operator_scaled(&adjoint, problem->adjoint, a.exponent);
    vector_ldexp(problem->b, -exponent_of(vector_largest(problem->b)), problem->b);
    Numbers *points = progress->points;
    const size_t before = points->count;
    const bool is_done = find_all_sets(&scaled, progress, error);
    for (size_t i = before; i < points->count; i++)
        if (i % NUMBERS_PER_POINT != 0)
            points->at[i] = ldexp(points->at[i], a.exponent);
    return is_done;
}
