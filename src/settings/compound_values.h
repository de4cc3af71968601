// Values of several parts.
#ifndef SCHWINGER_SETTINGS_COMPOUND_VALUES_H
#define SCHWINGER_SETTINGS_COMPOUND_VALUES_H

#include "settings/values.h"

// A file that a key names. A run directory stores its checksum, not its path, so the file may move.
typedef struct {
    Path path;
    uint64_t checksum;
    bool prints_checksum; // in place of the path
} NamedFile;

#define CHECKSUM_WORDS "(data with the checksum"

typedef enum { START_HOT, START_COLD, START_FILE } StartKind;

typedef struct {
    int kind;
    NamedFile file;
} Start;

typedef enum { RHS_ONES, RHS_POINT, RHS_WALL, RHS_RANDOM, RHS_NONE, RHS_FILE } RhsKind;

typedef struct {
    int kind;
    int x, y, spin;
    NamedFile file;
} Rhs;

typedef struct {
    int index, count;
} Task;

extern const ValueType start_type, rhs_type, task_type;
extern const ValueType named_file_type;
extern const ValueType axes_type;      // GaugeAxes
extern const ValueType splitting_type; // Splitting

#endif
