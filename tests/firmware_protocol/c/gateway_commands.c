#include <stdlib.h>
#include <string.h>

#include "bs_gateway.h"
#include "driver.h"

static bs_gateway gateway;
static bs_hello hello;
static bs_uplink *uplinks;
static uint32_t now_ms, now_cycle;
static uint8_t written[1 << 16];
static size_t written_length, serial_room = sizeof written;
static bool radio_is_busy;

static bool serial(void *board, const uint8_t *frame, size_t length) {
    if (written_length + length > serial_room)
        return false;
    memcpy(written + written_length, frame, length);
    written_length += length;
    return true;
}

static bool radio(void *board, const bs_downlink *downlink) {
    if (radio_is_busy)
        return false;
    say_bytes(downlink->hops, 3u * downlink->hop_count);
    say_bytes(downlink->packet, downlink->packet_length);
    return true;
}

static uint32_t milliseconds(void *board) {
    return now_ms;
}

static uint32_t cycle(void *board) {
    return now_cycle;
}

static const bs_gateway_port PORT = {serial, radio, milliseconds, cycle};

static void set_clock(void) {
    now_ms = (uint32_t)number();
    now_cycle = (uint32_t)number();
}

static void start(void) {
    hello.gateway_id = number();
    hello.network_id = (uint32_t)number();
    hello.boot_id = (uint32_t)number();
    hello.reset_reason = (uint8_t)number();
    hello.address = (uint16_t)number();
    hello.cycle_ms = (uint32_t)number();
    now_cycle = (uint32_t)number();
    uint16_t capacity = (uint16_t)number();
    hello.downlink_window = (uint8_t)number();
    hello.profile_count = (uint8_t)number();
    for (unsigned i = 0; i < hello.profile_count; i++) {
        hello.profiles[i].tx_nc = (uint32_t)number();
        hello.profiles[i].rx_nc = (uint32_t)number();
    }
    written_length = 0;
    uplinks = realloc(uplinks, capacity * sizeof *uplinks);
    bs_gateway_init(&gateway, &PORT, NULL, &hello, uplinks, capacity);
}

/* The bytes that the port takes between polls, and whether the radio is busy. */
static void limit(void) {
    serial_room = (size_t)number();
    radio_is_busy = number();
}

static void receive(void) {
    set_clock();
    blob data = bytes();
    bs_gateway_receive(&gateway, data.data, data.length);
}

static void queue(void) {
    set_clock();
    blob relays = bytes(), packet = bytes();
    say_number(
        bs_gateway_queue(&gateway, relays.data, (uint8_t)(relays.length / 3), packet.data, packet.length));
}

static void poll(void) {
    const bs_tally *tally = &gateway.tally;
    set_clock();
    bs_gateway_poll(&gateway);
    say_bytes(written, written_length);
    written_length = 0;
    uint32_t counts[] = {gateway.queued,   gateway.dropped,      tally->frames,          tally->damaged,
                         tally->malformed, tally->unknown_types, tally->appended_fields, tally->duplicates};
    for (unsigned i = 0; i < sizeof counts / sizeof *counts; i++)
        say_number(counts[i]);
}

const command GATEWAY_COMMANDS[] = {{"start", start}, {"limit", limit}, {"receive", receive},
                                    {"queue", queue}, {"poll", poll},   {NULL, NULL}};
