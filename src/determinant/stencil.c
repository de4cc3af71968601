#include "determinant/stencil.h"

#include "determinant/whole_lattice.h"

bool stencils_start(Stencils *stencils, const Dirac *dirac, Error *error) {
    const Lattice *lattice = dirac->lattice;
    *stencils = (Stencils){.d = dirac->forms[FORM_D].a};
    stencils->own = allocate_field(lattice_local_volume(lattice) * sizeof(Stencil), error);
    if (ranks_of(lattice) == 1)
        stencils->whole = stencils->own;
    else if (is_root(lattice->grid.comm))
        stencils->whole = allocate_field((size_t)lattice_volume(lattice) * sizeof(Stencil), error);
    const LatticeOperator d = {&stencils->d, lattice, dirac->action->components, .reach = ONE_STEP};
    return entry_reader_start(&stencils->reader, d, error);
}

void stencils_release(Stencils *stencils) {
    entry_reader_release(&stencils->reader);
    if (stencils->whole != stencils->own)
        free(stencils->whole);
    free(stencils->own);
}

void stencils_read(Stencils *stencils) {
    static const int coupling_of_step[3][3] = {{[1] = 2 * Y + BACKWARD},
                                               {2 * X + BACKWARD, OWN_SITE, 2 * X + FORWARD},
                                               {[1] = 2 * Y + FORWARD}};
    EntryReader *reader = &stencils->reader;
    for (int colour = 0; colour < reader->colours; colour++)
        for (int column = 0; column < reader->op.components; column++) {
            size_t count;
            const SitePair *pairs = entry_reader_read(reader, colour, column, &count);
            for (const SitePair *pair = pairs; pair < pairs + count; pair++) {
                const int coupling = coupling_of_step[1 + pair->step[Y]][1 + pair->step[X]];
                for (int row = 0; row < reader->op.components; row++)
                    stencils->own[pair->local_site].block[coupling][row][column] =
                        pair_entry(reader, pair, row);
            }
        }
    if (stencils->whole != stencils->own)
        move_sites(reader->op.lattice, GATHER, stencils->whole, stencils->own, sizeof(Stencil));
}
