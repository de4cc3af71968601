#include "gauge_io/gauge_order.h"

#include "gauge/gauge_kernels.h"

#include <math.h>

enum { PROBABLE_EXPONENT = 14, CERTAIN_EXPONENT = 25 };

static bool is_unit(double angle) {
    return fabs(angle - 2 * M_PI * rint(angle / (2 * M_PI))) < 1e-5;
}

// Adds a number of sites, for each of which `angles` has the plaquette and the two links.
static void add_phases(LinkSample *sample, Batch *angles, int sites) {
    Batch cosines;
    Batch sines;
    for (int i = 3 * sites; i % CHUNK != 0; i++)
        angles->at[i] = 0;
    gauge_kernels_for(isa_best())->cos_sin(&cosines, &sines, angles, 3 * sites);
    sample->sites += sites;
    for (int i = 0; i < 3 * sites; i += 3) {
        sample->plaquette += CMPLX(cosines.at[i], sines.at[i]);
        for (int mu = X; mu <= Y; mu++)
            sample->link[mu] += CMPLX(cosines.at[i + 1 + mu], sines.at[i + 1 + mu]);
    }
}

void sample_add(LinkSample *sample, const double *angles, size_t count, Reading reading) {
    _Static_assert(3 * SAMPLE_EXTENT <= BATCH, "a batch holds a row");
    const AxesStrides strides = axes_strides(reading.axes, reading.extent);
    int sites[2];
    for (int mu = X; mu <= Y; mu++)
        sites[mu] = MINIMUM(reading.extent[mu] - !reading.is_periodic[mu], SAMPLE_EXTENT);
    for (int y = 0; y < sites[Y]; y++) {
        Batch row;
        double *next = row.at;
        for (int x = 0; x < sites[X]; x++) {
            const size_t bottom = link_offset(strides, X, x, y);
            const size_t right = link_offset(strides, Y, x + 1 < reading.extent[X] ? x + 1 : 0, y);
            const size_t top = link_offset(strides, X, x, y + 1 < reading.extent[Y] ? y + 1 : 0);
            const size_t left = link_offset(strides, Y, x, y);
            if (MAXIMUM(bottom, top) >= count || MAXIMUM(left, right) >= count)
                continue;
            *next++ = angles[bottom] + angles[right] - angles[top] - angles[left];
            *next++ = angles[bottom];
            *next++ = angles[left];
            const int units = is_unit(angles[bottom]) + is_unit(angles[left]);
            sample->unit_links += units;
            sample->unit_plaquettes += units == 2 && is_unit(angles[top]) && is_unit(angles[right]);
        }
        add_phases(sample, &row, (int)(next - row.at) / 3);
    }
}

void sample_merge(LinkSample *sample, LinkSample more) {
    sample->sites += more.sites;
    sample->plaquette += more.plaquette;
    sample->unit_links += more.unit_links;
    sample->unit_plaquettes += more.unit_plaquettes;
    for (int mu = X; mu <= Y; mu++)
        sample->link[mu] += more.link[mu];
}

// The modulus is taken so that a constant field strength of pi / 2 does not count as random.
static double plaquette_modulus(LinkSample sample) {
    return cabs(sample.plaquette) / sample.sites;
}

static bool looks_random(LinkSample sample) {
    // The mean of n random phases exceeds 4 / sqrt(n) with a chance of exp(-16). The floor allows
    // for a gauge that is not quite random, as shortly after a cold start.
    return plaquette_modulus(sample) < fmax(4 / sqrt(sample.sites), 0.2);
}

static double link_modulus(LinkSample sample, int mu) {
    return cabs(sample.link[mu]) / sample.sites;
}

static bool is_gauge_fixed(LinkSample sample) {
    return fmax(link_modulus(sample, X), link_modulus(sample, Y)) > 0.3;
}

