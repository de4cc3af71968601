#include "hmc/term.h"

bool terms_action(Terms terms, const MovingField *field, const RandomStream *stream, double *sum) {
    *sum = 0;
    RandomStream own = stream ? *stream : (RandomStream){0};
    for (int i = 0; i < terms.count; i++, own.attempt += STREAMS_PER_TERM) {
        Term *term = terms.at[i];
        double action;
        if (stream && term->refresh ? !term->refresh(term, field, own, &action)
                                    : !term->action(term, field, &action))
            return false;
        *sum += action;
    }
    return true;
}
