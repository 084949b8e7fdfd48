/* A whole gateway: the bridge between the serial link and the mesh, which also sends beacons and answers
 * surveys. It never waits. Compile every file with -DBS_DETOURS=1. */
#ifndef BS_BASE_H
#define BS_BASE_H

#include "bs_gateway.h"
#include "bs_mesh.h"

typedef struct {
    bs_mesh_port mesh;
    /* The kit fills in the address and the length of a cycle. */
    bs_hello hello;
    /* As for bs_gateway_init and bs_gateway_port. */
    bs_uplink *uplinks;
    uint16_t uplink_count;
    bool (*serial)(void *board, const uint8_t *frame, size_t length);
    /* NULL on a board. A simulation that runs faster than real time gives the serial link's clock here. */
    uint32_t (*link_milliseconds)(void *board);
} bs_base_port;

/* Give `mesh` to the MAC. The rest is private. */
typedef struct {
    bs_mesh mesh;
    const bs_base_port *port;
    bs_gateway link;
    bs_hello hello;
    bs_origin origin;
    uint32_t cycle, cycle_ends_ms, beacon_cycle;
    uint8_t beacon_wait_cycles;
    /* Until then, no packet for a single node is flooded. */
    bool is_resting;
    uint32_t rested_ms;
} bs_base;

/* `port` must outlive the base. */
void bs_base_init(bs_base *base, const bs_base_port *port);
/* Bytes from the serial port, cut anywhere. Poll after it. */
void bs_base_receive(bs_base *base, const uint8_t *data, size_t length);
/* Does what is due, and returns the milliseconds until it must be called again. */
uint32_t bs_base_poll(bs_base *base);

#endif
