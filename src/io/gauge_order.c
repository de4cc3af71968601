#include "io/gauge_order.h"

#include "base/memory.h"

#include <math.h>

static Complex phase(double angle) {
    return CMPLX(cos(angle), sin(angle));
}

void sample_add(Sample *sample, const double *angles, size_t count, Reading reading) {
    const AxesStrides strides = axes_strides(reading.axes, reading.extent);
    int sites[2];
    for (int mu = X; mu <= Y; mu++)
        sites[mu] = MINIMUM(reading.extent[mu] - !reading.is_periodic[mu], SAMPLE_EXTENT);
    for (int y = 0; y < sites[Y]; y++)
        for (int x = 0; x < sites[X]; x++) {
            const size_t bottom = link_offset(strides, X, x, y);
            const size_t right = link_offset(strides, Y, (x + 1) % reading.extent[X], y);
            const size_t top = link_offset(strides, X, x, (y + 1) % reading.extent[Y]);
            const size_t left = link_offset(strides, Y, x, y);
            if (MAXIMUM(bottom, top) >= count || MAXIMUM(left, right) >= count)
                continue;
            sample->sites++;
            sample->plaquette += phase(angles[bottom] + angles[right] - angles[top] - angles[left]);
            sample->link[X] += phase(angles[bottom]);
            sample->link[Y] += phase(angles[left]);
        }
}

// The modulus is taken so that a constant field strength of pi / 2 does not count as random.
static double plaquette_modulus(Sample sample) {
    return cabs(sample.plaquette) / sample.sites;
}

bool sample_looks_random(Sample sample) {
    // The mean of n random phases exceeds 4 / sqrt(n) with a chance of exp(-16). The floor allows
    // for a gauge that is not quite random, as shortly after a cold start.
    return plaquette_modulus(sample) < fmax(4 / sqrt(sample.sites), 0.2);
}

Evidence evidence_for(Sample other, Sample as_read) {
    if (!sample_looks_random(as_read) ||
        !(plaquette_modulus(as_read) < sample_plaquette(other) / 2))
        return NO_EVIDENCE;
    // In a smooth gauge, even a random field has links near 1 and so a plaquette in a wrong order.
    const double n = other.sites;
    const double from_gauge = cabs(other.link[X]) / n * cabs(other.link[Y]) / n;
    const double excess = fmax(sample_plaquette(other) - from_gauge, 0);
    // Chernoff's bound: the mean of n random cosines exceeds t with a chance below exp(-n t^2).
    const double exponent = n * excess * excess;
    return exponent > 25 ? CERTAINLY : exponent > 14 ? PROBABLY : NO_EVIDENCE;
}

static Sample sample_of_all_ranks(const Lattice *lattice, const double *angles, GaugeAxes axes) {
    const int *local = lattice->local;
    const Reading reading = {
        axes, {local[X], local[Y]}, {local[X] == lattice->size[X], local[Y] == lattice->size[Y]}};
    Sample sample = {0};
    sample_add(&sample, angles, 2 * lattice_local_volume(lattice), reading);
    MPI_Allreduce(MPI_IN_PLACE, &sample, sizeof sample / sizeof sample.sites, MPI_DOUBLE, MPI_SUM,
                  lattice->grid.comm);
    return sample;
}

bool angles_check_order(const Lattice *lattice, const double *angles, Error *error) {
    const Sample as_read = sample_of_all_ranks(lattice, angles, DEFAULT_AXES);
    for (int number = 1; number < AXES_ORDERS && sample_looks_random(as_read); number++) {
        const Sample other = sample_of_all_ranks(lattice, angles, axes_numbered(number));
        if (evidence_for(other, as_read) == CERTAINLY)
            error_set(error,
                      "the angles must have the axes mu y x, but so their plaquette is %.2f, as "
                      "for a random field, and with the axes %s it is %.2f; reorder them",
                      sample_plaquette(as_read), axes_name(axes_numbered(number)),
                      sample_plaquette(other));
    }
    return all_succeeded(lattice->grid.comm, error);
}
