#include "analysis/limits.h"

#include <math.h>

static double from_centre(const ContinuumLine *line, double coupling) {
    return pow(coupling, 2) - pow(line->centre.coupling, 2);
}

bool fit_continuum_line(const LatticeValue *points, int count, ContinuumLine *line) {
    const LatticeValue *const end = points + count;
    double weight = 0;
    double x = 0;
    double y = 0;
    for (const LatticeValue *p = points; p < end; p++) {
        for (const LatticeValue *other = points; other < p; other++)
            if (other->coupling == p->coupling)
                return false;
        weight += pow(p->error, -2);
        x += pow(p->coupling / p->error, 2);
        y += p->value / pow(p->error, 2);
    }
    *line = (ContinuumLine){.centre = {sqrt(x / weight), y / weight, 1 / sqrt(weight)}};
    double xx = 0;
    for (const LatticeValue *p = points; p < end; p++) {
        xx += pow(from_centre(line, p->coupling) / p->error, 2);
        line->slope += from_centre(line, p->coupling) * p->value / pow(p->error, 2);
    }
    line->slope /= xx;
    line->slope_error = 1 / sqrt(xx);
    double chi2 = 0;
    for (const LatticeValue *p = points; p < end; p++)
        chi2 += pow((p->value - continuum_line_at(line, p->coupling).value) / p->error, 2);
    line->chi2_per_dof = count > 2 ? chi2 / (count - 2) : NAN;
    return count >= 2;
}

LatticeValue continuum_line_at(const ContinuumLine *line, double coupling) {
    const double x = from_centre(line, coupling);
    return (LatticeValue){coupling, line->centre.value + line->slope * x,
                          hypot(line->centre.error, line->slope_error * x)};
}
