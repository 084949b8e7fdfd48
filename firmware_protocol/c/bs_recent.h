/* The last frames that a node was given to pass towards the gateway. A part of bs_forward.
 *
 * A lost acknowledgement makes a copy of a frame, and copies of copies would multiply at every hop. A frame
 * that really comes back has travelled further than when it left. One that has not is a copy. */
#ifndef BS_RECENT_H
#define BS_RECENT_H

#include "bs_codec.h"
#include "bs_config.h"

#define BS_RECENT_FRAMES 8

/* Newest first. Starts as all zeros. */
typedef struct {
    uint32_t crcs[BS_RECENT_FRAMES];
    uint8_t travelled[BS_RECENT_FRAMES];
} bs_recent;

/* Ask once for each frame heard, which has travelled one hop at least. */
bool bs_recent_is_copy(bs_recent *recent, const uint8_t *packet, size_t length, uint8_t travelled);

#endif
