/* The route that starts a radio frame's payload: a hop count, a position, the hops. The packet follows. */
#ifndef BS_ROUTE_H
#define BS_ROUTE_H

#include "bs_codec.h"
#include "bs_config.h"

#define BS_ANY_PROFILE 0xFFu
/* Flags in the position byte. In a flood its other bits are the flood's number. */
#define BS_FALLBACK 0x40u
#define BS_FLOOD 0x80u

typedef struct {
    uint16_t node;
    uint8_t profile;
} bs_hop;

typedef enum {
    BS_ROUTE_IGNORE,   /* a probe, or a route that is broken or is not at this node */
    BS_ROUTE_FLOOD,    /* pass it on if it is new, and read the packet */
    BS_ROUTE_FORWARD,  /* bs_route_advance, then send it on */
    BS_ROUTE_FALLBACK, /* bs_route_extend with the parent, then send it on; at the gateway it has arrived */
    BS_ROUTE_ARRIVED
} bs_route_action;

/* What node `address` should do with a payload. Call it before any of the others on bytes from the air. */
bs_route_action bs_route_read(const uint8_t *payload, size_t length, uint16_t address);

/* Where the packet starts. */
size_t bs_route_bytes(const uint8_t *payload);
/* The hop that the payload is on: whom to send it to, and how. */
bs_hop bs_route_hop(const uint8_t *payload);
void bs_route_advance(uint8_t *payload);
/* Adds a hop to a fallback route in a buffer of BS_PAYLOAD_BYTES. Returns the new length, or 0 if there is
 * no room, which is also what ends a loop. */
size_t bs_route_extend(uint8_t *payload, size_t length, uint16_t parent);

#endif
