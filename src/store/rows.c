#include "store/rows.h"

#include "measure/observable.h"

#include <inttypes.h>
#include <math.h>

const Table files_table = {"files", "config,file,index", .cells = "cpg"};
const Table solves_table = {
    "solves", "config,m0,method,status,iterations,applications,residual,seconds,solution",
    "kmutggsrt", .is_always_written = true};
const Table history_table = {"history", "config,m0,method,iteration,residual,applications",
                             "kmuggG", .is_always_written = true};
const Table measurements_table = {
    "measurements", "config,m0,observable,method,status,solves,iterations,residual,seconds",
    .cells = "cmuttggsr"};
const Table trajectories_table = {
    "trajectories",
    "trajectory,delta_h,accepted,plaquette,charge,applications,seconds,chain,thermalizing,winding,"
    "sign,force_light,force_heavy,force_gauge,steps,heavy_steps,gauge_steps,splitting_1,"
    "splitting_2,splitting_3,config",
    .cells = "GGGGGGGGGGGGGGGGGGGGc"};

static void add_once(TableList *list, Table table) {
    for (int i = 0; i < list->count; i++)
        if (strcmp(list->at[i].name, table.name) == 0)
            return;
    list->at[list->count++] = table;
}

TableList all_tables(void) {
    const Table *const of_jobs[] = {&gauge_observable.table, &files_table,
                                    &solves_table,           &history_table,
                                    &measurements_table,     &trajectories_table};
    TableList list = {0};
    for (int i = 0; i < COUNT_OF(of_jobs); i++)
        add_once(&list, *of_jobs[i]);
    for (int i = 0; observable_at(i); i++)
        for (const Observable *each = observable_at(i); each; each = each->companion)
            add_once(&list, observable_table(each));
    list.of_records = list.count;
    static const char *const of_analysis[] = {"fits", "averages", "charges"};
    for (int i = 0; i < COUNT_OF(of_analysis); i++)
        add_once(&list, (Table){.name = of_analysis[i]});
    return list;
}

static void add_string(Text *text, const char *string) {
    text_add_bytes(text, string, strlen(string));
}

// Most cells are whole numbers, for which printf would take most of the time.
static void add_whole(Text *text, int64_t value) {
    if (value < 0)
        add_string(text, "-");
    if (value <= -10 || value >= 10)
        add_whole(text, llabs(value / 10));
    text_add_bytes(text, &"0123456789"[llabs(value % 10)], 1);
}

// Tables with many rows use 17 digits, which always read back, and save the search for fewer.
static void add_number(Text *text, char kind, double value, const char *const *labels) {
    if (kind == 'l') {
        for (int i = 0; labels[i]; i++)
            add_string(text, value == i ? labels[i] : "");
    } else if (kind == 'r') {
        text_add(text, "%.6g", value);
    } else if (fabs(value) < 1e15 && value == trunc(value) && !(value == 0 && signbit(value))) {
        add_whole(text, (int64_t)value);
    } else if (kind == 's' || (kind == 'S' && !isnan(value))) {
        add_string(text, numeral(value).text);
    } else if (kind == 'g' || !isnan(value)) {
        text_add(text, "%.17g", value);
    }
}

// The quotes and the leading ./ make a spreadsheet take the path as text, whatever it holds.
static void add_path(Text *text, const char *path) {
    add_string(text, *path == '/' || has_prefix(path, "./") ? "\"" : "\"./");
    for (; *path; path++)
        text_add_bytes(text, *path == '"' ? "\"\"" : path, *path == '"' ? 2 : 1);
    add_string(text, "\"");
}

// `title` starts with the name of an axis. The cell stays empty if the array lacks that.
static void add_index(Text *text, const char *title, const Shape *shape, int row_axes, size_t row) {
    for (const Axis *axis = shape->axes + row_axes; axis-- > shape->axes;) {
        if (strlen(axis->name) == strcspn(title, ",") && has_prefix(title, axis->name))
            add_whole(text, axis->first + (int64_t)(row % (size_t)axis->length));
        row /= (size_t)axis->length;
    }
}

// Arrays that stand side by side, and all that their rows have in common.
typedef struct {
    const Table *table;
    const UnitKey *unit;
    const char *const *texts;
    Numeral mass;
    Array arrays[16];
    int count;
} Block;

// The numbers of a row are those of the first array, then those of the second, and so on.
static double number_in_row(const Block *block, size_t rows, size_t row, size_t place) {
    for (const Array *array = block->arrays; array < block->arrays + block->count; array++) {
        const size_t width = array->size / rows;
        if (place < width)
            return array_value(array, row * width + place);
        place -= width;
    }
    return NAN;
}

static void add_block(Text *text, const Block *block) {
    const Shape *shape = &block->arrays->shape;
    const int row_axes = axis_count(shape) - (last_axis_if(shape, COLUMN_AXIS) != NULL);
    size_t rows = 1;
    for (int i = 0; i < row_axes; i++)
        rows *= (size_t)shape->axes[i].length;
    for (size_t row = 0; row < rows; row++) {
        const char *const *next_text = block->texts;
        const char *title = block->table->header;
        size_t place = 0;
        for (const char *kind = block->table->cells; *kind; kind++) {
            if (*kind == 'c' || (*kind == 'k' && *block->mass.text))
                add_whole(text, block->unit->config);
            else if (*kind == 'm')
                add_string(text, block->mass.text);
            else if (*kind == 'u' || *kind == 'n')
                add_string(text, *kind == 'u' ? block->unit->name : shape->name);
            else if (*kind == 't' || *kind == 'p')
                (*kind == 't' ? add_string : add_path)(text, *next_text++);
            else if (*kind == 'a')
                add_index(text, title, shape, row_axes, row);
            else if (*kind != 'k')
                add_number(text, *kind, number_in_row(block, rows, row, place++),
                           block->table->labels);
            text_add_bytes(text, kind[1] ? "," : "\n", 1);
            title += strcspn(title, ",") + 1;
        }
    }
}

void add_rows(Text *text, const Table *table, const UnitKey *unit, RecordReader *part) {
    Block block = {table, unit, part->texts,
                   .mass = isnan(unit->mass) ? (Numeral){""} : numeral(unit->mass)};
    const int side_by_side = strchr(table->cells, 'n') ? 1 : COUNT_OF(block.arrays);
    do {
        block.count = 0;
        while (block.count < side_by_side && record_next_array(part, &block.arrays[block.count]))
            block.count++;
        if (block.count > 0)
            add_block(text, &block);
    } while (block.count > 0);
}
