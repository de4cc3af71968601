#include "solvers/low_pass.h"

#include "base/numbers.h"
#include "base/ranks.h"
#include "solvers/lanczos.h"

#include <lapacke.h>

// The polynomial is about cosh(GROWTH) at the lowest eigenvalue. A higher degree would need more
// applications of A in all, and a lower one more vectors to orthogonalise.
#define GROWTH 3.0
// Lanczos approaches the ends of the spectrum from within.
#define MARGIN 0.04

enum { FIRST_STEPS = 24, MOST_STEPS = 3000 };

static void apply_square(const Operator *self, Vector out, Vector in) {
    const LowPass *filter = self->context;
    const Vector middle = filter->work[LOW_PASS_WORK - 1];
    operator_apply(filter->a, middle, in);
    operator_apply_adjoint(filter->a, out, middle, (Fusion){.scale = 1});
}

typedef struct {
    double lowest, cut, highest;
} Nodes;

// The eigenvalues of Lanczos's tridiagonal matrix are the nodes, and the squares of the first
// entries of its eigenvectors are their weights. The spectrum has at least as much weight below a
// node as the nodes before it have. So the cut is the first node that has this share before it.
static Nodes find_nodes(const LanczosColumn *t, int n, double share, Error *error) {
    double *nodes = allocate(7 * (size_t)n, sizeof *nodes, error);
    if (!nodes)
        return (Nodes){0};
    double *beside = nodes + n, *first_row = beside + n, *work = first_row + n;
    // For a positive definite matrix LAPACK has a routine that needs only the eigenvectors' first
    // row: the singular value decomposition of the bidiagonal Cholesky factor.
    for (int j = 0; j < n; j++) {
        nodes[j] = sqrt(fmax(t[j].alpha + 1 - (j > 0 ? pow(beside[j - 1], 2) : 0), DBL_MIN));
        beside[j] = t[j].beta / nodes[j];
    }
    first_row[0] = 1;
    LAPACKE_dbdsqr_work(LAPACK_COL_MAJOR, 'L', n, 0, 1, 0, nodes, beside, NULL, 1, first_row, 1,
                        NULL, 1, work);
    int cut = n - 1; // The nodes are in descending order.
    for (double weight = 0; cut > 0 && weight < share; cut--)
        weight += pow(first_row[cut], 2);
    const Nodes found = {pow(nodes[n - 1], 2) - 1, pow(nodes[cut], 2) - 1, pow(nodes[0], 2) - 1};
    free(nodes);
    return found;
}

// Runs Lanczos until half as many steps again hardly move the cut.
static bool survey(LowPass *filter, double share, LanczosColumn *t, Nodes *nodes, Error *error) {
    Operator square = {filter->a->space, filter, apply_square, .hermitian = true};
    const Vector *v = filter->work;
    vector_scale(*v, 1 / vector_norm(*v), *v);
    nodes->cut = INFINITY;
    for (int n = 0, next_look = FIRST_STEPS;;) {
        t[n] = lanczos_step(&square, v[(n + 1) % 3], v[n % 3], n > 0 ? &v[(n + 2) % 3] : NULL,
                            n > 0 ? t[n - 1].beta : 0);
        if (must_abandon(filter->stop) || !isfinite(t[n].alpha))
            return false;
        const bool has_ended = t[n++].beta == 0;
        if (n < next_look && !has_ended)
            continue;
        const double cut_before = nodes->cut;
        *nodes = find_nodes(t, n, share, error);
        broadcast(square.space->comm, nodes, sizeof *nodes);
        next_look += next_look / 2;
        if (!all_succeeded(square.space->comm, error) || has_ended || next_look > MOST_STEPS ||
            cut_before - nodes->cut < 0.4 * (nodes->cut - nodes->lowest))
            return !error->failed;
    }
}

bool low_pass_design(LowPass *filter, int count, Error *error) {
    const Space *space = filter->a->space;
    // The weights are random, so the filter aims at so many eigenvalues that `count` surely pass.
    const double share = (1.25 * count + 16) / (double)space->dimension;
    LanczosColumn *t = allocate_together(space->comm, MOST_STEPS, sizeof *t, error);
    Nodes nodes;
    const bool is_done = t && survey(filter, share, t, &nodes, error);
    free(t);
    if (!is_done)
        return false;
    const double width = fmax(nodes.highest - nodes.lowest, 1e-8 * (1 + nodes.highest));
    const double passed = nodes.cut - nodes.lowest;
    const double noise = fmax(1e-8 * width, 1e-13 * (1 + nodes.highest));
    if (passed > width / 2 || passed < noise) { // a straight line passes all eigenvalues
        filter->cut = nodes.highest + width;
        filter->top = filter->cut + width;
        filter->degree = 1;
        return true;
    }
    filter->cut = nodes.cut;
    filter->top = nodes.highest + MARGIN * width;
    // An odd polynomial is negative past `top`, so eigenvalues there cannot be taken for low ones.
    filter->degree = (int)(GROWTH / acosh(1 + 2 * passed / (filter->top - filter->cut))) | 1;
    return true;
}

// With z(x) = (centre - x) / radius, the vectors y_j = T_j(z(A^H A)) in follow from
//
//   t_(j+1) = t_j / rho_(j-1) - (2 / radius) A y_j,     y_(j+1) = rho_j y_j + A^H t_(j+1),
//
// where rho_j = T_(j+1)(z(0)) / T_j(z(0)) and t_1 = -A y_0 / radius. Unlike the usual recurrence,
// each of these is a single pass of the operator.
bool low_pass_apply(const LowPass *filter, Vector out, Vector in) {
    const double centre = (filter->top + filter->cut) / 2;
    const double radius = (filter->top - filter->cut) / 2;
    const Vector *v = filter->work;
    Vector y = in;
    double rho = centre / radius, rho_before = 1;
    for (int j = 0; j < filter->degree; j++) {
        // The three latest vectors take turns in the same three places, which stay in the cache.
        const Vector t = v[2 * j % 3];
        const Vector next = j + 1 == filter->degree ? out : v[(2 * j + 1) % 3];
        operator_apply_fused(filter->a, t, y,
                             (Fusion){.scale = (j > 0 ? -2 : -1) / radius,
                                      .add_weight = 1 / rho_before,
                                      .add = j > 0 ? &v[(2 * j - 2) % 3] : NULL});
        operator_apply_adjoint(filter->a, next, t,
                               (Fusion){.scale = 1, .add_weight = rho, .add = &y});
        y = next;
        rho_before = rho;
        rho = 2 * centre / radius - 1 / rho;
        if (j % 8 == 7 && must_abandon(filter->stop))
            return false;
    }
    return !must_abandon(filter->stop);
}
