/* Today's example sensor and gateway, on the released mesh. Edit it as the example changes. */
#include <string.h>

#include "gateway.h"
#include "host.h"
#include "r1/c/mixed.h"
#include "sensor.h"

static gateway the_gateway;
static sensor sensors[MIXED_LAST_SENSOR + 1];
static sensor_flash flashes[MIXED_LAST_SENSOR + 1];
static uint32_t clocks_ms[MIXED_LAST_SENSOR + 1];

air_result air_send(uint16_t from, uint16_t to, const uint8_t *payload, size_t length) {
    air_result result = {0};
    result.acknowledged = mesh_send(from, to, payload, length, &result.attempts, &result.copies_heard);
    return result;
}

void air_broadcast(uint16_t from, const uint8_t *payload, size_t length) {
    mesh_broadcast(from, payload, length);
}

bool host_write(const uint8_t *data, size_t length) {
    return mesh_serial(data, length);
}

uint32_t host_milliseconds(void) {
    return mesh_milliseconds();
}

void today_boot(uint16_t node, uint32_t network_id, const uint8_t key[16]) {
    flashes[node] = (sensor_flash){.network_id = network_id, .address = node};
    memcpy(flashes[node].key, key, sizeof flashes[node].key);
    if (node == MIXED_GATEWAY)
        gateway_boot(&the_gateway, network_id, 1);
    else
        sensor_boot(&sensors[node], &flashes[node]);
}

static uint32_t poll_node(uint16_t node) {
    radio_now_ms = clocks_ms[node];
    return node == MIXED_GATEWAY ? bs_base_poll(&the_gateway.kit) : bs_sensor_poll(&sensors[node].kit);
}

static void run_until(uint16_t node, uint32_t end_ms) {
    for (uint32_t sleep_ms; (sleep_ms = poll_node(node)) < end_ms - clocks_ms[node];)
        clocks_ms[node] += sleep_ms;
    clocks_ms[node] = end_ms;
}

void today_hear(uint16_t node, uint16_t from, const uint8_t *payload, size_t length) {
    air_frame frame = {.from = from, .to = node, .length = length};
    memcpy(frame.payload, payload, length);
    radio_now_ms = clocks_ms[node];
    radio_hear(node == MIXED_GATEWAY ? &the_gateway.radio : &sensors[node].radio, &frame);
    poll_node(node);
}

/* The released mesh has no clock but its cycles, so each call takes a third of what is left of this one. */
void today_work(uint16_t node) {
    run_until(node, clocks_ms[node] + (CYCLE_MS - clocks_ms[node] % CYCLE_MS) / 3);
}

void today_tick(uint16_t node) {
    run_until(node, (clocks_ms[node] / CYCLE_MS + 1) * CYCLE_MS);
}

void today_serial(const uint8_t *data, size_t length) {
    radio_now_ms = clocks_ms[MIXED_GATEWAY];
    bs_base_receive(&the_gateway.kit, data, length);
    poll_node(MIXED_GATEWAY);
}
