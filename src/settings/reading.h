// From the text of an input to checked Settings.
// Nothing here is collective or reads a file; all ranks parse the same text.
#ifndef SCHWINGER_SETTINGS_READING_H
#define SCHWINGER_SETTINGS_READING_H

#include "settings/vary.h"

// The values of a study's point, which may be NULL, replace those of the input. Release the
// settings whether or not this succeeds.
bool settings_parse_point(Settings *settings, const Input *input, const Point *point, Error *error);

// The keys of a command or of a library call that has no input file. Both lists end with NULL.
typedef struct {
    const char *accepted[24]; // sections, or section.key
    const char *defaults[4];  // those that differ from the program's, as section.key=value
} KeyChoice;

// The same for a list of key=value that ends with NULL. A key without its section is the first
// accepted one of that name. Messages name the key, and no place.
bool settings_parse_keys(Settings *settings, const KeyChoice *choice, const char *const *list,
                         Error *error);
void settings_release(Settings *settings);
// The run directory that an input names, even if it lacks other keys. It is empty if the input has
// a fault, which parsing it will then report.
Path settings_directory(const Input *input);

// One line for the log that names the observables in measure.skipped.
Phrase settings_skipped_note(const Settings *settings);

// Lets the fermions, and the observables' mass, default to those of the sea that imported files
// state.
bool settings_adopt_sea(Settings *settings, const SeaProvenance *sea, Error *error);

// Checks the keys that depend on the lattice's size, which may only be known from the gauge files.
bool settings_check_against_size(const Settings *settings, Error *error);

// This one is collective, as all nodes must have the instruction set that the user asks for.
bool settings_choose_isa(const Settings *settings, Comm comm, Isa *isa, Error *error);

#endif
