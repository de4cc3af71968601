// A claim lets one process at a time write the next fields, among jobs that share nothing but a
// directory. It is a small file, which only one of them can create. Its holder keeps changing it,
// and whoever sees it unchanged for long takes the holder for dead and removes it.
//
// That can be a mistake, so a claim only saves work. Results stay right with two writers, because a
// stored field is never replaced. Nothing here is collective.
#ifndef SCHWINGER_FIELD_STORE_CLAIM_H
#define SCHWINGER_FIELD_STORE_CLAIM_H

#include "files/files.h"

// Starts as {0}.
typedef struct {
    bool is_held;
    int descriptor;
    Path path;
    double renewed, longest_silence; // in steady seconds
    // Of another's claim, while waiting for it:
    Path watched; // or empty
    Phrase seen;  // its content
    double seen_since;
    bool has_seen_life; // a watched claim has changed, so its holder was at work
} Claim;

// False while another process holds the claim, or after a failure. Try again later.
bool claim_take(Claim *claim, const char *path, Error *error);
// Shows that the holder is alive. Call it often; it does nothing most of the time.
void claim_renew(Claim *claim);
// False once another process has taken this one for dead.
bool claim_is_still_held(const Claim *claim);
void claim_release(Claim *claim);

#endif
