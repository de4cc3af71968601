// W's edge in a direction c is reached by the top eigenvector of the Hermitian part of conj(c) A.
// Those of A and of its diagonal blocks are also good starts for W^2, from which a gradient ascent
// goes on.
#include "solvers/ranges.h"

#include "base/memory.h"
#include "solvers/eigen.h"

#include <math.h>

enum { DIRECTIONS = 24, BASIS = 16, ASCENT_STEPS = 8, MIXTURES = 4 };

// Vectors. The edge vectors of A and of its blocks carry on from direction to direction.
enum { EDGE, BLOCK_EDGE, POINT, TRIAL, GRADIENT, IMAGE, OTHER_IMAGE, VECTOR_COUNT };

typedef struct {
    Operator *a, *adjoint;
    PointSink sink;
    Vector noise, *v;
    EigenSolver *eigen;
    Complex direction;
    bool was_interrupted;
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

static bool is_interrupted(void *context, bool keeps_work) {
    (void)keeps_work;
    Sampler *s = context;
    s->was_interrupted |= must_stop(s->sink.stop);
    return s->was_interrupted;
}

// A little noise keeps the last direction's eigenvector from spanning an invariant space.
static void push_to_edge(Sampler *s, Vector v) {
    const int most_restarts = (int)MINIMUM(2000, 10 + (1 << 20) / v.space->dimension);
    const EigenProblem problem = {apply_hermitian_part,
                                  s,
                                  {is_interrupted, s},
                                  real_part_score,
                                  1,
                                  .tolerance = 3e-3,
                                  .most_restarts = most_restarts};
    vector_accumulate(v, 0.05 / vector_norm(s->noise), s->noise);
    eigen_solve(s->eigen, &problem, v);
}

static void take_rayleigh_quotient(const Sampler *s, Vector x) {
    const Products p =
        operator_apply_fused(s->a, s->v[IMAGE], x, (Fusion){.scale = 1, .with_squares = true});
    s->sink.take(s->sink.context, SET_W, p.in_out / p.in_in);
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
        s->sink.take(s->sink.context, SET_W2, c->values[i]);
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
    for (int step = 0; step < ASCENT_STEPS; step++) {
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

// Between an edge and the middle.
static void take_mixtures(const Sampler *s, Vector edge, int count) {
    const double scales[2] = {1 / vector_norm(edge), 1 / vector_norm(s->noise)};
    for (int k = 1; k <= count; k++) {
        const double share = (double)k / (count + 1);
        vector_combine(s->v[POINT], 2,
                       (Complex[]){sqrt(1 - share) * scales[0], sqrt(share) * scales[1]},
                       (Vector[]){edge, s->noise});
        take_rayleigh_quotient(s, s->v[POINT]);
        const Compression c = compress(s, s->v[POINT]);
        take_compression(s, &c);
    }
}

static void sample_direction(Sampler *s, int mixtures) {
    const Vector *v = s->v;
    push_to_edge(s, v[EDGE]);
    take_rayleigh_quotient(s, v[EDGE]);
    take_mixtures(s, v[EDGE], mixtures);
    ascend(s, v[EDGE], 0);
    for (int i = 0; i < 2; i++)
        push_to_edge(s, vector_block(v[BLOCK_EDGE], i));
    take_mixtures(s, v[BLOCK_EDGE], mixtures);
    for (int branch = 0; branch < 2; branch++)
        ascend(s, v[BLOCK_EDGE], branch);
    // With x_i orthogonal to A_ij x_j the compression is triangular, so it keeps the block's edge.
    for (int j = 0; j < 2; j++) {
        const Vector other = vector_block(v[POINT], !j);
        vector_scale(v[POINT], 1, v[BLOCK_EDGE]);
        operator_apply(s->a, vector_block(v[IMAGE], !j), vector_block(v[POINT], j));
        const double square = pow(vector_norm(vector_block(v[IMAGE], !j)), 2);
        if (square > 0)
            vector_add(other, -vector_dot(v[IMAGE], other) / square, v[IMAGE]);
        const Compression c = compress(s, v[POINT]);
        take_compression(s, &c);
    }
}

size_t ranges_bytes(const Space *space, int steps) {
    const size_t vectors = (size_t)MAXIMUM(VECTOR_COUNT + 1 + 3 * BASIS / 2, 3 * steps + 1);
    return vectors * vector_bytes(space, DOUBLE);
}

bool ranges_sample(Operator *a, Operator *adjoint, Vector noise, PointSink sink, Error *error) {
    Sampler s = {a, adjoint, sink, noise,
                 .v = vectors_create(a->space, DOUBLE, VECTOR_COUNT, error)};
    s.eigen = s.v ? eigen_create(a->space, BASIS, true, error) : NULL;
    const int directions = a->hermitian ? 2 : DIRECTIONS;
    for (int k = 0; s.eigen && k < directions && !is_interrupted(&s, true); k++) {
        s.direction = cexp(2 * M_PI * I * k / directions);
        sample_direction(&s, MIXTURES * DIRECTIONS / directions);
    }
    eigen_destroy(s.eigen);
    free(s.v);
    return !error->failed && !s.was_interrupted;
}
