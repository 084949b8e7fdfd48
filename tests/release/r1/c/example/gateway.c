#include "gateway.h"

#include <string.h>

#include "host.h"

enum { BEACON_CYCLES = 10, FIRST_BEACONS = 3 };

static void flood(gateway *self, uint8_t *payload, size_t length) {
    payload[0] = 0;
    payload[1] = BS_FLOOD | self->floods++;
    air_broadcast(GATEWAY_ADDRESS, payload, length);
}

/* The port */

static bool write_serial(void *board, const uint8_t *frame, size_t length) {
    (void)board;
    return host_write(frame, length);
}

static bool transmit(void *board, const bs_downlink *downlink) {
    gateway *self = board;
    uint8_t payload[BS_PAYLOAD_BYTES] = {downlink->hop_count, 0};
    size_t route_bytes = BS_ROUTE_BYTES((size_t)downlink->hop_count);
    size_t length = route_bytes + downlink->packet_length;
    bs_command command;
    if (bs_read_command(downlink->packet, downlink->packet_length, &command) == BS_READ_OK) {
        links_take_command(&self->links, &command);
        if (command.node == GATEWAY_ADDRESS)
            return true;
    }
    if (length > sizeof payload)
        return true;
    memcpy(payload + BS_ROUTE_BYTES(0), downlink->hops, route_bytes - BS_ROUTE_BYTES(0));
    memcpy(payload + route_bytes, downlink->packet, downlink->packet_length);
    if (downlink->hop_count)
        links_send(&self->links, payload, length);
    else
        flood(self, payload, length);
    return true;
}

static uint32_t milliseconds(void *board) {
    (void)board;
    return host_milliseconds();
}

static uint32_t cycle(void *board) {
    return ((gateway *)board)->cycle;
}

static const bs_gateway_port PORT = {write_serial, transmit, milliseconds, cycle};

void gateway_boot(gateway *self, uint32_t network_id, uint32_t boot_id) {
    memset(self, 0, sizeof *self);
    self->hello = (bs_hello){
        .gateway_id = UINT64_C(0xC0DE000000000001),
        .network_id = network_id,
        .boot_id = boot_id,
        .reset_reason = BS_POWER_ON,
        .address = GATEWAY_ADDRESS,
        .cycle_ms = 60000,
        .downlink_window = 8,
        .profile_count = 1,
        .profiles = {{.tx_nc = 150000, .rx_nc = 170000}},
    };
    self->origin = (bs_origin){GATEWAY_ADDRESS, (uint16_t)boot_id, 0};
    self->links.address = GATEWAY_ADDRESS;
    bs_gateway_init(&self->link, &PORT, self, &self->hello, self->queue, QUEUE_LENGTH);
}

void gateway_hear(gateway *self, const air_frame *frame) {
    const uint8_t *payload = frame->payload;
    bs_route_action action = bs_route_read(payload, frame->length, GATEWAY_ADDRESS);
    links_meet(&self->links, frame->from);
    if (action != BS_ROUTE_ARRIVED && action != BS_ROUTE_FALLBACK)
        return;
    /* Every hop but the last, which is the gateway, was a relay. */
    size_t route_bytes = bs_route_bytes(payload);
    bs_gateway_queue(&self->link, payload + BS_ROUTE_BYTES(0), (uint8_t)(payload[0] - 1),
                     payload + route_bytes, frame->length - route_bytes);
}

void gateway_work(gateway *self) {
    uint8_t packet[BS_PACKET_ROOM(0)];
    bs_neighbours *answer = links_survey(&self->links);
    if (!answer)
        return;
    do {
        size_t length = bs_write_neighbours(packet, sizeof packet, &self->origin, answer);
        bs_gateway_queue(&self->link, NULL, 0, packet, length);
    } while (answer->written < answer->total);
}

void gateway_tick(gateway *self) {
    uint8_t beacon[BS_ROUTE_BYTES(0)];
    if (self->cycle < FIRST_BEACONS || self->cycle % BEACON_CYCLES == 0)
        flood(self, beacon, sizeof beacon);
    self->cycle++;
}
