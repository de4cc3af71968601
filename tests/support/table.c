#include "support/table.h"

#include "support/harness.h"

TableRow *table_read(const char *name, int *count) {
    FILE *stream = fopen(data_path(name).text, "r");
    char line[TABLE_COLUMNS * CELL_CAPACITY];
    REQUIRE(stream && fgets(line, sizeof line, stream));
    TableRow *rows = NULL;
    size_t capacity = 0;
    for (*count = 0; fgets(line, sizeof line, stream); ++*count) {
        RESERVE(rows, capacity, (size_t)*count + 1, &unexpected);
        REQUIRE(rows);
        TableRow *row = &rows[*count];
        char *rest = line;
        for (int column = 0; column < TABLE_COLUMNS; column++) {
            snprintf(row->text[column], CELL_CAPACITY, "%s", rest ? strsep(&rest, ",\n") : "");
            row->number[column] = strtod(row->text[column], NULL);
        }
    }
    fclose(stream);
    REQUIRE(*count > 0);
    return rows;
}
