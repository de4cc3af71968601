// From the text of an input to checked Settings.
// Nothing here is collective or reads a file; all ranks parse the same text.
#ifndef SCHWINGER_SETTINGS_READING_H
#define SCHWINGER_SETTINGS_READING_H

#include "io/gauge_info.h"
#include "settings/blame.h"
#include "settings/vary.h"

// `content` is the text of the file `input`. Release the settings whether or not this succeeds.
bool settings_parse(Settings *settings, const char *input, const Text *content, int override_count,
                    char *const *overrides, Error *error);
// The same for one point of a study, whose values replace those of the input.
bool settings_parse_point(Settings *settings, const Input *input, const Point *point, Error *error);
void settings_release(Settings *settings);
// The run directory that an input names, even if it lacks other keys. It is empty if the input has
// a fault, which parsing it will then report.
Path settings_directory(const Input *input);

// One line for the log that names the observables in measure.skipped.
Path settings_skipped_note(const Settings *settings);

// Lets the fermions, and the observables' mass, default to those of the sea that imported files
// state.
bool settings_adopt_sea(Settings *settings, const SeaProvenance *sea, Error *error);

// Checks the keys that depend on the lattice's size, which may only be known from the gauge files.
bool settings_check_against_size(const Settings *settings, Error *error);

#endif
