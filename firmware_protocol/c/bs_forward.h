/* Gets a frame across its next hop: by its own route, or else by a detour on one of the node's paths. With no
 * way out, its readings are held and sent later.
 *
 * It never waits and calls no callback. The caller starts a visit, sends what bs_forward_next gives, reports
 * the outcome whenever the radio has it, and asks again. Any number of visits may be open, and the table may
 * change meanwhile. These functions may be called from the node's radio callback. */
#ifndef BS_FORWARD_H
#define BS_FORWARD_H

#include "bs_health.h"
#include "bs_node.h"
#include "bs_recent.h"
#include "bs_store.h"

#if !BS_DETOURS
#error "bs_forward needs -DBS_DETOURS=1, for every file of the node"
#endif

#define BS_NO_PARENT 0xFFFFu

/* Private. */
typedef struct {
    bs_node *node;
    bs_store store;
    bs_recent recent;
    bs_health health;
    uint8_t allowance;
} bs_forwarder;

/* One frame's stay at this node. Private. */
typedef struct {
    const uint8_t *payload;
    uint16_t length, neighbour, next_way;
    uint8_t travelled, parent_hop[3];
    bool from_store, over;
} bs_visit;

/* `node` and `store` must outlive the forwarder. See BS_ENTRY_BYTES for what a store holds. */
void bs_forward_init(bs_forwarder *forwarder, bs_node *node, uint32_t cycle_ms, uint8_t *store,
                     uint16_t store_bytes);

/* Each of these three starts a visit. The payload must stay as it is until the visit is over. `parent` is the
 * next node on the fallback route, or BS_NO_PARENT. Clocks count from any start, and may wrap. */

/* For a payload from the node's radio callback. */
void bs_forward_own(bs_visit *visit, const uint8_t *payload, size_t length, uint16_t parent);
/* For a payload, just as it was heard, of which bs_route_read said BS_ROUTE_FORWARD or BS_ROUTE_FALLBACK. */
void bs_forward_heard(bs_forwarder *forwarder, bs_visit *visit, const uint8_t *payload, size_t length,
                      uint16_t parent);
/* Writes held readings into `payload`, which has BS_PAYLOAD_BYTES. False, with no visit, if none may go now.
 * Call it a short while after each visit, and not while the last that it started is open. */
bool bs_forward_held(bs_forwarder *forwarder, bs_visit *visit, uint8_t *payload, uint16_t parent,
                     uint32_t now_ms);

/* In place of a visit, for a payload that there is no room to queue: holds its readings, if it has any. */
void bs_forward_hold(bs_forwarder *forwarder, const uint8_t *payload, size_t length, uint32_t now_ms);

/* Writes the frame to try next into `frame`, another buffer of BS_PAYLOAD_BYTES, and returns its length. Send
 * it to bs_route_hop(frame). Returns 0 when the visit is over: the frame has gone on, or is held or dropped.
 */
size_t bs_forward_next(bs_forwarder *forwarder, bs_visit *visit, uint8_t *frame, uint32_t now_ms);
/* Once for each such frame, after the MAC's retries, and before any frame that was heard after them. */
void bs_forward_outcome(bs_forwarder *forwarder, bs_visit *visit, bool acknowledged);

#endif
