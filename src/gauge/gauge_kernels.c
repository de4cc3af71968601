// The von Mises distribution exp(kappa cos t) is drawn exactly, by rejection from the wrapped
// Cauchy distribution of Best and Fisher, in a form without cancellation for any kappa >= 0:
//
//   g = 1/2 + 1 / (2 (sqrt(1 + 4 kappa^2) + 2 kappa)),   c^2 = g / (g + 2 kappa),
//   propose tan(t / 2) = c tan(phi), with phi uniform in (-pi/2, pi/2),
//   accept with probability w exp(1 - w), where w = g / (cos^2 phi + c^2 sin^2 phi).
//
// At least 65% of the proposals are accepted.
#include "gauge/gauge_kernels.h"

#include "gauge/elementary.h"

#define LANES_AT(batch, i) (*(Reals *)&(batch).at[i])

// The links that still wait for an accepted proposal, packed to the front.
typedef struct {
    Batch g, c_squared;
    uint64_t link[BATCH];
    int place[BATCH];
    int count;
} Waiting;

typedef struct {
    Batch cos_phi, sin_phi;
    Batch margin; // positive if accepted
} Proposals;

static void propose(Proposals *proposals, const Waiting *waiting, RandomStream stream) {
    Batch for_phi;
    Batch for_test;
    const int padded = (int)round_up((size_t)waiting->count, CHUNK);
    for (int i = 0; i < padded; i++) {
        const UniformPair uniform = random_uniforms(stream, waiting->link[i]);
        for_phi.at[i] = uniform.first;
        for_test.at[i] = uniform.second;
    }
    for (int i = 0; i < waiting->count; i += LANES) {
        const Complexes z = small_phase((LANES_AT(for_phi, i) - 0.5) * M_PI);
        const Reals w = LANES_AT(waiting->g, i) /
                        (z.re * z.re + LANES_AT(waiting->c_squared, i) * (z.im * z.im));
        LANES_AT(proposals->cos_phi, i) = z.re;
        LANES_AT(proposals->sin_phi, i) = z.im;
        LANES_AT(proposals->margin, i) = w;
    }
    for (int i = 0; i < waiting->count; i += LANES) {
        const Reals w = LANES_AT(proposals->margin, i);
        LANES_AT(proposals->margin, i) = w * exponential(1 - w) - LANES_AT(for_test, i);
    }
}

// Proposes until every link has an accepted phi. Each proposal is stored at the link's place in
// `accepted`, without a branch: a rejected one is overwritten in the next round.
static void draw_phi(Proposals *accepted, Waiting *waiting, RandomStream stream) {
    // NOLINTBEGIN(clang-analyzer-core.uninitialized.Assign): it misses stores of whole vectors
    for (stream.attempt = 0; waiting->count > 0; stream.attempt++) {
        Proposals proposals;
        propose(&proposals, waiting, stream);
        int kept = 0;
        for (int i = 0; i < waiting->count; i++) {
            const int place = waiting->place[i];
            accepted->cos_phi.at[place] = proposals.cos_phi.at[i];
            accepted->sin_phi.at[place] = proposals.sin_phi.at[i];
            waiting->g.at[kept] = waiting->g.at[i];
            waiting->c_squared.at[kept] = waiting->c_squared.at[i];
            waiting->link[kept] = waiting->link[i];
            waiting->place[kept] = place;
            kept += proposals.margin.at[i] <= 0;
        }
        waiting->count = kept;
    }
    // NOLINTEND(clang-analyzer-core.uninitialized.Assign)
}

static void heatbath(Batch *angles, const Batch staple[2], const uint64_t *links, int count,
                     double beta, RandomStream stream) {
    const int padded = (int)round_up((size_t)count, CHUNK);
    Waiting waiting;
    Batch c;
    for (int i = 0; i < padded; i += LANES) {
        // exp(i a) + exp(i b) = 2 cos((a - b) / 2) exp(i (a + b) / 2)
        const Reals a = LANES_AT(staple[0], i);
        const Reals b = LANES_AT(staple[1], i);
        const Reals cosine = phase((a - b) / 2).re;
        const Reals two_kappa = 4 * beta * absolute(cosine);
        const Reals g = 0.5 + 0.5 / (square_root(1 + two_kappa * two_kappa) + two_kappa);
        LANES_AT(*angles, i) = choose(cosine < 0, splat(M_PI), splat(0)) - (a + b) / 2;
        LANES_AT(waiting.g, i) = g;
        LANES_AT(waiting.c_squared, i) = g / (g + two_kappa);
        LANES_AT(c, i) = square_root(LANES_AT(waiting.c_squared, i));
    }
    Proposals accepted;
    for (int i = 0; i < padded; i++) {
        waiting.link[i] = links[i];
        waiting.place[i] = i;
        accepted.cos_phi.at[i] = 1;
        accepted.sin_phi.at[i] = 0;
    }
    waiting.count = count;
    draw_phi(&accepted, &waiting, stream);
    for (int i = 0; i < count; i += LANES) {
        const Reals t = 2 * arc_tangent(LANES_AT(c, i) * LANES_AT(accepted.sin_phi, i),
                                        absolute(LANES_AT(accepted.cos_phi, i)));
        LANES_AT(*angles, i) = wrapped(LANES_AT(*angles, i) + t);
    }
}

