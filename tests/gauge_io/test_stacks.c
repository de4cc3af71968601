#include "base/ranks.h"
#include "gauge_io/gauge_file.h"
#include "support/fixtures.h"

enum { NX = 14, NY = 6, FIELDS = 3, FIELD_BYTES = 2 * NX * NY * 8, LABEL_BYTES = 40 };

static const Provenance origin = {true, "compact", "heatbath", 1.5, .seed = UINT64_MAX};

// Field i is the hot one of seed i, and has the sweep 10 i.
static void write_stack(const char *path, Gauge *gauge, int count) {
    const size_t own = 2 * lattice_local_volume(gauge->lattice);
    double *angles = test_allocate((size_t)count * own, sizeof *angles);
    FieldLabel *labels = test_allocate((size_t)count, sizeof *labels);
    for (int i = 0; i < count; i++) {
        gauge_set_hot(gauge, (uint64_t)i);
        labels[i] = stack_export_field(gauge, INT64_C(10) * i, angles + (size_t)i * own);
    }
    StackWriter *writer = stack_writer_open(path, gauge->lattice, count, &origin, &unexpected);
    REQUIRE(writer);
    stack_writer_add(writer, 1, angles, labels, &unexpected);
    stack_writer_add(writer, count - 1, angles + own, labels + 1, &unexpected);
    stack_writer_close(writer, NULL, &unexpected);
    free(labels);
    free(angles);
}

// Whatever is read without a failure must be what was written.
static void read_stack(const char *path, Gauge *gauge, int count, Error *error) {
    GaugeFileInfo info;
    const Lattice *lattice = gauge->lattice;
    GaugeReader *reader =
        gauge_reader_open(lattice->grid.comm, path, lattice->size, DEFAULT_AXES, &info, error);
    CHECK(!reader || info.count == count);
    for (int i = 0; reader && i < count && gauge_reader_read(reader, i, gauge, error); i++) {
        const Provenance *p = gauge_reader_provenance(reader);
        uint64_t read = 0;
        uint64_t written = 1;
        gauge_checksum(gauge, &read, &unexpected);
        gauge_set_hot(gauge, (uint64_t)i);
        gauge_checksum(gauge, &written, &unexpected);
        CHECK(read == written);
        CHECK(has_suffix(path, ".npy") || (p->known && p->beta == origin.beta &&
                                           p->seed == origin.seed && p->sweep == INT64_C(10) * i));
    }
    gauge_reader_close(reader);
}

static void stacks_survive_a_round_trip(void) {
    enum { SEVERAL_PIECES = 300 };
    for (int shape[2] = {0}; next_grid(NX, NY, shape);) {
        Fixture written = fixture_on(comm_world(), NX, NY, shape, isa_best());
        Fixture read = fixture_unit(NX, NY);
        describe_case("from %d x %d ranks", shape[X], shape[Y]);
        write_stack(scratch_path("a.h5").text, written.gauge, SEVERAL_PIECES);
        read_stack(scratch_path("a.h5").text, read.gauge, SEVERAL_PIECES, &unexpected);
        write_stack(scratch_path("a.npy").text, written.gauge, FIELDS);
        read_stack(scratch_path("a.npy").text, read.gauge, FIELDS, &unexpected);
        fixture_destroy(&written);
        fixture_destroy(&read);
    }
}

static void a_stack_that_does_not_read_back_gets_no_name(void) {
    Fixture f = fixture_thermal(NX, NY);
    const Path path = scratch_path("wrong.h5");
    double *angles = test_allocate(2 * lattice_local_volume(f.lattice), sizeof *angles);
    const FieldLabel label = stack_export_field(f.gauge, 1, angles);
    Error error = {0};
    angles[3] += 1;
    StackWriter *writer = stack_writer_open(path.text, f.lattice, 1, &origin, &unexpected);
    REQUIRE(writer);
    stack_writer_add(writer, 1, angles, &label, &unexpected);
    stack_writer_close(writer, NULL, &error);
    CHECK_REFUSAL(&error, "does not read back");
    CHECK(!path_exists(path.text));
    free(angles);
    fixture_destroy(&f);
}

// The labels and then the angles end the file. Damage before them belongs to no one field, and may
// be harmless. `field` is 0 for that.
static void check_damage(Gauge *gauge, const char *bytes, size_t count, int field) {
    Error error = {0};
    read_stack(scratch_file("damaged.h5", bytes, count).text, gauge, FIELDS, &error);
    if (field > 0)
        CHECK(strstr(error.message, path_of("field %d ", field).text));
    if (field > 0 || error.failed)
        CHECK_REFUSAL(&error, "damaged.h5");
}

static void damage_is_refused_by_file_and_field(void) {
    Fixture f = fixture_unit(NX, NY);
    Text bytes = {0};
    write_stack(scratch_path("whole.h5").text, f.gauge, FIELDS);
    REQUIRE(file_read(scratch_path("whole.h5").text, 1 << 20, &bytes, &unexpected));
    const int angles = (int)bytes.length - FIELDS * FIELD_BYTES;
    const int labels = angles - FIELDS * LABEL_BYTES;
    const int stride = rank_count(comm_world()) == 1 ? 13 : 211;
    for (int at = 0; at < (int)bytes.length; at += stride) {
        describe_case("byte %d", at);
        const int in_angles = 1 + MAXIMUM(at - angles, 0) / FIELD_BYTES;
        const int in_labels = at < labels ? 0 : 1 + (at - labels) / LABEL_BYTES;
        const char bit = (char)(1 << at % 8);
        if (at % 3 == 0)
            check_damage(f.gauge, bytes.data, (size_t)at, at < labels ? 0 : in_angles);
        bytes.data[at] = (char)(bytes.data[at] ^ bit);
        check_damage(f.gauge, bytes.data, bytes.length, at < angles ? in_labels : in_angles);
        bytes.data[at] = (char)(bytes.data[at] ^ bit);
    }
    free(bytes.data);
    fixture_destroy(&f);
}

CU_TestInfo tests[] = {TEST(stacks_survive_a_round_trip),
                       TEST(a_stack_that_does_not_read_back_gets_no_name),
                       TEST(damage_is_refused_by_file_and_field), CU_TEST_INFO_NULL};