// How much nearer to 1 the links of one direction are than those of the other.
static double anisotropy(LinkSample sample) {
    return fabs(link_modulus(sample, X) - link_modulus(sample, Y));
}

// A smooth field leaves no room for a much smoother order, which spares it the search.
bool sample_is_doubtful(LinkSample sample) {
    return looks_random(sample) ||
           (is_gauge_fixed(sample) &&
            sample.sites * pow(1 - plaquette_modulus(sample), 2) > PROBABLE_EXPONENT);
}

// The part of the other order's plaquette that is not explained if the order as read is right.
static double unexplained_plaquette(LinkSample other, LinkSample as_read) {
    // An order that blurs a clear difference between the two directions is wrong itself.
    if (anisotropy(other) < anisotropy(as_read) - 0.4)
        return 0;
    const double rough = plaquette_modulus(as_read);
    const double smooth = sample_plaquette(other);
    // A fixed gauge gives even a random field a plaquette in a wrong order: an axial gauge where
    // four of its unit links meet, and a smooth gauge because all links are near 1.
    const bool is_axial = other.unit_links > 0.6 * other.sites;
    const double from_gauge = fmax(other.unit_plaquettes / other.sites,
                                   is_axial ? 0 : link_modulus(other, X) * link_modulus(other, Y));
    const double excess = smooth - fmax(rough, from_gauge);
    if (looks_random(as_read) && rough < smooth / 2)
        return fmax(smooth - from_gauge, 0);
    // These estimates can fall short by a little, and by up to 0.1 in Landau gauge. A classical
    // field, such as a plane wave, can even be perfectly smooth in a wrong order.
    return is_gauge_fixed(as_read) && excess > (is_axial ? 0.05 : 0.15) && smooth < 0.999 ? excess
                                                                                          : 0;
}

Evidence evidence_for(LinkSample other, LinkSample as_read) {
    const double n = other.sites;
    const double excess = unexplained_plaquette(other, as_read);
    // Chernoff's bound: the mean of n random cosines exceeds t with a chance below exp(-n t^2).
    const double exponent = n * excess * excess;
    return exponent > CERTAIN_EXPONENT    ? CERTAINLY
           : exponent > PROBABLE_EXPONENT ? PROBABLY
                                          : NO_EVIDENCE;
}

static LinkSample sample_of_all_ranks(const Lattice *lattice, int64_t count, const double *angles,
                                      int sites, GaugeAxes axes) {
    const int *local = lattice->local;
    const Reading reading = {
        axes, {local[X], local[Y]}, {local[X] == lattice->size[X], local[Y] == lattice->size[Y]}};
    LinkSample sample = {0};
    const size_t links = 2 * lattice_local_volume(lattice);
    const int64_t fields = MINIMUM(count, MAXIMUM(sites / lattice_volume(lattice), 1));
    for (int64_t i = 0; i < fields; i++)
        sample_add(&sample, angles + (size_t)(i * count / fields) * links, links, reading);
    sum_over_ranks(lattice->grid.comm, (double *)&sample, sizeof sample / sizeof sample.sites);
    return sample;
}

bool angles_check_order(const Lattice *lattice, int64_t count, const double *angles, int sites,
                        Error *error) {
    const LinkSample as_read = sample_of_all_ranks(lattice, count, angles, sites, DEFAULT_AXES);
    for (int number = 1; number < AXES_ORDERS && sample_is_doubtful(as_read); number++) {
        const LinkSample other =
            sample_of_all_ranks(lattice, count, angles, sites, axes_numbered(number));
        if (evidence_for(other, as_read) == CERTAINLY)
            error_set(error,
                      "the angles seem to be in another order: with the axes mu y x their "
                      "plaquette is %.2f, but with the axes %s it is %.2f; reorder them to mu y x",
                      sample_plaquette(as_read), axes_name(axes_numbered(number)),
                      sample_plaquette(other));
    }
    return all_succeeded(lattice->grid.comm, error);
}
