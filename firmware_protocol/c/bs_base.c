#include "bs_codec.h"
#include "bs_config.h"

#if BS_DETOURS

#include <string.h>

#include "bs_base.h"

enum { LINK_POLL_MS = 100 };
/* In spreads. A flood costs every node, and the station cannot know how long one takes on this radio. */
enum { REST_AFTER_FLOOD = 32 };

/* Beacons come soon after a boot, while nodes are still being switched on, and then less often. */
static bool flood(bs_base *self, uint8_t *payload, size_t length) {
    if (!bs_tree_flood(&self->mesh.tree, payload, length))
        return false;
    unsigned wait = 3u * self->beacon_wait_cycles + 1, longest = self->mesh.port.mac->beacon_cycles;
    self->beacon_wait_cycles = (uint8_t)(wait < longest ? wait : longest);
    /* Never in this cycle, or every poll would flood. */
    self->beacon_cycle = self->cycle + (longest ? self->beacon_wait_cycles : 1u);
    self->is_resting = true;
    self->rested_ms = self->mesh.clock.now_ms + REST_AFTER_FLOOD * self->mesh.port.mac->spread_ms;
    return true;
}

/* bs_gateway's port */

static bool write_serial(void *base, const uint8_t *frame, size_t length) {
    const bs_base_port *port = ((bs_base *)base)->port;
    return port->serial(port->mesh.board, frame, length);
}

static bool send_downlink(void *base, const bs_downlink *downlink) {
    bs_base *self = base;
    uint8_t payload[BS_PAYLOAD_BYTES] = {downlink->hop_count, 0};
    size_t route_bytes = BS_ROUTE_BYTES((size_t)downlink->hop_count);
    size_t length = route_bytes + downlink->packet_length;
    bs_command command;
    if (length > sizeof payload || downlink->hop_count >= BS_FALLBACK)
        return true;
    memcpy(payload + BS_ROUTE_BYTES(0), downlink->hops, route_bytes - BS_ROUTE_BYTES(0));
    memcpy(payload + route_bytes, downlink->packet, downlink->packet_length);
    bool is_command = bs_read_command(downlink->packet, downlink->packet_length, &command) == BS_READ_OK;
    bool is_for_air = !is_command || command.node != self->mesh.port.address;
    if (is_for_air && !downlink->hop_count && self->is_resting && is_command && command.node != BS_EVERY_NODE)
        return true;
    if (is_for_air && !(downlink->hop_count ? bs_mesh_send_down(&self->mesh, payload, length)
                                            : flood(self, payload, length)))
        return false;
    if (is_command)
        bs_mesh_take_survey(&self->mesh, &command);
    return true;
}

static uint32_t milliseconds(void *base) {
    const bs_base_port *port = ((bs_base *)base)->port;
    return (port->link_milliseconds ? port->link_milliseconds : port->mesh.milliseconds)(port->mesh.board);
}

static uint32_t cycle(void *base) {
    return ((bs_base *)base)->cycle;
}

static const bs_gateway_port LINK_PORT = {write_serial, send_downlink, milliseconds, cycle};

static void take_frame(bs_mesh *mesh, bs_route_action action, const uint8_t *payload, size_t length) {
    size_t route_bytes = bs_route_bytes(payload);
    /* Every hop but the last, which is the gateway, was a relay. */
    if (action == BS_ROUTE_ARRIVED || action == BS_ROUTE_FALLBACK)
        bs_gateway_queue(&((bs_base *)mesh)->link, payload + BS_ROUTE_BYTES(0), (uint8_t)(payload[0] - 1),
                         payload + route_bytes, length - route_bytes);
}

void bs_base_init(bs_base *self, const bs_base_port *port) {
    memset(self, 0, sizeof *self);
    self->port = port;
    self->hello = port->hello;
    self->hello.address = port->mesh.address;
    self->hello.cycle_ms = port->mesh.cycle_ms;
    self->origin = (bs_origin){port->mesh.address, (uint16_t)port->hello.boot_id, 0};
    bs_mesh_init(&self->mesh, &port->mesh, take_frame, NULL);
    self->cycle_ends_ms = self->mesh.clock.now_ms + port->mesh.cycle_ms;
    bs_gateway_init(&self->link, &LINK_PORT, self, &self->hello, port->uplinks, port->uplink_count);
}

void bs_base_receive(bs_base *self, const uint8_t *data, size_t length) {
    bs_mesh_read_clock(&self->mesh);
    bs_gateway_receive(&self->link, data, length);
}

uint32_t bs_base_poll(bs_base *self) {
    bs_mesh *mesh = &self->mesh;
    uint8_t bytes[BS_PACKET_ROOM(0)] = {0};
    bs_mesh_read_clock(mesh);
    for (; bs_is_due(&mesh->clock, self->cycle_ends_ms); self->cycle++)
        self->cycle_ends_ms += mesh->port.cycle_ms;
    if (self->is_resting && bs_is_due(&mesh->clock, self->rested_ms))
        self->is_resting = false;
    if (!bs_is_before(self->cycle, self->beacon_cycle))
        flood(self, bytes, BS_ROUTE_BYTES(0));
    while (bs_mesh_step(mesh))
        continue;
    while (mesh->prober.state == BS_ANSWER_DUE) {
        size_t length = bs_prober_answer(&mesh->prober, bytes, sizeof bytes, &self->origin);
        bs_gateway_queue(&self->link, NULL, 0, bytes, length);
    }
    bs_gateway_poll(&self->link);
    if (self->link.queued)
        bs_is_due(&mesh->clock, mesh->clock.now_ms + LINK_POLL_MS);
    return mesh->clock.sleep_ms;
}

#endif
