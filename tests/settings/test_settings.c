#include "base/random.h"
#include "settings/keys.h"
#include "settings/reading.h"
#include "support/harness.h"

#define BASE "[lattice]\nsize = 8\n[gauge]\nbeta = 1.5\n"
#define STAGGERED BASE "[fermions]\naction = staggered\n[solve]\nmasses = 0.1\n"
#define SEA BASE "[hmc]\nmass = 0\n"

// The effective input, for free(); or NULL.
static bool settings_parse(Settings *settings, const char *name, const Text *content, int count,
                           char *const *overrides, Error *error) {
    return settings_parse_point(settings, &(Input){name, content, count, overrides, NULL}, NULL,
                                error);
}

static char *effective(const char *input, char *override, Error *error) {
    Settings settings;
    Text content = {0};
    Text result = {0};
    text_add(&content, "%s", input);
    if (settings_parse(&settings, "in.par", &content, override != NULL, &override, error) &&
        settings_check_against_size(&settings, error))
        keys_print_effective(&result, &settings);
    settings_release(&settings);
    free(content.data);
    return result.data;
}

static void check_same(const char *input, const char *clean) {
    describe_case("%.200s", input);
    char *a = effective(input, NULL, &unexpected);
    char *b = effective(clean, NULL, &unexpected);
    CHECK(a && b && strcmp(a, b) == 0);
    free(a);
    free(b);
}

static void files_as_people_save_them_read_as_clean_ones(void) {
    static const char *const clean = BASE "[solve]\nmasses = -0.1 -0.15\ntolerance = 1e-9\n";
    static const char *const variants[] = {
        "\xef\xbb\xbf[lattice]\r\nsize = 8\r\n[gauge]\r\nbeta = 1.5\r\n[solve]\r\n"
        "masses = -0.1 -0.15\r\ntolerance = 1e-9",
        "[ Lattice ] ; size\r\tSIZE\t=\t8x8\r  [GAUGE]\r beta=+1.50 # it's low\r[solve]\r"
        "masses=-0.15,-.1,\rtolerance=1.0d-9\rMethods=QFOM\r",
        BASE "[solve]\nmasses = \"-0.1, -0.15\"\ntolerance = '1E-9'\nrhs = \"ones\"\n",
        BASE u8"[solve]\nmasses\u00a0=\u00a0\u22120.1\u00a0\u22120.15\ntolerance = 1e\u22129\n",
        BASE "[solve]\nmasses = -0.1:-0.15:-0.05 -0.1\ntolerance = 1e-9\nmax_iterations = 1e5\n",
        "lattice.size = 8 8\ngauge.beta = 1.5\nsolve.masses = -0.1 -0.15\nsolve.tolerance = 1e-9\n",
    };
    for (int i = 0; i < COUNT_OF(variants); i++)
        check_same(variants[i], clean);
}

static void a_sea_mass_implies_hmc_and_the_mass_of_measurements(void) {
    check_same(BASE "[hmc]\nkappa = 0.25\nsplitting = 1, 0.5\nsteps = Auto\n[measure]\n"
                    "observables = pion",
               BASE "source = hmc\n[hmc]\nmass = 0\nsplitting = 0.5 1\n[measure]\n"
                    "observables = pion\n[solve]\nmasses = 0\nmethods = auto\nrhs = none");
    char *quenched = effective(SEA, "gauge.source=exact", &unexpected);
    CHECK(quenched && strstr(quenched, "= exact") &&
          strstr(quenched, "not used in this run: mass"));
    free(quenched);
}

static void a_long_range_gives_the_masses_that_one_would_type(void) {
    Text listed = {0};
    text_add(&listed, BASE "[solve]\nmasses =");
    for (int i = -250; i < 250; i++)
        text_add(&listed, " %.3f", i / 1000.0);
    check_same(BASE "[solve]\nmasses = -0.25:0.249:0.001", text_string(&listed));
    free(listed.data);
}

