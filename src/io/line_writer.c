#include "io/line_writer.h"

#include "base/memory.h"
#include "base/ranks.h"

static Link link_at(const Lattice *lattice, LinkOrder order, int line, int position) {
    if (order == ORDER_MU_Y_X)
        return (Link){.mu = line / lattice->size[Y], .x = position, .y = line % lattice->size[Y]};
    return (Link){
        .mu = (position + (order == ORDER_X_Y_TIME_FIRST)) % 2, .x = line, .y = position / 2};
}

// Each link is on one rank, and the other ranks contribute zeros, so a bitwise OR gathers the line.
static void gather_line(const GaugeOutput *output, LinkOrder order, int line, int length,
                        double *angles) {
    const Lattice *lattice = output->gauge->lattice;
    for (int i = 0; i < length; i++) {
        const Link link = link_at(lattice, order, line, i);
        const double *own = own_angle(lattice, output->angles, link.mu, link.x, link.y);
        angles[i] = own ? *own : 0;
    }
    merge_on_root(lattice->grid.comm, angles, (size_t)length * sizeof *angles);
}

bool write_links(const char *path, const GaugeOutput *output, const Text *header, LinkOrder order,
                 LinkEncoder *encode, Error *error) {
    const Lattice *lattice = output->gauge->lattice;
    Comm comm = lattice->grid.comm;
    const int length = order == ORDER_MU_Y_X ? lattice->size[X] : 2 * lattice->size[Y];
    double *angles = allocate_together(comm, (size_t)length, sizeof *angles, error);
    if (!angles)
        return false;
    PendingFile file;
    Text bytes = {0};
    const bool writes = is_root(comm) && pending_file_open(&file, path, error);
    if (writes && text_is_whole(header, error))
        pending_file_write(&file, text_string(header), header->length, error);
    for (int line = 0; line < 2 * lattice_volume(lattice) / length; line++) {
        gather_line(output, order, line, length, angles);
        text_clear(&bytes);
        for (int i = 0; writes && i < length; i++) {
            Link link = link_at(lattice, order, line, i);
            link.angle = angles[i];
            encode(&bytes, link);
        }
        if (writes && text_is_whole(&bytes, error))
            pending_file_write(&file, bytes.data, bytes.length, error);
    }
    if (writes)
        pending_file_close(&file, error);
    free(bytes.data);
    free(angles);
    return all_succeeded(comm, error);
}
