#include "base/ranks.h"
#include "gauge_io/gauge_file.h"
#include "hdf5/writer.h"
#include "support/fixtures.h"

enum { NX = 14, NY = 6, LINKS = 2 * NX * NY };

static const Provenance origin = {true, "compact", "heatbath", 1.5, UINT64_MAX, .sweep = 123};

static double distance(const Gauge *a, const Gauge *b) {
    double *first = whole_angles(a);
    double *second = whole_angles(b);
    double largest = 0;
    for (int i = 0; i < LINKS; i++)
        largest = fmax(largest, fabs(first[i] - second[i]));
    free(first);
    free(second);
    return largest;
}

static void every_format_survives_a_round_trip(void) {
    static const char *const names[] = {"a.h5", "a.dat", "a.txt", "a.npy", "a.ctxt"};
    for (int shape[2] = {0}; next_grid(NX, NY, shape);) {
        Fixture written = fixture_on(comm_world(), NX, NY, shape, isa_best());
        Fixture read = fixture_unit(NX, NY);
        for (int i = 0; i < COUNT_OF(names); i++) {
            describe_case("%s from %d x %d ranks", names[i], shape[X], shape[Y]);
            GaugeFileInfo info;
            gauge_set_hot(written.gauge, (uint64_t)i);
            gauge_file_write(scratch_path(names[i]).text, written.gauge, &origin, NULL,
                             &unexpected);
            gauge_file_read(scratch_path(names[i]).text, DEFAULT_AXES, 0, read.gauge, &info,
                            &unexpected);
            CHECK_SMALL(distance(written.gauge, read.gauge),
                        has_suffix(names[i], "ctxt") ? 1e-15 : 0);
            CHECK(i > 0 || (info.has_checksum && info.provenance.seed == origin.seed &&
                            info.provenance.sweep == origin.sweep));
        }
        fixture_destroy(&written);
        fixture_destroy(&read);
    }
}

// Either the file is refused by name and the field in memory stays, or the damage was harmless.
static bool refuses(const Fixture *f, const Gauge *original, const Text *bytes, size_t count) {
    const Path path = scratch_file("damaged.h5", bytes->data, count);
    Error error = {0};
    const bool read =
        gauge_file_read(path.text, DEFAULT_AXES, 0, f->gauge, &(GaugeFileInfo){0}, &error);
    if (!read)
        CHECK_REFUSAL(&error, "damaged.h5");
    CHECK_EQUAL(distance(f->gauge, original), 0);
    return !read;
}

static void damaged_files_are_refused_by_name(void) {
    Fixture original = fixture_thermal(NX, NY);
    Fixture f = fixture_thermal(NX, NY);
    Text bytes = {0};
    gauge_file_write(scratch_path("whole.h5").text, original.gauge, &origin, NULL, &unexpected);
    REQUIRE(file_read(scratch_path("whole.h5").text, 1 << 20, &bytes, &unexpected));
    const size_t stride = rank_count(comm_world()) == 1 ? 1 : 41;
    size_t refused = 0;
    for (size_t at = 0; at < bytes.length; at += stride) {
        describe_case("byte %zu", at);
        const char bit = (char)(1 << at % 7);
        CHECK(at % 16 != 0 || refuses(&f, original.gauge, &bytes, at));
        bytes.data[at] = (char)(bytes.data[at] ^ bit);
        refused += refuses(&f, original.gauge, &bytes, bytes.length);
        bytes.data[at] = (char)(bytes.data[at] ^ bit);
    }
    CHECK(refused * stride >= sizeof(double) * LINKS);
    free(bytes.data);
    fixture_destroy(&f);
    fixture_destroy(&original);
}

static void a_failed_write_names_the_file(void) {
    Fixture f = fixture_thermal(NX, NY);
    Error error = {0};
    gauge_file_write(scratch_path("missing/a.h5").text, f.gauge, &origin, NULL, &error);
    CHECK_REFUSAL(&error, "missing/a.h5");
    gauge_file_write(scratch_path("missing/a.dat").text, f.gauge, &origin, NULL, &error);
    CHECK_REFUSAL(&error, "missing/a.dat");
    fixture_destroy(&f);
}

static void a_nan_is_refused_with_its_site(void) {
    Fixture f = fixture_unit(NX, NY);
    Error error = {0};
    gauge_file_write(scratch_path("nan.npy").text, f.gauge, &origin, NULL, &unexpected);
    // The file ends with the links of mu = 1.
    if (is_root(f.lattice->grid.comm)) {
        FILE *file = fopen(scratch_path("nan.npy").text, "r+b");
        REQUIRE(file);
        fseek(file, (5L * NX + 13 - (long)NX * NY) * (long)sizeof(double), SEEK_END);
        fwrite(&(double){NAN}, sizeof(double), 1, file);
        fclose(file);
    }
    wait_for_all(f.lattice->grid.comm);
    gauge_file_read(scratch_path("nan.npy").text, DEFAULT_AXES, 0, f.gauge, &(GaugeFileInfo){0},
                    &error);
    CHECK_REFUSAL(&error, "x = 13, y = 5, mu = 1");
    fixture_destroy(&f);
}

static bool lay_out(hid_t file, const void *context) {
    const Hdf5Content *content = context;
    return hdf5_create_fields(file, "/values", &content->layout, content->stack);
}

// Fields of over a gigabyte on a rank are moved so, by all ranks. The cases are a single field on a
// lattice, a stack of them, and a matrix's vector.
static void fields_move_in_pieces(void) {
    enum { STACK = 3 };
    Fixture f = fixture_unit(NX, NY);
    const Path path = scratch_path("pieces.h5");
    const BlockRows rows = rows_shared(comm_world(), (int64_t[]){40, 31});
    for (int c = 0; c < 3; c++) {
        const FieldLayout whole = c == 2 ? flat_layout(&rows) : angles_layout(f.lattice);
        const size_t own = own_doubles(&whole);
        const size_t count = c == 1 ? STACK : 1;
        Hdf5Content content = {"schwinger-test",   whole,   {"/values"},
                               c == 1 ? STACK : 0, lay_out, .context = &content};
        content.layout.most_at_once = 5;
        double values[STACK * LINKS];
        double read[STACK * LINKS];
        for (int i = 0; i < STACK * LINKS; i++)
            values[i] = i + 1000 * own_rank(comm_world());
        Hdf5Writer writer;
        REQUIRE(hdf5_writer_open(&writer, path.text, &content, &unexpected));
        for (double *field = values; field < values + count * own; field += own)
            hdf5_writer_add(&writer, field, field_checksum(&whole, field), &unexpected);
        REQUIRE(hdf5_writer_close(&writer, NULL, &unexpected));
        Hdf5Dataset dataset;
        const hid_t file = hdf5_open_file(path.text, content.format, STACK_VERSION,
                                          &(FormatVersion){0}, &unexpected);
        CHECK(hdf5_dataset_open(&dataset, file, "/values", &unexpected) &&
              hdf5_transfer_fields(READING, &dataset, &whole, 0, (int64_t)count, read));
        CHECK(memcmp(read, values, count * own * sizeof *read) == 0);
        hdf5_dataset_close(&dataset);
        H5Fclose(file);
    }
    fixture_destroy(&f);
}

CU_TestInfo tests[] = {
    TEST(every_format_survives_a_round_trip),
    TEST(damaged_files_are_refused_by_name),
    TEST(a_failed_write_names_the_file),
    TEST(a_nan_is_refused_with_its_site),
    TEST(fields_move_in_pieces),
    CU_TEST_INFO_NULL,
};
