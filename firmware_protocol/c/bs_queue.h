/* The frames that wait for the radio. Each keeps its place in memory until it is freed. A part of bs_mesh. */
#ifndef BS_QUEUE_H
#define BS_QUEUE_H

#include "bs_clock.h"
#include "bs_forward.h"

typedef enum {
    BS_FREE,
    BS_UPWARD,   /* the forwarder chooses its way */
    BS_DOWNWARD, /* to the hop that its route is on */
    BS_PARKED,   /* a downward frame whose destination may be asleep. When it falls due, it has lapsed */
    BS_LOCAL     /* a flood, a call or an offer: not counted on any link */
} bs_entry_kind;

typedef struct {
    bs_visit visit;
    uint32_t due_ms, turn;
    uint16_t length, to;
    uint8_t kind, sendings;
    uint8_t payload[BS_PAYLOAD_BYTES];
} bs_entry;

/* Starts as all zeros. */
typedef struct {
    bs_entry entries[BS_QUEUE_FRAMES];
    uint32_t turns;
} bs_queue;

#define BS_EACH_ENTRY(entry, queue)                                                                          \
    for (bs_entry *entry = (queue)->entries; entry < (queue)->entries + BS_QUEUE_FRAMES; entry++)

/* NULL if there is no room, even after giving up a parked frame. */
bs_entry *bs_queue_add(bs_queue *queue, bs_entry_kind kind, const uint8_t *payload, size_t length,
                       uint32_t due_ms);
/* Of the frames that are due, other than `except`, the one that came first. Otherwise NULL. */
bs_entry *bs_queue_next(bs_queue *queue, bs_clock *clock, const bs_entry *except);
/* Whether half of it is free. What can wait leaves the other half for frames that are heard. */
bool bs_queue_is_roomy(bs_queue *queue);
/* The neighbour has been heard, so what is parked for it can go. */
void bs_queue_wake(bs_queue *queue, uint16_t neighbour, uint32_t now_ms);

#endif
