#include "attempts.h"
#include "settings/keys.h"
#include "settings/reading.h"

static bool print_effective(const Text *input, Text *effective) {
    Settings settings;
    Variation variation = {0};
    const Input whole = {"in.par", .content = input};
    if (!variation_parse(&variation, &whole, &(Error){0})) {
        variation_release(&variation);
        return false;
    }
    const Point last = variation_point(&variation, variation.point_count - 1);
    const bool parsed = settings_parse_point(&settings, &whole, &last, &(Error){0});
    variation_release(&variation);
    // A job would take these from its files.
    if (settings.lattice.size[X] == 0)
        settings.lattice.size[X] = settings.lattice.size[Y] = MIN_EXTENT;
    settings.matrix.split = MAXIMUM(settings.matrix.split, 1);
    if (parsed)
        keys_print_effective(effective, &settings);
    settings_release(&settings);
    return parsed;
}

// Whatever is accepted must also read back from its effective form.
void try_input(const char *name, const Text *data) {
    (void)name;
    Text once = {0};
    Text twice = {0};
    if (print_effective(data, &once) && !print_effective(&once, &twice))
        abort();
    free(once.data);
    free(twice.data);
}
