// Watches a solve for the user: keeps its history, shows its progress, stops it when the job stops,
// and turns its result into rows.
#ifndef SCHWINGER_APP_SOLVE_REPORT_H
#define SCHWINGER_APP_SOLVE_REPORT_H

#include "app/worker.h"

typedef struct {
    Worker *worker;
    Record *record;

    double started, seconds;
    char cells[96]; // that start each row
    char title[96];
} SolveReport;

// Starts the clock.
SolveReport solve_report_start(Worker *worker, Record *record);
// The job's request, watched by this report.
SolveRequest solve_report_request(SolveReport *report);
// Stops the clock. False if the solve was interrupted.
bool solve_report_end(SolveReport *report, const SolveResult *result);

// Saves the solution if the user wants it, and adds the row of solves.csv and a line to the log.
// `choice` may be empty.
bool solve_report_keep(const SolveReport *report, const SolveResult *result, Vector b, Vector x,
                       const char *choice, Error *error);

#endif
