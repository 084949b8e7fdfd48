#include <string.h>

#include "aes.h"
#include "bs_frame.h"
#include "bs_node.h"
#include "driver.h"

static void frame(void) {
    blob given = bytes();
    uint8_t *message = memcpy(scratch(given.length + BS_CRC_BYTES), given.data, given.length);
    uint8_t *framed = scratch(BS_FRAME_BYTES(given.length));
    say_bytes(framed, bs_write_frame(framed, message, given.length));
}

/* The messages, then how many frames were damaged. */
static void unframe(void) {
    blob stream = bytes();
    bs_frame_reader *reader = memset(scratch(sizeof *reader), 0, sizeof *reader);
    unsigned damaged = 0;
    for (size_t i = 0; i < stream.length; i++) {
        int result = bs_read_frame(reader, stream.data[i]);
        damaged += result == BS_FRAME_DAMAGED;
        if (result > 0)
            say_bytes(reader->message, (size_t)result);
    }
    say_number(damaged);
}

static void encrypt_block(void *key, uint8_t block[BS_BLOCK_BYTES]) {
    aes_encrypt(key, block);
}

static void cmac(void) {
    bs_cmac state = {encrypt_block, bytes().data, {0}, 0};
    for (uint64_t parts = number(); parts; parts--) {
        blob part = bytes();
        bs_cmac_add(&state, part.data, part.length);
    }
    bs_cmac_finish(&state);
    say_bytes(state.block, sizeof state.block);
}

static void read_command(void) {
    blob packet = bytes();
    bs_command read;
    bs_read_status status = bs_read_command(packet.data, packet.length, &read);
    say_number(status);
    if (status != BS_READ_OK)
        return;
    say_number(read.has_appended_fields);
    say_number(read.type);
    say_number(read.node);
    if (read.type == BS_SURVEY) {
        say_number(read.as.survey.round);
        say_number(read.as.survey.probes);
        say_number(read.as.survey.neighbour);
        return;
    }
    say_number(read.epoch);
    if (read.type == BS_COMMIT) {
        say_number(bs_get32(read.as.commit_tag) | (uint64_t)bs_get32(read.as.commit_tag + 4) << 32);
        return;
    }
    say_number(read.as.fragment.total);
    say_number(read.as.fragment.offset);
    say_bytes(read.as.fragment.data, read.as.fragment.length);
}

#define READ(field, type) ((field) = (type)number())

static size_t room;
static uint8_t *packet;
static bs_origin origin;

static void start_packet(void) {
    packet = scratch(READ(room, size_t));
    READ(origin.node, uint16_t);
    READ(origin.boot_id, uint16_t);
    READ(origin.sequence, uint32_t);
}

static void write_report(void) {
    bs_report report;
    /* As in a port that sets only the members that it knows. */
    memset(&report, 0xFF, sizeof report);
    start_packet();
    READ(report.epoch, uint32_t);
    READ(report.table_hash, uint32_t);
    READ(report.charge_uah, uint32_t);
    READ(report.on_trial, bool);
    READ(report.alarm, bool);
    bs_reading *readings = scratch(READ(report.reading_count, uint8_t) * sizeof *readings);
    for (unsigned i = 0; i < report.reading_count; i++) {
        READ(readings[i].channel, uint8_t);
        READ(readings[i].milli, int32_t);
    }
    bs_link_counters *counters = scratch(READ(report.counter_count, uint8_t) * sizeof *counters);
    for (unsigned i = 0; i < report.counter_count; i++) {
        READ(counters[i].neighbour, uint16_t);
        READ(counters[i].sent, uint32_t);
        READ(counters[i].failed, uint32_t);
        READ(counters[i].tx_effort, uint16_t);
        READ(counters[i].rx_effort, uint16_t);
    }
#if BS_DETOURS
    READ(report.overflowed, uint16_t);
#endif
    report.readings = readings;
    report.counters = counters;
    say_bytes(packet, bs_write_report(packet, room, &origin, &report));
}

static void write_description(void) {
    bs_description description;
    start_packet();
    READ(description.mains, bool);
    READ(description.capacity_uah, uint32_t);
    READ(description.charge_uah, uint32_t);
    READ(description.quiescent_nc, uint32_t);
    READ(description.messages_milli, uint32_t);
    READ(description.has_position, bool);
    READ(description.x_cm, int32_t);
    READ(description.y_cm, int32_t);
    say_bytes(packet, bs_write_description(packet, &origin, &description));
}

static void write_neighbours(void) {
    bs_neighbours neighbours = {0};
    start_packet();
    READ(neighbours.round, uint16_t);
    READ(neighbours.neighbour, uint16_t);
    bs_probe_result *results = scratch(READ(neighbours.total, uint16_t) * sizeof *results);
    for (unsigned i = 0; i < neighbours.total; i++) {
        READ(results[i].neighbour, uint16_t);
        READ(results[i].profile, uint8_t);
        READ(results[i].sent, uint16_t);
        READ(results[i].failed, uint16_t);
        READ(results[i].tx_effort, uint16_t);
        READ(results[i].rx_effort, uint16_t);
    }
    neighbours.results = results;
    do
        say_bytes(packet, bs_write_neighbours(packet, room, &origin, &neighbours));
    while (neighbours.written < neighbours.total);
}

static void write_refusal(void) {
    start_packet();
    uint32_t epoch = (uint32_t)number();
    say_bytes(packet, bs_write_refusal(packet, &origin, epoch, (uint8_t)number()));
}

/* What a relay does with a payload: the action, and what it sends on to whom. */
static void relay(void) {
    blob heard = bytes();
    uint16_t address = (uint16_t)number(), parent = (uint16_t)number();
    bs_route_action action = bs_route_read(heard.data, heard.length, address);
    say_number(action);
    if (action != BS_ROUTE_FORWARD && action != BS_ROUTE_FALLBACK)
        return;
    uint8_t *payload = memcpy(scratch(BS_PAYLOAD_BYTES), heard.data, heard.length);
    if (action == BS_ROUTE_FORWARD)
        bs_route_advance(payload);
    else
        heard.length = bs_route_extend(payload, heard.length, parent);
    say_bytes(payload, heard.length);
    if (heard.length)
        say_number(bs_route_hop(payload).node);
}

const command CODEC_COMMANDS[] = {{"frame", frame},
                                  {"unframe", unframe},
                                  {"cmac", cmac},
                                  {"read", read_command},
                                  {"Report", write_report},
                                  {"Description", write_description},
                                  {"Neighbours", write_neighbours},
                                  {"Refusal", write_refusal},
                                  {"relay", relay},
                                  {NULL, NULL}};
