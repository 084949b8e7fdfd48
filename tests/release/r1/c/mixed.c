/* In place of example/main.c: mixed LINK_PATH MILLISECONDS_A_CYCLE NODE..., where those nodes are today's. */
#include "mixed.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "gateway.h"
#include "host.h"
#include "sensor.h"

enum { NETWORK_ID = 7, WAIT_MS = 10, PLACES = MIXED_LAST_SENSOR + 1 };

static bool is_today[PLACES];
static gateway the_gateway;
static sensor sensors[PLACES];
static sensor_flash flashes[PLACES];

bool mesh_send(uint16_t from, uint16_t to, const uint8_t *payload, size_t length, uint8_t *attempts,
               uint8_t *copies_heard) {
    if (length > BS_PAYLOAD_BYTES)
        abort();
    air_result result = air_send(from, to, payload, length);
    *attempts = result.attempts;
    *copies_heard = result.copies_heard;
    return result.acknowledged;
}

void mesh_broadcast(uint16_t from, const uint8_t *payload, size_t length) {
    if (length > BS_PAYLOAD_BYTES)
        abort();
    air_broadcast(from, payload, length);
}

bool mesh_serial(const uint8_t *data, size_t length) {
    return host_write(data, length);
}

uint32_t mesh_milliseconds(void) {
    return host_milliseconds();
}

static void boot(uint16_t node) {
    sensor_flash *flash = &flashes[node];
    *flash = (sensor_flash){.network_id = NETWORK_ID, .address = node};
    for (unsigned i = 0; i < sizeof flash->key; i++)
        if (sscanf(getenv("BASESTATION_NETWORK_KEY") + 2 * i, "%2hhx", &flash->key[i]) != 1)
            abort();
    if (is_today[node])
        today_boot(node, NETWORK_ID, flash->key);
    else if (node == MIXED_GATEWAY)
        gateway_boot(&the_gateway, NETWORK_ID, 1);
    else
        sensor_boot(&sensors[node], flash);
}

static void tick(uint16_t node) {
    if (is_today[node])
        today_tick(node);
    else if (node == MIXED_GATEWAY)
        gateway_tick(&the_gateway);
    else
        sensor_tick(&sensors[node]);
}

static void work(uint16_t node) {
    if (is_today[node])
        today_work(node);
    else if (node == MIXED_GATEWAY)
        gateway_work(&the_gateway);
    else
        sensor_work(&sensors[node]);
}

static void for_all(void (*step)(uint16_t)) {
    air_frame frame;
    for (uint16_t node = MIXED_GATEWAY; node < PLACES; node++)
        step(node);
    while (air_take(&frame)) {
        if (is_today[frame.to])
            today_hear(frame.to, frame.from, frame.payload, frame.length);
        else if (frame.to == MIXED_GATEWAY)
            gateway_hear(&the_gateway, &frame);
        else
            sensor_hear(&sensors[frame.to], &frame);
    }
}

int main(int argc, char **argv) {
    if (argc < 3 || !host_open(argv[1]))
        return EXIT_FAILURE;
    for (int i = 3; i < argc; i++)
        is_today[atoi(argv[i]) % PLACES] = true;
    setvbuf(stdout, NULL, _IOLBF, BUFSIZ);
    for_all(boot);
    uint32_t cycle_ms = (uint32_t)atoi(argv[2]), cycle_began = host_milliseconds() - cycle_ms;
    for (;;) {
        uint8_t bytes[512];
        size_t length = host_exchange(bytes, sizeof bytes, WAIT_MS);
        if (is_today[MIXED_GATEWAY]) {
            today_serial(bytes, length);
        } else {
            bs_gateway_receive(&the_gateway.link, bytes, length);
            bs_gateway_poll(&the_gateway.link);
        }
        if (host_milliseconds() - cycle_began >= cycle_ms) {
            cycle_began = host_milliseconds();
            for_all(tick);
        }
        for_all(work);
    }
}
