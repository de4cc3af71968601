#include "report/limits.h"

#include "files/files.h"
#include "report/fits.h"
#include "report/scaled_file.h"

#include <math.h>
#include <unistd.h>

#define COLUMNS                                                                                    \
    "observable,kind,quark_mass,value,error,statistical,systematic,exact,chi2_dof,theta,beta,"     \
    "coupling,m0,quark_mass_error,size,flavours,discretisation,artefact_power,reason\n"

static void add_row(Text *table, const Limit *limit) {
    static const char *const kinds[] = {[MEASURED] = "point",
                                        [AT_BETA] = "beta",
                                        [IN_CONTINUUM] = "continuum",
                                        [ON_CURVE] = "curve"};
    const Scaled *s = &limit->point->scaled;
    const LimitRun *run = &limit->point->run;
    const bool is_point = limit->kind == MEASURED;
    const Extrapolated y = limit->y;
    const double cells[] = {isnan(s->m0) && run->flavours == 0 ? NAN : limit->quark_mass,
                            y.value,
                            y.error,
                            sqrt(pow(y.error, 2) - pow(y.systematic, 2)),
                            y.systematic,
                            limit->exact,
                            limit->chi2_per_dof,
                            s->theta,
                            is_point || limit->kind == AT_BETA ? run->beta : NAN,
                            limit->coupling,
                            is_point ? s->m0 : NAN,
                            is_point && !isnan(s->m0) ? noisy_error(&s->quark_mass) : NAN};
    text_add(table, "%s,%s", s->quantity->name, kinds[limit->kind]);
    for (int i = 0; i < COUNT_OF(cells); i++)
        text_add(table, ",%s", cell(cells[i]).text);
    text_add(table, ",%s,%d,%s,%d,%s\n", is_point ? phrase("%dx%d", run->nx, run->ny).text : "",
             run->flavours, run->discretisation, run->artefact_power,
             limit->reason ? limit->reason : "");
}

bool print_limits(Text *table, const Words *directories, Error *error) {
    LimitPoints points = {0};
    LimitList limits = {0};
    for (int i = 0; i < directories->count && !error->failed; i++)
        read_scaled(directories->at[i], &points, error);
    if (!error->failed && take_limits(points.at, points.count, &limits, error) &&
        limits.count > 0) {
        text_add(table, COLUMNS);
        for (size_t i = 0; i < limits.count; i++)
            add_row(table, &limits.at[i]);
    }
    free(limits.at);
    free(points.at);
    return !error->failed && text_is_whole(table, error);
}

bool write_limits(const char *study, const Words *directories, Error *error) {
    const Path path = path_of("%s/limits.csv", study);
    Text table = {0};
    if (print_limits(&table, directories, error) && table.length > 0)
        file_replace(path.text, &table, error);
    else
        unlink(path.text);
    free(table.data);
    return !error->failed;
}
