/* A frame keeps the hops that it has travelled, and they count towards the most that it may have. That ends
 * every loop. */
#include "bs_node.h"

#if BS_DETOURS

#include <string.h>

#include "bs_forward.h"

/* Tries at Held packets that may follow one report. */
enum { ALLOWANCE = 16 };
/* The ways on are numbered: the frame's own route, then the table's paths. */
enum { PLANNED = 0, NO_WAY_LEFT = UINT16_MAX };
/* The bit that marks a packet as the station's. */
enum { DOWNLINK = 0x80 };

/* The rest of a route. */
typedef struct {
    const uint8_t *hops;
    size_t count;
} way;

static const uint8_t *packet_of(const bs_visit *visit) {
    return visit->payload + bs_route_bytes(visit->payload);
}

static size_t packet_bytes(const bs_visit *visit) {
    return visit->length - bs_route_bytes(visit->payload);
}

static bool is_fallback(const bs_visit *visit) {
    return visit->payload[1] & BS_FALLBACK;
}

static bool is_downlink(const bs_visit *visit) {
    return !is_fallback(visit) && packet_of(visit)[0] & DOWNLINK;
}

void bs_forward_init(bs_forwarder *forwarder, bs_node *node, uint32_t cycle_ms, uint8_t *store,
                     uint16_t store_bytes) {
    memset(forwarder, 0, sizeof *forwarder);
    forwarder->node = node;
    forwarder->store.entries = store;
    forwarder->store.size = store_bytes;
    forwarder->store.cycle_ms = cycle_ms;
}

void bs_forward_own(bs_visit *visit, const uint8_t *payload, size_t length, uint16_t parent) {
    memset(visit, 0, sizeof *visit);
    visit->payload = payload;
    visit->length = (uint16_t)length;
    *bs_put16(visit->parent_hop, parent) = BS_ANY_PROFILE;
}

void bs_forward_heard(bs_forwarder *forwarder, bs_visit *visit, const uint8_t *payload, size_t length,
                      uint16_t parent) {
    bs_forward_own(visit, payload, length, parent);
    visit->travelled = (uint8_t)((payload[1] & (BS_FALLBACK - 1)) + 1);
    visit->over = !is_downlink(visit) && bs_recent_is_copy(&forwarder->recent, packet_of(visit),
                                                           packet_bytes(visit), visit->travelled);
}

bool bs_forward_held(bs_forwarder *forwarder, bs_visit *visit, uint8_t *payload, uint16_t parent,
                     uint32_t now_ms) {
    bs_store_set_clock(&forwarder->store, now_ms);
    const uint8_t *entry = forwarder->allowance ? bs_store_next_due(&forwarder->store) : NULL;
    forwarder->allowance = (uint8_t)(entry ? forwarder->allowance - 1 : 0);
    if (!entry)
        return false;
    bs_node_start_route(forwarder->node, payload);
    size_t route_bytes = bs_route_bytes(payload);
    bs_forward_own(visit, payload, route_bytes + bs_store_write_held(payload + route_bytes, entry), parent);
    visit->from_store = true;
    return true;
}

/* False after the last. */
static bool find_way(const bs_node *node, const bs_visit *visit, unsigned number, way *found) {
    if (number != PLANNED) {
        const uint8_t *path = bs_table_path(node->table, node->table_length, number - 1);
        if (!path)
            return false;
        *found = (way){path + 1, path[0]};
    } else if (is_fallback(visit)) {
        *found = (way){visit->parent_hop, bs_get16(visit->parent_hop) != BS_NO_PARENT};
    } else {
        *found = (way){visit->payload + BS_ROUTE_BYTES(visit->travelled),
                       (size_t)(visit->payload[0] - visit->travelled)};
    }
    return true;
}

/* Whether the node sent this frame to that neighbour on an earlier visit. A route leaves out its source,
 * which is the packet's origin, except in a Held. */
static bool has_used(uint16_t address, const bs_visit *visit, uint16_t neighbour) {
    const uint8_t *packet = packet_of(visit);
    bool was_sender = packet_bytes(visit) >= 3 && packet[0] != BS_HELD && bs_get16(packet + 1) == address;
    for (unsigned hop = 0; hop < visit->travelled; hop++) {
        uint16_t receiver = bs_get16(visit->payload + BS_ROUTE_BYTES(hop));
        if (was_sender && receiver == neighbour)
            return true;
        was_sender = receiver == address;
    }
    return false;
}

