/* The time during one call into the mesh layer, and how long the caller may then sleep. A part of
 * bs_mesh. */
#ifndef BS_CLOCK_H
#define BS_CLOCK_H

#include "bs_codec.h"

typedef struct {
    uint32_t now_ms, sleep_ms;
    uint32_t (*random)(void *board);
    void *board;
} bs_clock;

/* If it is not, the sleep is shortened to end then. `at_ms` must be within 24 days of now. */
static inline bool bs_is_due(bs_clock *clock, uint32_t at_ms) {
    uint32_t left_ms = at_ms - clock->now_ms;
    if (!left_ms || left_ms > INT32_MAX)
        return true;
    if (left_ms < clock->sleep_ms)
        clock->sleep_ms = left_ms;
    return false;
}

static inline bool bs_is_before(uint32_t a_ms, uint32_t b_ms) {
    return a_ms - b_ms > INT32_MAX;
}

/* A random time from now to `most_ms` later. */
static inline uint32_t bs_within(const bs_clock *clock, uint32_t most_ms) {
    return clock->now_ms + clock->random(clock->board) % (most_ms + 1);
}

#endif
