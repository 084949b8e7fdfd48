/* The gateway's firmware, around bs_gateway: a bridge, and a mains node that answers surveys. */
#ifndef GATEWAY_H
#define GATEWAY_H

#include "air.h"
#include "bs_gateway.h"
#include "links.h"

enum { QUEUE_LENGTH = 256 };

typedef struct {
    bs_gateway link;
    bs_hello hello;
    bs_uplink queue[QUEUE_LENGTH];
    bs_origin origin;
    link_set links;
    uint32_t cycle;
    uint8_t floods;
} gateway;

void gateway_boot(gateway *self, uint32_t network_id, uint32_t boot_id);
void gateway_hear(gateway *self, const air_frame *frame);
/* Whenever the air is quiet. */
void gateway_work(gateway *self);
/* Once a reporting cycle. */
void gateway_tick(gateway *self);

#endif