static void the_effective_input_reads_back(void) {
    const char *input = BASE "start = \"it's #1; a \"\"b\"\".h5\"\nseed = 18446744073709551615\n"
                             "[solve]\nmasses = 0.1\nrhs = file my source.h5\nmethods = auto cg\n"
                             "[run]\ndirectory = a, b";
    char *printed = effective(input, NULL, &unexpected);
    REQUIRE(printed);
    CHECK(strstr(printed, "= \"it's #1; a \"\"b\"\".h5\"\n") && strstr(printed, "= \"a, b\"\n"));
    check_same(printed, input);
    free(printed);
    printed = effective(BASE "[run]\ntask = 2 / 3", NULL, &unexpected);
    CHECK(printed && strstr(printed, "\n# of this job alone: task ") && strstr(printed, "= 2/3\n"));
    free(printed);
}

static void staggered_fermions_are_solved_by_auto(void) {
    check_same(STAGGERED, STAGGERED "methods = auto");
}

static void overrides_win(void) {
    char *printed = effective(BASE "source = heatbath", "gauge.files=a#1.h5", &unexpected);
    CHECK(printed && strstr(printed, "= files\n") && strstr(printed, "\"a#1.h5\"") &&
          strstr(printed, "\nbeta               = 1.5"));
    free(printed);
}

static void an_override_hides_whatever_the_file_gives(void) {
    for (const Key *key = keys; key < keys + key_count; key++) {
        // A quote that is not closed is no valid value of any key.
        const Path name = path_of("%s.%s", key->section, key->name);
        const Path bad = path_of("%s = \"?", name.text);
        Path override = path_of("%s=%s", name.text, key->default_text ? key->default_text : "4");
        if (strcmp(name.text, "matrix.source") == 0)
            override = path_of("matrix.source=hain-luest");
        if (strcmp(name.text, "gauge.axes") == 0)
            override = path_of("gauge.axes=mu x y");
        char *overrides[] = {override.text, NULL, NULL, NULL};
        int count = 1;
        if (strcmp(name.text, "fermions.twist") == 0)
            overrides[count++] = "fermions.action=twisted";
        if (strcmp(name.text, "fermions.rho") == 0)
            overrides[count++] = "fermions.smearing=1";
        if (strcmp(name.text, "fermions.csw") == 0)
            overrides[count++] = "fermions.action=clover";
        if (strcmp(key->section, "matrix") != 0 && strcmp(name.text, "lattice.size") != 0)
            overrides[count++] = "lattice.size=8";
        if (strcmp(key->section, "matrix") != 0 && strcmp(name.text, "gauge.beta") != 0)
            overrides[count++] = "gauge.beta=1";
        if (strcmp(key->section, "hmc") == 0 && !key_twin(key))
            overrides[count++] = "hmc.mass=0";
        Text content = {0};
        Settings settings;
        Error error = {0};
        text_add(&content, "%s", bad.text);
        describe_case("%s", name.text);
        CHECK(settings_parse(&settings, "in.par", &content, count, overrides, &unexpected));
        settings_release(&settings);
        settings_parse(&settings, "in.par", &content, count - 1, overrides + 1, &error);
        CHECK_REFUSAL(&error, path_of("in.par:1: %s: ", name.text).text);
        settings_release(&settings);
        free(content.data);
    }
    char *printed =
        effective(BASE "[solve]\nmasses = 1\nrestart = 5 10", "solve.restart=5", &unexpected);
    CHECK(printed && strstr(printed, "restart            = 5\n"));
    free(printed);
}

// A text of characters that mean something to the input's syntax, or look as if they did.
static Path awkward_text(RandomStream stream) {
    static const char *const pieces[] = {
        "a",  "b.h5", " ",        "\t",       ",",        "#",       ";",  "=",
        "\"", "'",    "[",        "]",        "\\",       "~/",      "%s", "\n",
        "\r", "\xff", u8"\u00a0", u8"\u201c", u8"\u2019", u8"\ufeff"};
    Path text = {""};
    const int count = 1 + (int)(6 * random_uniforms(stream, 0).second);
    for (int i = 0; i < count; i++) {
        const int piece = (int)(COUNT_OF(pieces) * random_uniforms(stream, (uint64_t)i).first);
        text = path_of("%s%s", text.text, pieces[piece]);
    }
    return text;
}

