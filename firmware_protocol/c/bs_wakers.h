/* When each neighbour wakes, and so when to knock. A part of bs_lpl. */
#ifndef BS_WAKERS_H
#define BS_WAKERS_H

#include "bs_codec.h"
#include "bs_config.h"

/* Every node wakes once a period, and a relay half way between too. Powers of two spare all division. */
#define BS_PERIOD_US (UINT32_C(1) << 20)
#define BS_RELAY_PERIOD_US (BS_PERIOD_US / 2)

typedef enum { BS_WAKES_AS_LEAF, BS_WAKES_AS_RELAY, BS_NEVER_SLEEPS } bs_habit;

typedef struct {
    uint64_t woke_us; /* one of its wakings, at about the time when it was last heard. 0 in a free place */
    uint16_t address;
    uint8_t habit, last_broadcast;
} bs_waker;

/* Starts as all zeros. It has more places than the neighbour table, since it takes whoever is heard. */
typedef struct {
    bs_waker places[BS_NEIGHBOURS_KEPT + BS_NEIGHBOURS_KEPT / 2];
} bs_wakers;

typedef struct {
    uint64_t from_us, until_us;
} bs_window;

bs_waker *bs_wakers_find(bs_wakers *wakers, uint16_t address);
/* With no place free, the neighbour heard longest ago is forgotten. */
bs_waker *bs_wakers_note(bs_wakers *wakers, uint16_t address, bs_habit habit, uint64_t wakes_us);
/* The first span from `earliest_us` on in which the neighbour is sure to wake. `waker` may be NULL. */
bs_window bs_waker_window(const bs_waker *waker, uint32_t period_us, uint64_t earliest_us);

#endif
