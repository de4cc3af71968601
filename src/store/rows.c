#include "store/rows.h"

#include "measure/observable.h"
#include "settings/settings.h"

#include <math.h>

const Table files_table = {"files", "config,file,index", .cells = "cpg"};
const Table solves_table = {
    "solves",
    "config,m0,method,status,iterations,applications,residual,seconds,solution,preconditioner",
    "kmutggsrtl", preconditioner_names, .is_always_written = true};
const Table history_table = {"history", "config,m0,method,iteration,residual,applications",
                             "kmuggG", .is_always_written = true};
const Table measurements_table = {
    "measurements",
    "config,m0,observable,method,status,solves,iterations,residual,seconds,preconditioner",
    "cmuttggsrl", .labels = preconditioner_names};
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
    static const char *const of_analysis[] = {"fits", "averages", "charges", "theta"};
    for (int i = 0; i < COUNT_OF(of_analysis); i++)
        add_once(&list, (Table){.name = of_analysis[i]});
    return list;
}

static void add_string(Text *text, const char *string) {
    text_add_bytes(text, string, strlen(string));
}

// Most cells are whole numbers, for which printf would take most of the time.
static void add_whole(Text *text, int64_t value) {
    char figures[20];
    char *first = figures + sizeof figures;
    for (int64_t rest = value; rest != 0 || first == figures + sizeof figures; rest /= 10)
        *--first = (char)('0' + llabs(rest % 10));
    if (value < 0)
        *--first = '-';
    text_add_bytes(text, first, (size_t)(figures + sizeof figures - first));
}

// Tables with many rows use 17 digits, which always read back, and save the search for fewer.
static void add_number(Text *text, char kind, double value, const char *const *labels) {
    if (kind == 'l') {
        for (int i = 0; labels[i]; i++)
            add_string(text, value == i ? labels[i] : "");
    } else if (kind == 'r') {
        add_string(text, with_digits(value, 6).text);
    } else if (fabs(value) < 1e15 && value == trunc(value) && !(value == 0 && signbit(value))) {
        add_whole(text, (int64_t)value);
    } else if (kind == 's' || (kind == 'S' && !isnan(value))) {
        add_string(text, numeral(value).text);
    } else if (kind == 'g' || !isnan(value)) {
        add_string(text, with_digits(value, 17).text);
    }
}

// The quotes and the leading ./ make a spreadsheet take the path as text, whatever it holds.
static void add_path(Text *text, const char *path) {
    add_string(text, *path == '/' || has_prefix(path, "./") ? "\"" : "\"./");
    for (; *path; path++)
        text_add_bytes(text, *path == '"' ? "\"\"" : path, *path == '"' ? 2 : 1);
    add_string(text, "\"");
}

// Arrays that stand side by side, and all that their rows have in common.
typedef struct {
    const Table *table;
    const UnitKey *unit;
    const char *const *texts;
    Numeral mass;
    Array arrays[16];
    int count, row_axes;
    size_t rows;
} Block;

// The cell stays empty if the arrays lack the axis that has the column's name.
static void add_index(Text *text, const Block *block, size_t row, size_t column) {
    const char *title = block->table->header;
    for (; column > 0; title++)
        column -= *title == ',';
    const Axis *axes = block->arrays->shape.axes;
    for (const Axis *axis = axes + block->row_axes; axis-- > axes; row /= (size_t)axis->length)
        if (has_prefix(title, axis->name) && strchr(",", title[strlen(axis->name)]))
            add_whole(text, axis->first + (int64_t)(row % (size_t)axis->length));
}

// The numbers of a row are those of the first array, then those of the second, and so on.
static double number_in_row(const Block *block, size_t row, size_t place) {
    for (const Array *array = block->arrays; array < block->arrays + block->count; array++) {
        const size_t width = array->size / block->rows;
        if (place < width)
            return array_value(array, row * width + place);
        place -= width;
    }
    return NAN;
}

static void add_cells(Text *text, const Block *block, size_t row, size_t from, size_t to) {
    const char *const cells = block->table->cells;
    const char *const *next_text = block->texts;
    size_t place = 0;
    for (const char *kind = cells + from; kind < cells + to; kind++) {
        if (*kind == 'c' || (*kind == 'k' && *block->mass.text))
            add_whole(text, block->unit->config);
        else if (*kind == 'm')
            add_string(text, block->mass.text);
        else if (*kind == 'u' || *kind == 'n')
            add_string(text, *kind == 'u' ? block->unit->name : block->arrays->shape.name);
        else if (*kind == 't' || *kind == 'p')
            (*kind == 't' ? add_string : add_path)(text, *next_text++);
        else if (*kind == 'a')
            add_index(text, block, row, (size_t)(kind - cells));
        else if (*kind != 'k')
            add_number(text, *kind, number_in_row(block, row, place++), block->table->labels);
        text_add_bytes(text, kind[1] ? "," : "\n", 1);
    }
}

// The cells with which all rows start are printed only once.
static void add_block(Text *text, Block *block) {
    const Shape *shape = &block->arrays->shape;
    block->row_axes = axis_count(shape) - (last_axis_if(shape, COLUMN_AXIS) != NULL);
    block->rows = 1;
    for (int i = 0; i < block->row_axes; i++)
        block->rows *= (size_t)shape->axes[i].length;
    const size_t common = strspn(block->table->cells, "ckmun");
    const size_t all = strlen(block->table->cells);
    Text start = {0};
    add_cells(&start, block, 0, 0, common);
    for (size_t row = 0; row < block->rows; row++) {
        text_add_bytes(text, text_string(&start), start.length);
        add_cells(text, block, row, common, all);
    }
    text->lost_some |= start.lost_some;
    free(start.data);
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