// True if the settings were accepted, in which case their effective input must give the same paths.
static bool check_reads_back(const char *input, char *override) {
    Settings first;
    Settings second = {0};
    Text printed = {0};
    char *overrides[] = {override, "solve.masses=1", "lattice.size=8", "gauge.beta=1"};
    const int count = has_prefix(override, "matrix") ? 1 : COUNT_OF(overrides);
    describe_case("%.100s %.100s", input, override);
    const bool is_accepted = settings_parse(&first, input, &printed, count, overrides, &(Error){0});
    if (is_accepted) {
        first.matrix.split = 1; // as the job sets it from the matrix file
        keys_print_effective(&printed, &first);
        CHECK(settings_parse(&second, "effective.par", &printed, 0, NULL, &unexpected));
        CHECK(strcmp(first.run.directory.text, second.run.directory.text) == 0);
        CHECK(strcmp(first.solve.rhs.file.path.text, second.solve.rhs.file.path.text) == 0);
        CHECK(strcmp(first.matrix.file.path.text, second.matrix.file.path.text) == 0);
        CHECK(first.gauge.start.kind != START_FILE ||
              strcmp(first.gauge.start.file.path.text, second.gauge.start.file.path.text) == 0);
        CHECK_EQUAL(first.gauge.files.count, second.gauge.files.count);
        for (int i = 0; i < MINIMUM(first.gauge.files.count, second.gauge.files.count); i++)
            CHECK(strcmp(first.gauge.files.at[i], second.gauge.files.at[i]) == 0);
    }
    settings_release(&first);
    settings_release(&second);
    free(printed.data);
    return is_accepted;
}

static void any_path_reads_back_or_is_refused(void) {
    enum { TRIALS = 150 };
    static const char *const starts[] = {
        "run.directory=", "gauge.files=", "gauge.start=", "matrix.file=", "solve.rhs=file "};
    int accepted = 0;
    for (uint32_t trial = 0; trial < TRIALS; trial++) {
        const Path text = awkward_text((RandomStream){.seed = 1, .step = trial});
        setenv("HOME",
               path_of("/%s", awkward_text((RandomStream){.seed = 2, .step = trial}).text).text, 1);
        accepted += check_reads_back(path_of("%s.par", text.text).text, "gauge.seed=1");
        for (int i = 0; i < COUNT_OF(starts); i++)
            accepted += check_reads_back("in.par", path_of("%s%s", starts[i], text.text).text);
    }
    CHECK(accepted > 2 * TRIALS);
    // The longest path, whose keyword and quotes must not count towards the limit.
    setenv("HOME", path_of("/a b%0*d", MAX_USER_PATH - 7, 0).text, 1);
    CHECK(check_reads_back("in.par", "solve.rhs=file ~/b"));
}

