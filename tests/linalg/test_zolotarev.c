// Zolotarev's approximation beside its definition.
#include "linalg/zolotarev.h"
#include "support/harness.h"

static const double intervals[][2] = {{1, 1.5}, {0.3, 9}, {1e-4, 9}, {2e-9, 40}, {1e-18, 9}};

// The points crowd towards the ends, as the extrema of the error do.
static double point(const Zolotarev *r, int i, int count) {
    return r->low * pow(r->high / r->low, (1 - cos(M_PI * i / count)) / 2);
}

static double relative_error(const Zolotarev *r, double x) {
    return sqrt(x) * zolotarev_value(r, x) - 1;
}

// By Chebyshev's theorem, the best approximation is the one whose error reaches its largest size
// at 2 n + 2 points with alternating signs.
static void the_error_equioscillates(void) {
    enum { POINTS = 20000 };
    for (int i = 0; i < COUNT_OF(intervals); i++)
        for (int degree = 0; degree < 50; degree += 1 + degree / 3) {
            const Zolotarev r = zolotarev_of_degree(intervals[i][0], intervals[i][1], degree);
            if (r.error < 1e-10)
                break;
            describe_case("[%g, %g], degree %d", r.low, r.high, degree);
            int extrema = 0;
            double largest = 0;
            for (int p = 0; p <= POINTS; p++) {
                const double error = relative_error(&r, point(&r, p, POINTS));
                largest = fmax(largest, fabs(error));
                extrema += (extrema % 2 ? error : -error) > 0.999 * r.error;
            }
            CHECK_EQUAL(extrema, 2 * degree + 2);
            CHECK_NEAR(largest, r.error, 3e-14);
        }
}

static void check_partial_fractions(const Zolotarev *r, double bound) {
    enum { POINTS = 500 };
    for (int p = 0; p <= POINTS; p++) {
        const double x = point(r, p, POINTS);
        double sum = r->factor;
        for (int j = 0; j < r->degree; j++)
            sum += r->residues[j] / (x + r->poles[j]);
        CHECK_NEAR(sum * sqrt(x), 1, bound);
    }
}

static void the_lowest_degree_meets_the_wanted_error(void) {
    for (int i = 0; i < COUNT_OF(intervals); i++)
        for (int digits = 3; digits <= 15; digits += 4) {
            const double wanted = pow(10, -digits);
            const Zolotarev r = zolotarev_within(intervals[i][0], intervals[i][1], wanted);
            describe_case("[%g, %g] within %g", r.low, r.high, wanted);
            CHECK(r.error <= wanted);
            CHECK(zolotarev_of_degree(r.low, r.high, r.degree - 1).error > wanted);
            for (int j = 0; j < r.degree; j++)
                CHECK(r.residues[j] > 0 && (j ? r.zeros[j - 1] : 0) < r.poles[j] &&
                      r.poles[j] < r.zeros[j]);
            check_partial_fractions(&r, wanted + 3e-14);
        }
}

static void extreme_intervals_are_told_or_met(void) {
    const Zolotarev wide = zolotarev_within(1e-40, 1, 1e-15);
    CHECK(wide.degree == ZOLOTAREV_MAX_DEGREE && wide.error > 1e-15);
    const Zolotarev point = zolotarev_within(4, 4, 1e-15);
    CHECK_NEAR(zolotarev_value(&point, 4), 0.5, 2e-15);
}

CU_TestInfo tests[] = {TEST(the_error_equioscillates),
                       TEST(the_lowest_degree_meets_the_wanted_error),
                       TEST(extreme_intervals_are_told_or_met), CU_TEST_INFO_NULL};
