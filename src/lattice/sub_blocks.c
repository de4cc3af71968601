#include "lattice/sub_blocks.h"

enum { HALVINGS = 4, LARGEST_VOLUME = 64 * 64 };
_Static_assert(1 << HALVINGS == CHUNK, "a chunk has one lane for each sub-block");

typedef struct {
    int size[2];
    int direction[HALVINGS];
    int extent[2]; // of a sub-block
} Cuts;

// Extents stay even, so that the sites of a chunk have one parity.
static bool find_cuts(const int size[2], Cuts *cuts) {
    *cuts = (Cuts){{size[X], size[Y]}, .extent = {size[X], size[Y]}};
    int *extent = cuts->extent;
    for (int bit = 0; bit < HALVINGS; bit++) {
        const int longer = extent[Y] > extent[X] ? Y : X;
        const int mu = cuts->direction[bit] = extent[longer] % 4 == 0 ? longer : 1 - longer;
        if (extent[mu] % 4 != 0)
            return false;
        extent[mu] /= 2;
    }
    return true;
}

bool sub_blocks_suit(const int size[2]) {
    return (int64_t)size[X] * size[Y] <= LARGEST_VOLUME && find_cuts(size, &(Cuts){0});
}

// The entry of a site in its half spinor.
static int entry_of(const Cuts *cuts, int x, int y) {
    int extent[2] = {cuts->size[X], cuts->size[Y]};
    int site[2] = {(x + extent[X]) % extent[X], (y + extent[Y]) % extent[Y]};
    int lane = 0;
    for (int bit = 0; bit < HALVINGS; bit++) {
        const int mu = cuts->direction[bit];
        extent[mu] /= 2;
        lane |= site[mu] / extent[mu] << bit;
        site[mu] %= extent[mu];
    }
    return (site[Y] * extent[X] + site[X]) / 2 * CHUNK + lane;
}

static void enter_site(SubBlocks *blocks, const Cuts *cuts, int x, int y, size_t index) {
    const int entry = entry_of(cuts, x, y);
    const int lane = entry % CHUNK;
    SiteChunk *chunk = &blocks->chunks[(x + y) % 2][entry / CHUNK];
    blocks->sites[(x + y) % 2][entry] = (SubBlockSite){(int16_t)x, (int16_t)y};
    chunk->place[lane] = (int32_t)chunk_offset(index);
    for (int mu = X; mu <= Y; mu++)
        for (Side side = BACKWARD; side <= FORWARD; side++) {
            const int step = side == FORWARD ? 1 : -1;
            const int there = entry_of(cuts, x + step * (mu == X), y + step * (mu == Y));
            // Lane 0 is entered first, and the lane of its neighbour names the shift.
            if (lane == 0)
                chunk->neighbour[mu][side] = (NeighbourChunk){there / CHUNK, there % CHUNK};
            blocks->lanes[chunk->neighbour[mu][side].shift][lane] = there % CHUNK;
        }
}

SubBlocks *sub_blocks_create(const int size[2], const size_t *indices, Error *error) {
    const size_t count = (size_t)size[X] * (size_t)size[Y] / 2 / CHUNK;
    SubBlocks *blocks = allocate_with_header(
        sizeof *blocks + 2 * count * (sizeof(SiteChunk) + CHUNK * sizeof(SubBlockSite)), 0, error);
    if (!blocks)
        return NULL;
    SiteChunk *chunks = (SiteChunk *)(blocks + 1);
    SubBlockSite *sites = (SubBlockSite *)(chunks + 2 * count);
    *blocks = (SubBlocks){.chunks = {chunks, chunks + count},
                          .sites = {sites, sites + count * CHUNK},
                          .chunk_count = count};
    Cuts cuts;
    find_cuts(size, &cuts);
    for (int y = 0; y < size[Y]; y++)
        for (int x = 0; x < size[X]; x++)
            enter_site(blocks, &cuts, x, y, *indices++);
    return blocks;
}

void sub_blocks_gather(const SubBlocks *blocks, double *half, const double *whole, Parity parity) {
    for (size_t chunk = 0; chunk < blocks->chunk_count; chunk++, half += chunk_offset(CHUNK))
        for (int lane = 0; lane < CHUNK; lane++) {
            const double *site = whole + blocks->chunks[parity][chunk].place[lane];
            half[lane] = site[0];
            half[lane + CHUNK] = site[CHUNK];
        }
}

void sub_blocks_scatter(const SubBlocks *blocks, double *whole, const double *half, Parity parity) {
    for (size_t chunk = 0; chunk < blocks->chunk_count; chunk++, half += chunk_offset(CHUNK))
        for (int lane = 0; lane < CHUNK; lane++) {
            double *site = whole + blocks->chunks[parity][chunk].place[lane];
            site[0] = half[lane];
            site[CHUNK] = half[lane + CHUNK];
        }
}