static bool fits(const bs_visit *visit, const way *rest) {
    size_t hops = visit->travelled + rest->count;
    return rest->count && hops <= BS_MAX_HOPS &&
           BS_ROUTE_BYTES(hops) + packet_bytes(visit) <= BS_PAYLOAD_BYTES;
}

/* Each neighbour gets one chance a visit, by the first way through it that fits. */
static bool is_open(const bs_node *node, const bs_visit *visit, unsigned number, const way *rest) {
    way earlier;
    if (!fits(visit, rest) || (number != PLANNED && has_used(node->origin.node, visit, bs_get16(rest->hops))))
        return false;
    for (unsigned i = PLANNED; i < number && find_way(node, visit, i, &earlier); i++)
        if (fits(visit, &earlier) && bs_get16(earlier.hops) == bs_get16(rest->hops))
            return false;
    return true;
}

/* Of the links passed over, the one that has gone untried longest, so that a node with only bad links still
 * notices when one works. */
static unsigned last_resort(const bs_forwarder *forwarder, const bs_visit *visit) {
    unsigned best = NO_WAY_LEFT, longest = 0;
    way rest;
    for (unsigned number = PLANNED; find_way(forwarder->node, visit, number, &rest); number++) {
        if (!is_open(forwarder->node, visit, number, &rest))
            continue;
        unsigned wait = bs_health_passed_over(&forwarder->health, bs_get16(rest.hops));
        if (wait > longest) {
            longest = wait;
            best = number;
        }
    }
    return best;
}

static unsigned choose_way(bs_forwarder *forwarder, bs_visit *visit) {
    way rest;
    if (visit->next_way == NO_WAY_LEFT)
        return NO_WAY_LEFT;
    while (find_way(forwarder->node, visit, visit->next_way, &rest)) {
        unsigned number = visit->next_way++;
        if (is_open(forwarder->node, visit, number, &rest) &&
            bs_health_admit(&forwarder->health, bs_get16(rest.hops)))
            return number;
    }
    visit->next_way = NO_WAY_LEFT;
    return last_resort(forwarder, visit);
}

static size_t write_frame(uint8_t *frame, const bs_visit *visit, const way *rest, bool on_fallback) {
    size_t hops = visit->travelled + rest->count;
    memcpy(frame, visit->payload, BS_ROUTE_BYTES((size_t)visit->travelled));
    frame[0] = (uint8_t)hops;
    frame[1] = (uint8_t)(visit->travelled | (on_fallback ? BS_FALLBACK : 0));
    memcpy(frame + BS_ROUTE_BYTES(visit->travelled), rest->hops, 3 * rest->count);
    memcpy(frame + BS_ROUTE_BYTES(hops), packet_of(visit), packet_bytes(visit));
    return BS_ROUTE_BYTES(hops) + packet_bytes(visit);
}

void bs_forward_hold(bs_forwarder *forwarder, const uint8_t *payload, size_t length, uint32_t now_ms) {
    size_t route_bytes = bs_route_bytes(payload);
    bs_store_set_clock(&forwarder->store, now_ms);
    unsigned dropped = bs_store_put(&forwarder->store, payload + route_bytes, length - route_bytes);
    forwarder->node->overflowed = (uint16_t)(forwarder->node->overflowed + dropped);
}

static void give_up(bs_forwarder *forwarder, bs_visit *visit) {
    visit->over = true;
    /* What came from the store has not left it. */
    if (!visit->from_store)
        bs_forward_hold(forwarder, visit->payload, visit->length, forwarder->store.now_ms);
}

size_t bs_forward_next(bs_forwarder *forwarder, bs_visit *visit, uint8_t *frame, uint32_t now_ms) {
    way rest;
    bs_store_set_clock(&forwarder->store, now_ms);
    if (visit->over)
        return 0;
    unsigned number = is_downlink(visit) ? PLANNED : choose_way(forwarder, visit);
    if (!find_way(forwarder->node, visit, number, &rest)) {
        give_up(forwarder, visit);
        return 0;
    }
    visit->neighbour = bs_get16(rest.hops);
    return write_frame(frame, visit, &rest, number == PLANNED && is_fallback(visit));
}

void bs_forward_outcome(bs_forwarder *forwarder, bs_visit *visit, bool acknowledged) {
    bs_health_count(&forwarder->health, visit->neighbour, acknowledged);
    visit->over = acknowledged || is_downlink(visit);
    if (acknowledged && visit->from_store)
        bs_store_remove(&forwarder->store, packet_of(visit));
    if (acknowledged && packet_of(visit)[0] == BS_REPORT)
        forwarder->allowance = ALLOWANCE;
}

#endif
