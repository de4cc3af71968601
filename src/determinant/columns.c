#include "determinant/columns.h"

#include <string.h>

enum { TILE = 32 }; // sites, whose columns stay in the first cache while they are transposed

static void apply_sigma_3(ColumnsLayout layout, Complex *columns, size_t site) {
    const size_t nx = (size_t)layout.lattice->local[X];
    if (layout.components == 1 &&
        site_parity(layout.lattice, (int)(site % nx), (int)(site / nx)) == EVEN)
        return;
    Complex *row = columns + ((site + 1) * (size_t)layout.components - 1) * (size_t)layout.width;
    for (int j = 0; j < layout.count; j++)
        row[j] = -row[j];
}

void columns_import(ColumnsLayout layout, Complex *columns, Form form, const Complex *vectors) {
    const size_t volume = lattice_local_volume(layout.lattice);
    const size_t step = (size_t)layout.components * (size_t)layout.width;
    for (size_t first = 0; first < volume; first += TILE) {
        const size_t end = MINIMUM(first + TILE, volume);
        if (layout.count < layout.width)
            memset(columns + first * step, 0, (end - first) * step * sizeof(Complex));
        const Complex *field = vectors;
        for (int j = 0; j < layout.count; j++)
            for (int c = 0; c < layout.components; c++, field += volume)
                for (size_t site = first; site < end; site++)
                    columns[site * step + (size_t)(c * layout.width + j)] = field[site];
        for (size_t site = first; form == FORM_Q && site < end; site++)
            apply_sigma_3(layout, columns, site);
    }
}

void columns_export(ColumnsLayout layout, Complex *vectors, const Complex *columns) {
    const size_t volume = lattice_local_volume(layout.lattice);
    const size_t step = (size_t)layout.components * (size_t)layout.width;
    for (size_t first = 0; first < volume; first += TILE) {
        const size_t end = MINIMUM(first + TILE, volume);
        Complex *field = vectors;
        for (int j = 0; j < layout.count; j++)
            for (int c = 0; c < layout.components; c++, field += volume)
                for (size_t site = first; site < end; site++)
                    field[site] = columns[site * step + (size_t)(c * layout.width + j)];
    }
}