static const struct {
    const char *input, *words;
    char *override;
} bad_inputs[] = {
    {BASE "thermalise = 5",
     "in.par:5: there is no key 'thermalise' in [gauge]; the nearest is gauge.thermalize", NULL},
    {BASE "masses = 1", "the nearest is solve.masses", NULL},
    {BASE "[solver]", "in.par:5: there is no section [solver]; the nearest is [solve]", NULL},
    {BASE "beta = 2", "gauge.beta is given twice, on lines 4 and 5", NULL},
    {BASE "seed 5", "in.par:5: expected 'key = value'", NULL},
    {"size = 8", "has no section", NULL},
    {"[lattice]\nsize = 8", "in.par: gauge.beta: missing", NULL},
    {"[gauge]\nbeta = 1", "in.par: lattice.size: missing", NULL},
    {BASE, "command line: gauge.beta: '1,5' has a comma", "gauge.beta=1,5"},
    {BASE, "'1.5abc' is not a number", "gauge.beta=1.5abc"},
    {BASE, "'nan' is not a finite number", "gauge.beta=nan"},
    {BASE, "outside the range", "gauge.beta=-1"},
    {BASE, "a value is missing", "gauge.beta="},
    {BASE, "expected one value", "gauge.beta=1 2"},
    {BASE, "comma between digits", "solve.masses=-0,1"},
    {BASE, "points away", "solve.masses=-0.1:-0.2:0.05"},
    {BASE, "the order is first:last:step", "solve.masses=-0.1:-0.11:-0.2"},
    {BASE, "is zero", "solve.masses=0:1:0"},
    {BASE, "first:last:step", "solve.masses=0:1"},
    {BASE, "longer than the limit", "solve.masses=0:1:1e-300"},
    {BASE "[solve]\nmasses = 0", "fermions.twist: missing", "fermions.action=twisted"},
    {BASE, "no effect on wilson fermions; use fermions.action = twisted", "fermions.twist=1"},
    {BASE "[fermions]\naction = staggered\ncsw = 1", "in.par:7: fermions.csw: it has no effect",
     NULL},
    {BASE "[fermions]\naction = twisted\ntwist = 1",
     "which the action twisted lacks; use cg or auto", "solve.methods=minres"},
    {BASE "[fermions]\naction = clover\n[solve]\neven_odd = yes",
     "no Schur complement for m0 from -2.5 to -1.5; use no", "solve.masses=-1.6"},
    {BASE "[fermions]\naction = clover", "HMC needs a mass above -1.5", "hmc.mass=-1.6"},
    {STAGGERED, "which the action staggered lacks; use auto", "solve.methods=multigrid"},
    {STAGGERED "even_odd = yes", "no Schur complement at m0 = 0", "solve.masses=0"},
    {STAGGERED, "no hopping parameter; give solve.masses", "solve.kappas=0.2"},
    {STAGGERED, "one component; use the spin 0", "solve.rhs=point 0 0 1"},
    {STAGGERED, "its quark mass is m0 itself, so use pion", "measure.observables=pcac"},
    {STAGGERED, "propagator needs spin matrices", "measure.observables=propagator"},
    {BASE, "extents must be even", "lattice.size=7x8"},
    {BASE, "in.par: hmc.mass: missing", "gauge.source=hmc"},
    {BASE, "hmc.mass: missing", "hmc.flavours=2"},
    {SEA "kappa = 0.25", "hmc.kappa: hmc.mass is given too", NULL},
    {BASE "source = exact\n[hmc]\nmass = 0", "no effect on fields from exact", NULL},
    {SEA, "needs the compact action", "gauge.action=noncompact"},
    {SEA, "needs a mass above -2", "hmc.mass=-2"},
    {SEA, "at least 40 trajectories", "gauge.thermalize=10"},
    {SEA "winding_parts = 0", "too large for exact determinants", "lattice.size=1024"},
    {SEA, "hmc.steps: 0 is outside the range", "hmc.steps=0"},
    {SEA, "from 1 to 3 masses", "hmc.splitting=0.1 0.2 0.4 0.8"},
    {SEA "flavours = 1\n[fermions]\ntwist = 0.1", "come in pairs", "fermions.action=twisted"},
    {"[matrix]\nsource = hain-luest", "either [matrix], or", "hmc.mass=0"},
    {BASE, "at most 2^34 sites", "lattice.size=1000000"},
    {BASE, "two whole numbers", "lattice.size=8 8 8"},
    {BASE, "not a whole number", "solve.restart=1.5"},
    {BASE, "ambiguous", "solve.max_iterations=10.000"},
    {BASE, "from 0 to 2^64 - 1", "gauge.seed=-1"},
    {BASE, "'qmr' is not known; use fom, gmres", "solve.methods=qfom qmr"},
    {BASE, "point X Y SPIN", "solve.rhs=point 1 2"},
    {BASE, "outside the lattice", "solve.rhs=point 8 0 0"},
    {BASE, "the last of 8 is 7/8", "run.task=8/8"},
    {BASE, "quote is not closed", "gauge.files=\"a.h5"},
    {BASE "source = unit\nfiles = a.h5", "in.par:6: gauge.files: this contradicts", NULL},
    {BASE "[solve]\neven_odd = yes", "no Schur complement", "solve.masses=-2"},
    {BASE, "expected section.key=value", "-0.2"},
};

