// What is known of one trajectory. With the field, the last of these is the whole state of a chain.
#ifndef SCHWINGER_HMC_TRAJECTORY_H
#define SCHWINGER_HMC_TRAJECTORY_H

#include <stddef.h>

enum { MOST_SPLITS = 3 };

// All members are doubles, so that it is a row of a table. One that does not apply is NaN.
typedef struct {
    double number;
    double delta_h; // infinite if a solve has failed
    double accepted;
    double plaquette, charge; // of the chain's field afterwards
    double applications, seconds;
    double chain; // from 1
    double thermalizing;
    double winding;   // 1 if the winding step was accepted, and otherwise 0
    double sign;      // of the fermions' weight, where that can be negative and is known
    double forces[3]; // by TimeScale, as is the next
    double steps[3];
    double splitting[MOST_SPLITS];

    // These are for the next trajectory, and are not in trajectories.csv.
    double rejections;   // in a row
    double wanted_steps; // the tuning's present guess, which need not be whole
    double low_end;      // and its estimate of the low singular values of K
} Trajectory;

enum {
    TRAJECTORY_COLUMNS = sizeof(Trajectory) / sizeof(double),
    PUBLISHED_TRAJECTORY_COLUMNS = offsetof(Trajectory, rejections) / sizeof(double)
};

#define TRAJECTORY_HEADER                                                                          \
    "trajectory,delta_h,accepted,plaquette,charge,applications,seconds,chain,thermalizing,"        \
    "winding,sign,force_light,force_heavy,force_gauge,steps,heavy_steps,gauge_steps,"              \
    "splitting_1,splitting_2,splitting_3"
#define STORED_TRAJECTORY_HEADER TRAJECTORY_HEADER ",rejections,wanted_steps,low_end"

#endif
