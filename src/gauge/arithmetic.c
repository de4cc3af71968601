#include "gauge/arithmetic.h"

#include "base/checksum.h"
#include "gauge/gauge_kernels.h"

#include <fenv.h>
#include <math.h>

#define UNSAFE_BUILD(symptom)                                                                      \
    "this build " symptom ", so its results would be wrong. Build it again without flags such as " \
    "-ffast-math, -Ofast or -fp-model=fast, which the compiler's wrapper may be adding"

enum { LINKS = 128 };

// What kernel_checksum gives with the kernels of release 1.0.0, whose chain all later ones keep.
#define EXPECTED_CHECKSUM UINT64_C(0x91b8e3735ebced0f)

// Hides a constant from the optimiser, so that the arithmetic on it is done at run time.
static double opaque(double value) {
    const volatile double stored = value;
    return stored;
}

static bool detects_nan(void) {
    const double infinity = 1 / opaque(0);
    const double nan = opaque(infinity) * opaque(0);
    return isnan(nan) && !isfinite(nan) && !isfinite(infinity) && !(nan <= 1) && !(nan >= 1);
}

// Each operation must be rounded to double precision on its own, in the order that is written.
static bool rounds_as_written(void) {
    const double x = opaque(1 + 0x1p-30);
    const bool keeps_order = opaque((x + 0x1p52) - 0x1p52) == 1;
    const bool rounds_products = opaque(x * x - opaque(1)) == 0x1p-29;
    const bool divides = opaque(opaque(3) / 10) == opaque(3) / opaque(10);
    const bool has_signed_zeros = !signbit(opaque(-opaque(0) + 0.0));
    return keeps_order && rounds_products && divides && has_signed_zeros;
}

// One heatbath step on made-up staples, and the other kernels on those staples.
static uint64_t kernel_checksum(const GaugeKernels *kernels) {
    Batch staple[2];
    uint64_t links[LINKS];
    for (int i = 0; i < LINKS; i++) {
        links[i] = (uint64_t)i;
        const UniformPair u = random_uniforms((RandomStream){.seed = 1}, links[i]);
        staple[0].at[i] = 18 * (u.first - 0.5);
        staple[1].at[i] = 18 * (u.second - 0.5);
    }
    Batch angles;
    Batch cosines;
    Batch sines;
    kernels->heatbath(&angles, staple, links, LINKS, 1.5,
                      (RandomStream){.seed = 1, .purpose = RANDOM_HEATBATH});
    kernels->cos_sin(&cosines, &sines, &staple[0], LINKS);
    kernels->wrap(&staple[1], LINKS);
    const Batch *const results[] = {&angles, &cosines, &sines, &staple[1]};
    uint64_t sum = 0;
    for (int r = 0; r < COUNT_OF(results); r++)
        sum += checksum_of_doubles(results[r]->at, LINKS, (uint64_t)r * LINKS);
    return sum;
}

static const char *first_fault(void) {
    if (fegetround() != FE_TONEAREST)
        return "the floating-point rounding mode must be 'to nearest'; see fesetround";
    if (!detects_nan())
        return UNSAFE_BUILD("cannot detect NaN");
    if (!rounds_as_written())
        return UNSAFE_BUILD("does not round as IEEE 754 requires");
    for (Isa isa = ISA_BASELINE; isa < ISA_COUNT; isa++)
        if (isa_available(isa) && kernel_checksum(gauge_kernels_for(isa)) != EXPECTED_CHECKSUM)
            return UNSAFE_BUILD("draws other gauge fields than a correct one");
    return NULL;
}

const char *arithmetic_fault(void) {
    // The test divides by zero on purpose, and the library's caller may have made that a trap.
    fenv_t callers;
    feholdexcept(&callers);
    const char *fault = first_fault();
    fesetenv(&callers);
    return fault;
}
