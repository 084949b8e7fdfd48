/* A node's place in the tree that floods make: which floods are new, its depth, and its calls for a parent.
 * A part of bs_mesh. */
#ifndef BS_TREE_H
#define BS_TREE_H

#include "bs_links.h"
#include "bs_queue.h"

/* Payloads that start with 0 and one of these go no further than a neighbour. */
enum { BS_PROBE, BS_CALL, BS_OFFER };

typedef struct {
    const bs_mac *mac;
    bs_links *links;
    bs_queue *queue;
    bs_clock *clock;
    uint32_t cycle_ms;
    bool is_root;

    uint8_t depth, flood;
    /* Until the first time, neighbours are still passing the flood on. Until the second, it may echo. */
    bool is_settling, is_recent;
    uint32_t settled_ms, forgotten_ms;
    uint32_t call_ms, call_wait_ms;
} bs_tree;

/* Set the first six members, and the rest to zero, before this. */
void bs_tree_start(bs_tree *tree);
/* The next node on the fallback route, or BS_NO_PARENT. */
uint16_t bs_tree_parent(const bs_tree *tree);
/* True if the flood is new. It is then queued to be passed on. `sender` may be NULL. */
bool bs_tree_hear_flood(bs_tree *tree, bs_link *sender, const uint8_t *payload, size_t length);
/* Any payload that bs_route_read would ignore. */
void bs_tree_hear_local(bs_tree *tree, bs_link *sender, const bs_heard *frame);
/* At the root. Writes the route before the packet in `payload`. False if the queue is full. */
bool bs_tree_flood(bs_tree *tree, uint8_t *payload, size_t length);
/* Just before a local frame is sent: writes the node's depth into it. False if it should not go after all. */
bool bs_tree_stamp(bs_tree *tree, uint8_t *payload);
void bs_tree_poll(bs_tree *tree);

#endif
