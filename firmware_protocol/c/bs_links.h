/* The neighbour table: how good each link is, its counters, and which neighbour is the parent. A part of
 * bs_mesh. */
#ifndef BS_LINKS_H
#define BS_LINKS_H

#include "bs_mac.h"
#include "bs_packets.h"

#define BS_NO_DEPTH 0xFFu
/* The cost of a link that needs one attempt a message. */
#define BS_PERFECT_COST 16u

/* Means over the last `count` messages, in 64ths of an effort. */
typedef struct {
    uint32_t tx, rx;
    uint8_t count;
} bs_efforts;

typedef struct {
    uint32_t sent, failed;
    bs_efforts efforts;
    uint16_t neighbour, failures_in_a_row, alarm_at;
    uint16_t last_frame; /* a digest, by which a repeat is known */
    uint8_t cost;        /* guessed from the signal until the link is tried */
    uint8_t depth;       /* the neighbour's hops from the gateway */
    uint8_t floods_missed, floods_unused;
    bool tried;
} bs_link;

/* Starts as all zeros. */
typedef struct {
    bs_link links[BS_NEIGHBOURS_KEPT];
    uint8_t count;
} bs_links;

bs_link *bs_links_find(bs_links *table, uint16_t neighbour);
/* In a full table it takes the place of a worse link that is not in use. NULL if there is none. */
bs_link *bs_links_hear(bs_links *table, uint16_t neighbour, int8_t margin_db);
/* A message's outcome. Its link always gets a place. */
void bs_links_count(bs_links *table, uint16_t neighbour, bool acknowledged, uint8_t attempts);
/* The outcome of a message or a probe, for the choice of parent. */
void bs_link_rate(bs_link *link, bool acknowledged, uint8_t attempts);
bs_link_counters bs_link_read(const bs_link *link);
bool bs_link_is_failing(const bs_link *link);
/* A link whose alarm is due, which then waits for twice as many failures. Otherwise NULL. */
const bs_link *bs_links_take_alarm(bs_links *table);
/* Call at each new flood. */
void bs_links_age(bs_links *table);
/* The best neighbour no deeper than `depth`, and one that is failing only if there is no other. */
const bs_link *bs_links_parent(const bs_links *table, uint8_t depth);

#endif
