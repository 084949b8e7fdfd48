/* The gateway's firmware: bs_base, with its hello and its serial port. */
#ifndef GATEWAY_H
#define GATEWAY_H

#include "bs_base.h"
#include "radio.h"

enum { QUEUE_LENGTH = 256 };

typedef struct {
    radio radio;
    bs_base_port port;
    bs_base kit;
    bs_uplink queue[QUEUE_LENGTH];
} gateway;

void gateway_boot(gateway *self, uint32_t network_id, uint32_t boot_id);

#endif
