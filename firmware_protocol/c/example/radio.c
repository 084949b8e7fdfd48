#include "radio.h"

#include <stdlib.h>

uint32_t radio_now_ms;

/* This air answers at once. A real MAC returns first, and calls bs_mesh_sent when it has finished. */
static void send_frame(void *context, bs_hop to, const uint8_t *payload, size_t length, bs_sequel sequel) {
    radio *self = context;
    air_result result = {.acknowledged = true, .attempts = 1};
    (void)sequel;
    if (to.node == BS_BROADCAST)
        air_broadcast(self->address, payload, length);
    else
        result = air_send(self->address, to.node, payload, length);
    bs_mesh_sent(self->mesh, result.acknowledged ? BS_ACKNOWLEDGED : BS_UNANSWERED, result.attempts);
}

static const bs_mac MAC = {.send = send_frame, .spread_ms = 100, .broadcast_copies = 1, .beacon_cycles = 10};

static uint32_t milliseconds(void *board) {
    (void)board;
    return radio_now_ms;
}

static uint32_t random_number(void *board) {
    (void)board;
    return (uint32_t)rand();
}

bs_mesh_port radio_port(radio *self, bs_mesh *mesh, uint16_t address, void *board) {
    *self = (radio){.mesh = mesh, .address = address};
    return (bs_mesh_port){address, CYCLE_MS, &MAC, self, board, milliseconds, random_number};
}

/* This air never repeats a frame, so each gets a number of its own. */
void radio_hear(radio *self, const air_frame *frame) {
    bs_heard heard = {frame->from, self->frames_heard++, BS_UNKNOWN_MARGIN, frame->payload, frame->length};
    bs_mesh_heard(self->mesh, &heard);
}