static void bad_input_is_refused_with_its_place_and_cause(void) {
    for (int i = 0; i < COUNT_OF(bad_inputs); i++) {
        Error error = {0};
        free(effective(bad_inputs[i].input, bad_inputs[i].override, &error));
        CHECK_REFUSAL(&error, bad_inputs[i].words);
    }
}

static void slurm_arrays_may_start_anywhere(void) {
    static const char *const variables[][2] = {
        {"ID", "7"}, {"MIN", "1"}, {"MAX", "10"}, {"STEP", "3"}, {"COUNT", "4"}};
    Error error = {0};
    unsetenv("SLURM_ARRAY_TASK_ID");
    free(effective(BASE, "run.task=slurm", &error));
    CHECK_REFUSAL(&error, "SLURM_ARRAY_TASK_ID is not set");
    for (int i = 0; i < COUNT_OF(variables); i++)
        setenv(path_of("SLURM_ARRAY_TASK_%s", variables[i][0]).text, variables[i][1], 1);
    check_same(BASE "[run]\ntask = slurm", BASE "[run]\ntask = 2/4");
    setenv("SLURM_ARRAY_TASK_COUNT", "3", 1);
    free(effective(BASE, "run.task=slurm", &error));
    CHECK_REFUSAL(&error, "not evenly spaced");
}

// A run directory that is older than a key is compared with the key's default as text.
static void defaults_print_as_they_are_spelled(void) {
    Settings settings;
    REQUIRE(settings_parse(&settings, "a.par", &(Text){0}, 2,
                           (char *[]){"lattice.size=4", "gauge.beta=1"}, &unexpected));
    for (const Key *key = keys; key < keys + key_count; key++) {
        if (!key->default_text)
            continue;
        Text printed = {0};
        key_print(&printed, key, &settings);
        describe_case("%s", key->name);
        CHECK(strcmp(text_string(&printed), key->default_text) == 0);
        free(printed.data);
    }
    settings_release(&settings);
}

static void a_number_that_may_be_auto_can_be_varied_over_a_range(void) {
    Variation variation = {0};
    const Input input = {"a.par", &(Text){0}, 1, (char *[]){"vary.hmc.steps=AUTO 4:8:2"}, NULL};
    REQUIRE(variation_parse(&variation, &input, &unexpected) && variation.point_count == 4);
    CHECK(strcmp(variation_point(&variation, 0).values[0], "auto") == 0);
    CHECK(strcmp(variation_point(&variation, 3).values[0], "8") == 0);
    variation_release(&variation);
}

static void a_comma_separates_varied_counts_of_steps(void) {
    Variation variation = {0};
    Input input = {"a.par", &(Text){0}, 1, (char *[]){"vary.hmc.steps=4,8"}, NULL};
    CHECK(variation_parse(&variation, &input, &unexpected) && variation.point_count == 2);
    variation_release(&variation);
    variation = (Variation){0};
    input.overrides = (char *[]){"vary.gauge.thermalize=1,000"};
    CHECK(!variation_parse(&variation, &input, &(Error){0}));
    variation_release(&variation);
}

CU_TestInfo tests[] = {
    TEST(a_comma_separates_varied_counts_of_steps),
    TEST(a_number_that_may_be_auto_can_be_varied_over_a_range),
    TEST(files_as_people_save_them_read_as_clean_ones),
    TEST(a_sea_mass_implies_hmc_and_the_mass_of_measurements),
    TEST(a_long_range_gives_the_masses_that_one_would_type),
    TEST(the_effective_input_reads_back),
    TEST(staggered_fermions_are_solved_by_auto),
    TEST(overrides_win),
    TEST(an_override_hides_whatever_the_file_gives),
    TEST(any_path_reads_back_or_is_refused),
    TEST(bad_input_is_refused_with_its_place_and_cause),
    TEST(slurm_arrays_may_start_anywhere),
    TEST(defaults_print_as_they_are_spelled),
    CU_TEST_INFO_NULL,
};
