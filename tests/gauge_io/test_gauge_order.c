// Fields in a wrong order or size are refused, and fields in the right one never are.
#include "base/ranks.h"
#include "gauge/landau.h"
#include "gauge_io/gauge_file.h"
#include "gauge_io/gauge_order.h"
#include "support/fixtures.h"
#include "update/updater.h"

static const int sizes[][2] = {{4, 4}, {8, 8}, {6, 20}, {16, 16}, {32, 8}, {32, 32}, {96, 70}};

static void draw(Gauge *gauge, UpdateOptions options, uint32_t number) {
    Updater updater;
    REQUIRE(updater_start(&updater, &compact_draw, options, gauge->lattice, &unexpected));
    updater_step(&updater, gauge, &(UpdateStep){.number = number});
    owner_destroy(updater.workspace);
}

// With a random gauge transformation, as a long chain would leave it.
static double *thermalised(const Fixture *f, double beta, uint32_t number) {
    const int nx = f->lattice->size[X];
    const int ny = f->lattice->size[Y];
    draw(f->gauge, (UpdateOptions){beta, .seed = 5}, number);
    double *angles = whole_angles(f->gauge);
    for (int y = 0; y < ny; y++)
        for (int x = 0; x < nx; x++) {
            const double g = M_PI * noise(number, (uint64_t)y * nx + x);
            angles[y * nx + x] += g;
            angles[y * nx + (x + nx - 1) % nx] -= g;
            angles[(ny + y) * nx + x] += g;
            angles[(ny + (y + ny - 1) % ny) * nx + x] -= g;
        }
    return angles;
}

// Spelled out from the name, independently of axes_strides.
static double *reordered(const double *angles, const int size[2], const char *name) {
    double *out = test_allocate(2 * (size_t)size[X] * size[Y], sizeof *out);
    for (int i = 0; i < 2 * size[X] * size[Y]; i++) {
        int at = 0;
        for (const char *axis = name; *axis; axis++)
            if (*axis == 'm')
                at = 2 * at + ((i / size[X] / size[Y]) ^ (strchr(name, 't') != NULL));
            else if (*axis == 'x')
                at = size[X] * at + i % size[X];
            else if (*axis == 'y' || *axis == 't')
                at = size[Y] * at + i / size[X] % size[Y];
        out[at] = angles[i];
    }
    return out;
}

static void every_wrong_order_in_memory_is_named(void) {
    Fixture f = fixture_unit(20, 12);
    double *angles = thermalised(&f, 2, 1);
    CHECK(angles_check_order(f.lattice, 1, angles, SAMPLE_SITES, &unexpected));
    for (int number = 1; number < AXES_ORDERS; number++) {
        const char *name = axes_name(axes_numbered(number));
        describe_case("%s", name);
        double *wrong = reordered(angles, f.lattice->size, name);
        Error error = {0};
        angles_check_order(f.lattice, 1, wrong, SAMPLE_SITES, &error);
        CHECK_REFUSAL(&error, path_of("with the axes %s it is", name).text);
        free(wrong);
    }
    free(angles);
    fixture_destroy(&f);
}

static bool probe_text(const double *angles, const int size[2], const char *order,
                       const int given[2], Error *error) {
    double *numbers = reordered(angles, size, order);
    Text text = {0};
    for (int i = 0; i < 2 * size[X] * size[Y]; i++)
        text_add(&text, "%.6f\n", numbers[i]);
    const Path path = scratch_file("a.dat", text.data, text.length);
    free(text.data);
    free(numbers);
    return gauge_file_probe(path.text, given, DEFAULT_AXES, &(GaugeFileInfo){0}, error);
}

static void the_size_of_a_text_field_is_found(void) {
    static const int oblong[][2] = {{32, 8}, {8, 32}, {4, 64}, {6, 20}, {24, 54}, {130, 10}};
    for (int i = 0; i < COUNT_OF(oblong); i++) {
        const int *size = oblong[i];
        describe_case("%d x %d", size[X], size[Y]);
        Fixture f = fixture_unit(size[X], size[Y]);
        double *angles = thermalised(&f, 2, (uint32_t)i);
        const Path advice = path_of("lattice.size=%dx%d", size[X], size[Y]);
        Error error = {0};
        CHECK(probe_text(angles, size, "x y mu", size, &unexpected));
        probe_text(angles, size, "x y mu", (int[]){0, 0}, &error);
        CHECK_REFUSAL(&error, advice.text);
        probe_text(angles, size, "x y mu", (int[]){size[Y], size[X]}, &error);
        CHECK_REFUSAL(&error, advice.text);
        probe_text(angles, size, "mu y x", size, &error);
        CHECK_REFUSAL(&error, path_of("%s and the axes mu y x", advice.text).text);
        free(angles);
        fixture_destroy(&f);
    }
}

static void check_passes(const Fixture *f, const double *angles) {
    const int *size = f->lattice->size;
    const size_t count = 2 * (size_t)lattice_volume(f->lattice);
    LinkSample samples[AXES_ORDERS] = {0};
    for (int number = 0; number < AXES_ORDERS; number++) {
        sample_add(&samples[number], angles, count,
                   (Reading){axes_numbered(number), {size[X], size[Y]}, {true, true}});
        CHECK(evidence_for(samples[number], samples[0]) == NO_EVIDENCE);
    }
}

