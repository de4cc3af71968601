// Zolotarev's rational approximation of x^(-1/2) on an interval [low, high], with 0 < low <= high:
//
//   r(x) = factor * prod_j (x + zeros[j]) / (x + poles[j])
//        = factor + sum_j residues[j] / (x + poles[j]),          j = 0, ..., degree - 1.
//
// No other ratio of two polynomials of this degree has a smaller largest relative error. All these
// numbers are positive, and they interlace: poles[0] < zeros[0] < poles[1] < zeros[1] < ...
#ifndef SCHWINGER_LINALG_ZOLOTAREV_H
#define SCHWINGER_LINALG_ZOLOTAREV_H

// This is enough for an error of 1e-15 with high / low = 1e20.
enum { ZOLOTAREV_MAX_DEGREE = 96 };

typedef struct {
    int degree;
    double low, high;
    // The largest |sqrt(x) r(x) - 1| on the interval, in exact arithmetic. Rounding adds up to
    // about 2e-14 at the highest degrees.
    double error;
    double factor;
    double zeros[ZOLOTAREV_MAX_DEGREE], poles[ZOLOTAREV_MAX_DEGREE];
    double residues[ZOLOTAREV_MAX_DEGREE];
} Zolotarev;

// The degree is between 0 and ZOLOTAREV_MAX_DEGREE. `high` is raised to at least 1.001 * low.
Zolotarev zolotarev_of_degree(double low, double high, int degree);

// The one of lowest degree whose error is at most `error`. If there is none, it is the one of the
// highest degree, so check the error of the result.
Zolotarev zolotarev_within(double low, double high, double error);

// r(x)
double zolotarev_value(const Zolotarev *r, double x);

#endif
