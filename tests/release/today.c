/* Today's example sensor and gateway, on the released mesh. Edit it as the example changes. */
#include <string.h>

#include "gateway.h"
#include "host.h"
#include "r1/c/mixed.h"
#include "sensor.h"

static gateway the_gateway;
static sensor sensors[MIXED_LAST_SENSOR + 1];
static sensor_flash flashes[MIXED_LAST_SENSOR + 1];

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

void today_hear(uint16_t node, uint16_t from, const uint8_t *payload, size_t length) {
    air_frame frame = {.from = from, .to = node, .length = length};
    memcpy(frame.payload, payload, length);
    if (node == MIXED_GATEWAY)
        gateway_hear(&the_gateway, &frame);
    else
        sensor_hear(&sensors[node], &frame);
}

void today_work(uint16_t node) {
    if (node == MIXED_GATEWAY)
        gateway_work(&the_gateway);
    else
        sensor_work(&sensors[node]);
}

void today_tick(uint16_t node) {
    if (node == MIXED_GATEWAY)
        gateway_tick(&the_gateway);
    else
        sensor_tick(&sensors[node]);
}

void today_serial(const uint8_t *data, size_t length) {
    bs_gateway_receive(&the_gateway.link, data, length);
    bs_gateway_poll(&the_gateway.link);
}
