// An owner is an object that keeps a list of its parts, and destroys them with itself. So a
// constructor says once what an object holds, and needs neither a destructor nor a path for each
// failure. A part may be added at any time, and is kept until its owner is destroyed. What a
// function X_create returns is an owner if its header names no other way to release it.
//
// All functions but owner_destroy are collective on the owner's ranks, and safe in a dry run. Once
// `error` holds a failure on any rank, they return NULL on all, and release what they were given.
#ifndef SCHWINGER_BASE_OWNER_H
#define SCHWINGER_BASE_OWNER_H

#include "base/memory.h"

// A zeroed object of this size. Only such an object can be the `owner` below.
void *owner_create(Comm comm, size_t bytes, Error *error);
// Ends a constructor: returns the owner, unless something has failed.
void *owner_finish(void *owner, Error *error);
void owner_destroy(void *owner);

// Adds a part, which may be NULL, and returns it.
void *owner_add(void *owner, void *part, void (*destroy)(void *part), Error *error);

static inline void *owner_keep(void *owner, void *memory, Error *error) {
    return owner_add(owner, memory, free, error);
}

static inline void *owner_adopt(void *owner, void *other_owner, Error *error) {
    return owner_add(owner, other_owner, owner_destroy, error);
}

static inline void *owned_array(void *owner, size_t count, size_t size, Error *error) {
    return owner_keep(owner, allocate(count, size, error), error);
}

static inline void *owned_field(void *owner, size_t bytes, Error *error) {
    return owner_keep(owner, allocate_field(bytes, error), error);
}

#endif
