#include "released_firmware.h"

#include <string.h>

#include "gateway.h"
#include "host.h"
#include "sensor.h"

enum { PLACES = 1024 };

static gateway the_gateway;
static sensor sensors[PLACES];
static sensor_flash flashes[PLACES];

air_result air_send(uint16_t from, uint16_t to, const uint8_t *payload, size_t length) {
    air_result result = {0};
    result.copies_heard = result.acknowledged = rig_send(to, payload, length, &result.attempts);
    return result;
}

void air_broadcast(uint16_t from, const uint8_t *payload, size_t length) {
    rig_broadcast(payload, length);
}

bool host_write(const uint8_t *data, size_t length) {
    rig_serial(data, length);
    return true;
}

uint32_t host_milliseconds(void) {
    return rig_milliseconds();
}

void released_boot(uint16_t node, uint32_t network_id, const uint8_t key[16], uint16_t boots) {
    sensor_flash *flash = &flashes[node];
    flash->network_id = network_id;
    flash->address = node;
    flash->boots = boots;
    memcpy(flash->key, key, sizeof flash->key);
    if (node == GATEWAY_ADDRESS)
        gateway_boot(&the_gateway, network_id, boots);
    else
        sensor_boot(&sensors[node], flash);
}

void released_hear(uint16_t node, uint16_t from, const uint8_t *payload, size_t length) {
    air_frame frame = {.from = from, .to = node, .length = length};
    memcpy(frame.payload, payload, length);
    if (node == GATEWAY_ADDRESS)
        gateway_hear(&the_gateway, &frame);
    else
        sensor_hear(&sensors[node], &frame);
}

void released_serial(const uint8_t *data, size_t length) {
    bs_gateway_receive(&the_gateway.link, data, length);
    bs_gateway_poll(&the_gateway.link);
}

void released_tick(uint16_t node) {
    if (node == GATEWAY_ADDRESS)
        gateway_tick(&the_gateway);
    else
        sensor_tick(&sensors[node]);
}

bool released_has_survey(uint16_t node) {
    return (node == GATEWAY_ADDRESS ? &the_gateway.links : &sensors[node].links)->survey_due;
}

void released_work(uint16_t node) {
    if (node == GATEWAY_ADDRESS)
        gateway_work(&the_gateway);
    else
        sensor_work(&sensors[node]);
}
