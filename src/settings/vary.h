// The section [vary] of an input: the keys that a study varies, and its points. A point is one
// combination of their values. Nothing here is collective.
#ifndef SCHWINGER_SETTINGS_VARY_H
#define SCHWINGER_SETTINGS_VARY_H

#include "settings/keys.h"

enum { MAX_VARIED = 16, MAX_POINTS = 100000 };

typedef struct {
    const Key *key;
    Words values; // each in its one spelling
    int origin;
    int leader; // the place of the first key that it varies together with; or its own
} VariedKey;

// Starts as {0}.
typedef struct {
    VariedKey at[MAX_VARIED];
    int count; // 0 if the input is no study
    int point_count;
} Variation;

// An override vary.KEY=... replaces a list, and KEY=VALUE narrows it to that value. Release the
// variation whether or not this succeeds.
bool variation_parse(Variation *variation, const Input *input, Error *error);
void variation_release(Variation *variation);
bool variation_has(const Variation *variation, const Key *key);

// The value of each varied key at a point. The first key changes most slowly.
typedef struct {
    const Variation *variation;
    const char *values[MAX_VARIED];
} Point;

Point variation_point(const Variation *variation, int number);

// The section [vary] that asks for exactly this variation.
void variation_print(Text *text, const Variation *variation);

#endif
