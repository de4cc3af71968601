// The stencils of twisted, clover and staggered fermions beside Wilson's, and their solves beside
// PETSc.
#include "base/memory.h"
#include "files/files.h"
#include "sections.h"

typedef struct {
    Operator *q;
    Vector *v; // in and out
} Product;

static void apply(void *context) {
    const Product *product = context;
    operator_apply(product->q, product->v[1], product->v[0]);
}

static double time_product(void *product) {
    return seconds_per_call(apply, product);
}

static Product product_of(Dirac *dirac, Precision precision) {
    Error error = {0};
    const Product product = {dirac_operator(dirac, FORM_Q),
                             vectors_create(dirac_space(dirac), precision, 2, &error)};
    abandon_if_failed(&error);
    spinor_set_random(dirac->lattice, product.v[0], (RandomStream){.seed = 1});
    return product;
}

static const struct {
    DiracOptions options;
    double limit; // of its cost over Wilson's
} stencils[] = {{{&twisted_action, PERIODIC, .twist = 0.02}, 1.3},
                {{&clover_action, PERIODIC, .csw = 1}, 1.3},
                {{&staggered_action, .boundary = PERIODIC}, 0.8}};

enum { STENCILS = COUNT_OF(stencils) };

static void compare_stencils(const Problem *wilson, Dirac *const *others, Precision precision) {
    Product products[STENCILS + 1];
    Contestant contestants[STENCILS + 1];
    for (int i = 0; i <= STENCILS; i++) {
        products[i] = product_of(i < STENCILS ? others[i] : wilson->dirac, precision);
        contestants[i] = (Contestant){time_product, &products[i]};
    }
    const int n = wilson->lattice->size[X];
    for (Isa isa = first_timed_isa(); isa <= isa_best(); isa++) {
        lattice_set_isa(wilson->lattice, isa);
        Verdict verdicts[STENCILS];
        contest_of_several(STENCILS, contestants, contestants[STENCILS], 9, verdicts);
        for (int i = 0; i < STENCILS; i++)
            print_cost(path_of("`%s`, %s, %d × %d", others[i]->action->name,
                               precision == SINGLE ? "single" : "double", n, n)
                           .text,
                       isa, "`wilson`", verdicts[i], stencils[i].limit);
    }
    for (int i = 0; i <= STENCILS; i++)
        free(products[i].v);
}

static void compare_stencils_at_size(int n) {
    Error error = {0};
    Problem wilson = problem_generated(COMM_ALONE, n, n, 0, isa_best());
    Dirac *others[STENCILS];
    for (int i = 0; i < STENCILS; i++) {
        others[i] = dirac_create(wilson.lattice, &stencils[i].options, &error);
        abandon_if_failed(&error);
        dirac_load(others[i], wilson.gauge);
        dirac_set_mass(others[i], 0.1);
    }
    for (Precision precision = SINGLE; precision <= DOUBLE; precision++)
        compare_stencils(&wilson, others, precision);
    for (int i = 0; i < STENCILS; i++)
        owner_destroy(others[i]);
    problem_destroy(&wilson);
}

void bench_actions(const Options *options) {
    if (is_wanted(options, "Q of each action")) {
        print_contest_header("Q of each action: our time over Wilson's, on one core");
        compare_stencils_at_size(extent(options, 128));
        compare_stencils_at_size(extent(options, 1024));
    }
    bench_petsc_actions(options);
}
