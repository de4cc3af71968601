// With the complementary modulus k' = sqrt(low / high), the quarter period K of Jacobi's elliptic
// functions, and n = degree, the poles and zeros are in turn
//
//   low * sc^2(l K / (2 n + 1)),     l = 1, ..., 2 n.
#include "linalg/zolotarev.h"

#include <math.h>

// The elliptic modulus k and its complement sqrt(1 - k^2). Both are kept, because computing the
// smaller from the larger would lose digits.
typedef struct {
    double k, complement;
} Modulus;

// Each of Landen's transformations about squares the modulus. This many take any of ours to 0.
enum { LANDEN_STEPS = 14 };

static Modulus landen(Modulus m) {
    return (Modulus){pow(m.k / (1 + m.complement), 2), 2 * sqrt(m.complement) / (1 + m.complement)};
}

static Modulus complement_of(Modulus m) {
    return (Modulus){m.complement, m.k};
}

static Modulus modulus_for(double low, double high) {
    return (Modulus){sqrt((high - low) / high), sqrt(low / high)};
}

// The complete elliptic integral K.
static double quarter_period(Modulus m) {
    double period = M_PI / 2;
    for (int step = 0; step < LANDEN_STEPS; step++) {
        m = landen(m);
        period *= 1 + m.k;
    }
    return period;
}

// sc(u, k) = -i sn(i u, k'), and Landen's transformations of k' turn that into sinh. No digits are
// lost for u <= K / 2.
static double jacobi_sc(double u, Modulus m) {
    double k[LANDEN_STEPS];
    m = complement_of(m);
    for (int step = 0; step < LANDEN_STEPS; step++) {
        m = landen(m);
        k[step] = m.k;
        u /= 1 + m.k;
    }
    double sc = sinh(u);
    for (int step = LANDEN_STEPS - 1; step >= 0; step--)
        sc *= (1 + k[step]) / (1 - k[step] * sc * sc);
    return sc;
}

// The error is the modulus (theta_2 / theta_3)^2 that belongs to the nome q^(4 n + 2), where q is
// the nome of k.
static double error_of(Modulus m, int degree) {
    enum { TERMS = 24 };
    const double log_nome =
        -(4 * degree + 2) * M_PI * quarter_period(complement_of(m)) / quarter_period(m);
    double theta_2 = 0;
    double theta_3 = 1;
    for (int j = 1; j <= TERMS; j++) {
        theta_2 += 2 * exp(log_nome * (j - 0.5) * (j - 0.5));
        theta_3 += 2 * exp(log_nome * j * j);
    }
    return pow(theta_2 / theta_3, 2);
}

static double widened(double low, double high) {
    return fmax(high, 1.001 * low);
}

Zolotarev zolotarev_of_degree(double low, double high, int degree) {
    high = widened(low, high);
    const Modulus m = modulus_for(low, high);
    Zolotarev r = {degree, low, high, error_of(m, degree), .factor = 1};
    const double spacing = quarter_period(m) / (2 * degree + 1);
    // The numbers l and 2 n + 1 - l have the product low * high.
    for (int l = 1; l <= degree; l++) {
        const double square = pow(jacobi_sc(l * spacing, m), 2);
        const int j = (l - 1) / 2;
        (l % 2 ? r.poles : r.zeros)[j] = low * square;
        (l % 2 ? r.zeros : r.poles)[degree - 1 - j] = high / square;
    }
    // The error is equal and opposite at the two ends.
    r.factor = 2 / (sqrt(low) * zolotarev_value(&r, low) + sqrt(high) * zolotarev_value(&r, high));
    for (int j = 0; j < degree; j++) {
        r.residues[j] = r.factor * (r.zeros[j] - r.poles[j]);
        for (int i = 0; i < degree; i++)
            if (i != j)
                r.residues[j] *= (r.zeros[i] - r.poles[j]) / (r.poles[i] - r.poles[j]);
    }
    return r;
}

Zolotarev zolotarev_within(double low, double high, double error) {
    const Modulus m = modulus_for(low, widened(low, high));
    int degree = 0;
    while (degree < ZOLOTAREV_MAX_DEGREE && error_of(m, degree) > error)
        degree++;
    return zolotarev_of_degree(low, high, degree);
}

double zolotarev_value(const Zolotarev *r, double x) {
    double value = r->factor;
    for (int j = 0; j < r->degree; j++)
        value *= (x + r->zeros[j]) / (x + r->poles[j]);
    return value;
}
