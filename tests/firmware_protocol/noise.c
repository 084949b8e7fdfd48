/* A sleeping sensor that hears damaged and random frames for some hours, with its clocks about to wrap. It
 * prints how many reports it made and how many frames it sent. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "bs_lpl.h"
#include "bs_sensor.h"

enum { ADDRESS = 2, PAN = 7, CYCLE_MS = 60000, CYCLES = 180, HEADER_BYTES = 9 };

static uint64_t now_us = (UINT64_C(1) << 32) * 1000 - UINT64_C(600000000);
static unsigned reports, frames;
static bool is_sending;
static uint8_t last_sent[BS_LPL_FRAME_BYTES], store[256];
static bs_lpl lpl;
static bs_sensor sensor;

static uint32_t chance(void *board) {
    return (uint32_t)rand();
}
static uint32_t microseconds(void *board) {
    return (uint32_t)now_us;
}
static uint32_t milliseconds(void *board) {
    return (uint32_t)(now_us / 1000);
}
static void listen(void *board, bool on) {
}
static bool is_busy(void *board) {
    return rand() % 16 == 0;
}
static void transmit(void *board, const uint8_t *frame, size_t length, uint8_t profile) {
    memcpy(last_sent, frame, length);
    is_sending = true;
    frames++;
}
static void aes(void *board, uint8_t *block) {
}
static uint32_t zero(void *board) {
    return 0;
}
static size_t load_table(void *board, uint8_t *table) {
    return 0;
}
static uint8_t measure(void *board, bs_reading *readings) {
    memset(readings, 0, BS_MOST_READINGS * sizeof *readings);
    reports++;
    return BS_MOST_READINGS;
}

/* Near enough to a real frame to get past the first checks, and on the heap so that ASan sees its end. */
static void hear_noise(bool is_reply) {
    size_t length = is_reply ? HEADER_BYTES + 3 : (size_t)rand() % (rand() % 2 ? 20 : BS_LPL_FRAME_BYTES + 9);
    uint8_t bytes[BS_LPL_FRAME_BYTES + 9], *frame = malloc(length), *route = bytes + HEADER_BYTES;
    for (size_t i = 0; i < sizeof bytes; i++)
        bytes[i] = (uint8_t)rand();
    uint8_t *at = bs_put16(bytes, is_reply || rand() % 8 == 0 ? 0x8843 : 0x8841) + 1;
    at = bs_put16(bs_put16(at, PAN), is_reply || rand() % 4 ? ADDRESS : BS_BROADCAST);
    bs_put16(at, (uint16_t)(is_reply ? bs_get16(last_sent + 5) : rand() % 40));
    if (is_reply) {
        bytes[2] = last_sent[2];
        route[0] = (uint8_t)(0xC0 | (rand() % 4) << 2 | (last_sent[0] == 0x41 ? 2 : 1));
    } else if (rand() % 8) {
        route[0] = (uint8_t)(rand() % 2 ? rand() % 3 : rand() % (BS_MAX_HOPS + 2));
        route[1] = (uint8_t)((rand() % 3) << 6 | rand() % (route[0] + 1));
        bs_put16(route + BS_ROUTE_BYTES(route[1] & 0x3F), ADDRESS);
        route[BS_ROUTE_BYTES(route[0])] &= 0x87;
    }
    memcpy(frame, bytes, length);
    bs_lpl_received(&lpl, frame, length, (int8_t)rand());
    free(frame);
}

int main(void) {
    static const bs_lpl_port radio = {ADDRESS, PAN,      false,        NULL,  listen,
                                      is_busy, transmit, microseconds, chance};
    static const bs_sensor_port port = {
        .mesh = {ADDRESS, CYCLE_MS, &bs_lpl_mac, &lpl, NULL, milliseconds, chance},
        .store = store,
        .store_bytes = sizeof store,
        .aes = aes,
        .load_epoch = zero,
        .load_table = load_table,
        .measure = measure,
        .charge_uah = zero};
    bs_lpl_init(&lpl, &radio, &sensor.mesh);
    bs_sensor_init(&sensor, &port, 1);
    for (uint64_t end_us = now_us + UINT64_C(1000) * CYCLE_MS * CYCLES; now_us < end_us;) {
        bs_lpl_poll(&lpl);
        uint64_t mesh_us = UINT64_C(1000) * bs_sensor_poll(&sensor), mac_us = bs_lpl_poll(&lpl);
        if (is_sending) {
            is_sending = false;
            now_us += 4000;
            bs_lpl_transmitted(&lpl);
            if (rand() % 2)
                hear_noise(true);
            continue;
        }
        now_us += mesh_us < mac_us ? mesh_us : mac_us;
        if (rand() % 4 == 0)
            hear_noise(false);
    }
    printf("%u %u\n", reports, frames);
}
