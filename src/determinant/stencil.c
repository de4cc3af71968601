#include "determinant/stencil.h"

bool stencils_start(Stencils *stencils, void *owner, const Dirac *dirac, Error *error) {
    const Lattice *lattice = dirac->lattice;
    *stencils = (Stencils){.d = dirac->forms[FORM_D].a};
    const LatticeOperator d = {&stencils->d, lattice, dirac->action->components, .reach = ONE_STEP};
    stencils->reader = owner_adopt(owner, entry_reader_create(d, error), error);
    return site_array_start(&stencils->sites, owner, lattice, sizeof(Stencil), error);
}

void stencils_read(Stencils *stencils) {
    static const int coupling_of_step[3][3] = {{[1] = 2 * Y + BACKWARD},
                                               {2 * X + BACKWARD, OWN_SITE, 2 * X + FORWARD},
                                               {[1] = 2 * Y + FORWARD}};
    EntryReader *reader = stencils->reader;
    Stencil *own = stencils->sites.own;
    for (int colour = 0; colour < reader->colours; colour++)
        for (int column = 0; column < reader->op.components; column++) {
            size_t count;
            const SitePair *pairs = entry_reader_read(reader, colour, column, &count);
            for (const SitePair *pair = pairs; pair < pairs + count; pair++) {
                const int coupling = coupling_of_step[1 + pair->step[Y]][1 + pair->step[X]];
                for (int row = 0; row < reader->op.components; row++)
                    own[pair->local_site].block[coupling][row][column] =
                        pair_entry(reader, pair, row);
            }
        }
    site_array_move(&stencils->sites, GATHER);
}