// In Landau gauge, a wrong order gives a random field a plaquette far above its own.
static void fields_at_any_beta_pass_in_any_gauge(void) {
    static const double betas[] = {0, 0.05, 0.3, 0.6, 1, 6};
    for (int i = 0; i < COUNT_OF(sizes); i++) {
        Fixture f = fixture_unit(sizes[i][X], sizes[i][Y]);
        Fourier *fourier = fourier_create(f.lattice, &unexpected);
        const int draws = COUNT_OF(betas) * (int)(1 + 400 / lattice_volume(f.lattice));
        for (int draw = 0; draw < draws; draw++) {
            const double beta = betas[draw % COUNT_OF(betas)];
            describe_case("%d x %d, beta %g, draw %d", sizes[i][X], sizes[i][Y], beta, draw);
            double *angles = thermalised(&f, beta, (uint32_t)draw);
            check_passes(&f, angles);
            free(angles);
            if (beta > 0.3 || lattice_volume(f.lattice) > 2000) // gauge fixing is slow
                continue;
            landau_fix(f.gauge, fourier, NULL, &unexpected);
            angles = whole_angles(f.gauge);
            check_passes(&f, angles);
            free(angles);
        }
        owner_destroy(fourier);
        fixture_destroy(&f);
    }
}

static void turn_site(double *angles, int size, int x, int y, double g) {
    angles[y * size + x] += g;
    angles[y * size + (x + size - 1) % size] -= g;
    angles[(size + y) * size + x] += g;
    angles[(size + (y + size - 1) % size) * size + x] -= g;
}

// The links along the first row become 1, and so do all in y but the last row.
static void fix_comb_gauge(double *angles, int size) {
    for (int x = 1; x < size; x++)
        turn_site(angles, size, x, 0, angles[x - 1]);
    for (int y = 1; y < size; y++)
        for (int x = 0; x < size; x++)
            turn_site(angles, size, x, y, angles[(size + y - 1) * size + x]);
}

static void check_fixed_stack(int size, double beta, bool is_comb) {
    describe_case("size %d, beta %g, %s gauge", size, beta, is_comb ? "comb" : "Landau");
    const int count = (is_comb ? 12800 : 3200) / (size * size);
    const size_t links = 2 * (size_t)size * size;
    Fixture f = fixture_unit(size, size);
    Fourier *fourier = fourier_create(f.lattice, &unexpected);
    double *stack = test_allocate(2 * links * count, sizeof *stack);
    double *transposed = stack + links * count;
    for (int k = 0; k < count; k++) {
        double *angles = stack + links * k;
        draw(f.gauge, (UpdateOptions){beta, .seed = 5}, (uint32_t)k);
        if (!is_comb)
            landau_fix(f.gauge, fourier, NULL, &unexpected);
        gauge_export(f.gauge, angles);
        if (is_comb)
            fix_comb_gauge(angles, size);
        double *wrong = reordered(angles, f.lattice->size, "mu x y");
        memcpy(transposed + links * k, wrong, links * sizeof *wrong);
        free(wrong);
    }
    CHECK(angles_check_order(f.lattice, count, stack, SAMPLE_SITES, &unexpected));
    if (is_comb && beta >= 1) {
        Error error = {0};
        angles_check_order(f.lattice, count, transposed, SAMPLE_SITES, &error);
        CHECK_REFUSAL(&error, "with the axes mu x y it is");
    }
    free(stack);
    owner_destroy(fourier);
    fixture_destroy(&f);
}

// A stack has too little noise to hide what a fixed gauge does to the other orders.
static void stacks_in_a_fixed_gauge_pass_only_in_the_right_order(void) {
    static const double betas[] = {0, 0.2, 0.5, 1, 2, 4, 8, 30};
    for (int i = 0; i < COUNT_OF(betas); i++) {
        check_fixed_stack(4, betas[i], false);
        for (int size = 4; size <= 64; size *= 2)
            check_fixed_stack(size, betas[i], true);
    }
}

static void a_plane_wave_passes(void) {
    enum { L = 32 };
    Fixture f = fixture_unit(L, L);
    double angles[2][L][L] = {0};
    for (int y = 0; y < L; y++)
        for (int x = 0; x < L; x++)
            angles[X][y][x] = sin(M_PI / 2 * y);
    check_passes(&f, angles[0][0]);
    fixture_destroy(&f);
}

// Its plaquette is 0, and in another order 1.
static void a_constant_field_strength_passes(void) {
    enum { L = 16 };
    Fixture f = fixture_unit(L, L);
    double angles[2][L][L];
    for (int y = 0; y < L; y++)
        for (int x = 0; x < L; x++) {
            angles[X][y][x] = -M_PI / 4 * y;
            angles[Y][y][x] = M_PI / 4 * x;
        }
    check_passes(&f, angles[0][0]);
    fixture_destroy(&f);
}

CU_TestInfo tests[] = {
    TEST(every_wrong_order_in_memory_is_named),
    TEST(the_size_of_a_text_field_is_found),
    TEST(fields_at_any_beta_pass_in_any_gauge),
    TEST(stacks_in_a_fixed_gauge_pass_only_in_the_right_order),
    TEST(a_plane_wave_passes),
    TEST(a_constant_field_strength_passes),
    CU_TEST_INFO_NULL,
};
