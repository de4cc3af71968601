#include "base/owner.h"

#undef NDEBUG // an object that is mistaken for an owner must stop the program, in any build
#include <assert.h>

typedef struct {
    void *object;
    void (*destroy)(void *object);
} Part;

// This lies in front of the object that the caller sees.
typedef struct {
    Comm comm;
    Part *parts;
    size_t count, capacity;
    const void *self; // points to `object`
    max_align_t object[];
} Header;

static Header *header_of(void *owner) {
    Header *header = (Header *)((char *)owner - offsetof(Header, object));
    assert(header->self == owner);
    return header;
}

void *owner_create(Comm comm, size_t bytes, Error *error) {
    Header *header = allocate_together(comm, 1, sizeof *header + bytes, error);
    if (!header)
        return NULL;
    *header = (Header){comm, .self = header->object};
    return header->object;
}

void *owner_finish(void *owner, Error *error) {
    if (all_succeeded(header_of(owner)->comm, error))
        return owner;
    owner_destroy(owner);
    return NULL;
}

void owner_destroy(void *owner) {
    if (!owner)
        return;
    Header *header = header_of(owner);
    for (size_t i = header->count; i-- > 0;) // A part may refer to earlier ones.
        header->parts[i].destroy(header->parts[i].object);
    free(header->parts);
    free(header);
}

void *owner_add(void *owner, void *part, void (*destroy)(void *part), Error *error) {
    Header *header = header_of(owner);
    const bool has_room = RESERVE(header->parts, header->capacity, header->count + 1, error);
    if (!all_succeeded(header->comm, error) || !has_room) {
        destroy(part);
        return NULL;
    }
    header->parts[header->count++] = (Part){part, destroy};
    return part;
}