static void cos_sin(Batch *cosines, Batch *sines, const Batch *angles, int count) {
    for (int i = 0; i < count; i += LANES) {
        const Complexes z = phase(LANES_AT(*angles, i));
        LANES_AT(*cosines, i) = z.re;
        LANES_AT(*sines, i) = z.im;
    }
}

static void wrap(Batch *angles, int count) {
    for (int i = 0; i < count; i += LANES)
        LANES_AT(*angles, i) = wrapped(LANES_AT(*angles, i));
}

static void add_phases(double z[2], Batch *angles, int count, double volume) {
    for (int i = count; i % LANES != 0; i++)
        angles->at[i] = 0;
    // Adding and subtracting this leaves a multiple of the last binary digit of the volume.
    const double rounder = 2 * volume;
    Complexes sum = zeros();
    for (int i = 0; i < count; i += LANES) {
        const Complexes term = phase(LANES_AT(*angles, i));
        const Mask is_inside = lane_numbers() < count - i;
        sum.re += choose(is_inside, (term.re + rounder) - rounder, splat(0));
        sum.im += choose(is_inside, (term.im + rounder) - rounder, splat(0));
    }
    z[0] += sum_lanes(sum.re);
    z[1] += sum_lanes(sum.im);
}

static void add_plaquettes(double z[2], const double *in_x, const double *in_y, int width, int rows,
                           double volume) {
    const ptrdiff_t stride = width + 2;
    Batch angles;
    int filled = 0;
    for (int y = 0; y < rows; y++, in_x += stride, in_y += stride)
        for (int x = 0; x < width;) {
            const int count = MINIMUM(BATCH - filled, width - x);
            for (ptrdiff_t i = 0, n = x; i < count; i++, n++)
                angles.at[filled + i] = in_x[n] + in_y[n + 1] - in_x[n + stride] - in_y[n];
            x += count;
            filled += count;
            if (filled == BATCH) {
                add_phases(z, &angles, filled, volume);
                filled = 0;
            }
        }
    add_phases(z, &angles, filled, volume);
}

// The weight is exp(-2 kappa sin^2(t / 2)), with kappa = beta |z| and t = 2 pi (k - peak) / volume.
// It is drawn by rejection from the values of k whose weight is at least exp(-37), or 1e-16, times
// the largest. About one proposal in ten is accepted. Each lane makes one, and the first counts.
static int64_t draw_flux(const double z[2], double beta, double volume, RandomStream stream) {
    const double modulus = __builtin_sqrt(z[0] * z[0] + z[1] * z[1]);
    const double kappa = beta * modulus;
    const double angle = modulus > 0 ? arc_tangent(splat(z[1]), absolute(splat(z[0])))[0] : 0;
    const double peak = -(z[0] < 0 ? M_PI - angle : angle) * volume / (2 * M_PI);
    // This follows from |sin(t / 2)| >= |t| / pi.
    const double reach = volume * __builtin_sqrt(37 / (8 * MAXIMUM(kappa, 1))) + 2;
    const double count = (double)(int64_t)MINIMUM(2 * reach, volume);
    const double nearest = (peak + ROUNDER) - ROUNDER;
    const double first = nearest - (double)(int64_t)(count / 2);
    const Reals least = phase(splat((nearest - peak) * (M_PI / volume))).im;
    for (uint64_t proposal = 0;; proposal += LANES) {
        Reals k = splat(0);
        Reals for_test = splat(0);
        for (int lane = 0; lane < LANES; lane++) {
            const UniformPair u = random_uniforms(stream, proposal + (uint64_t)lane);
            k[lane] = first + (double)(int64_t)(u.first * count);
            for_test[lane] = u.second;
        }
        const Reals sine = phase((k - peak) * (M_PI / volume)).im;
        const Reals weight = exponential(2 * kappa * (least * least - sine * sine));
        for (int lane = 0; lane < LANES; lane++)
            if (!(weight[lane] <= for_test[lane]))
                return (int64_t)k[lane];
    }
}

const GaugeKernels KERNEL_NAME(gauge_kernels) = {heatbath, cos_sin, wrap, add_plaquettes,
                                                 draw_flux};
