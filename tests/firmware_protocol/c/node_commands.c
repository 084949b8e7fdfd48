#include <string.h>

#include "aes.h"
#include "bs_node.h"
#include "driver.h"

bs_node node;
static uint8_t key[16], stored_table[BS_TABLE_BYTES];
static uint32_t stored_epoch, now;
static size_t stored_length;
static bool storage_works = true;

static void encrypt_block(void *board, uint8_t block[BS_BLOCK_BYTES]) {
    aes_encrypt(key, block);
}

static uint32_t load_epoch(void *board) {
    return stored_epoch;
}

static bool save_epoch(void *board, uint32_t epoch) {
    if (storage_works)
        stored_epoch = epoch;
    return storage_works;
}

static size_t load_table(void *board, uint8_t *table) {
    memcpy(table, stored_table, stored_length);
    return stored_length;
}

static bool save_table(void *board, const uint8_t *table, size_t length) {
    if (storage_works)
        memcpy(stored_table, table, stored_length = length);
    return storage_works;
}

static void radio(void *board, uint8_t *payload, size_t length) {
    say_bytes(payload, length);
}

static uint32_t cycle(void *board) {
    return now;
}

static const bs_node_port PORT = {encrypt_block, load_epoch, save_epoch, load_table,
                                  save_table,    radio,      cycle};

static void flash(void) {
    stored_epoch = (uint32_t)number();
    blob table = bytes();
    memcpy(stored_table, table.data, stored_length = table.length);
}

static void storage(void) {
    storage_works = number();
}

static void boot(void) {
    memcpy(key, bytes().data, sizeof key);
    uint32_t network_id = (uint32_t)number();
    uint16_t address = (uint16_t)number();
    bs_node_init(&node, &PORT, NULL, network_id, address, (uint16_t)number());
}

static void hear(void) {
    now = (uint32_t)number();
    blob packet = bytes();
    bs_command read;
    bool readable = bs_read_command(packet.data, packet.length, &read) == BS_READ_OK;
    say_number(readable ? bs_node_receive(&node, &read) : BS_NOTHING);
}

static void tick(void) {
    now = (uint32_t)number();
    say_number(bs_node_end_overdue_trial(&node));
}

static void stored(void) {
    say_number(stored_epoch);
    say_bytes(stored_table, stored_length);
}

/* Offers this many counters and readings, all zero. */
static void report(void) {
    static const bs_link_counters counters[UINT8_MAX];
    static const bs_reading readings[UINT8_MAX];
    bs_report offered = {.counters = counters, .readings = readings};
    offered.alarm = number();
    offered.counter_count = (uint8_t)number();
    offered.reading_count = (uint8_t)number();
    bs_node_report(&node, &offered);
}

/* A description, this many results, and a refusal. */
static void others(void) {
    static const bs_probe_result results[UINT8_MAX];
    bs_description description = {0};
    bs_neighbours neighbours = {.total = (uint8_t)number(), .results = results};
    bs_node_describe(&node, &description);
    bs_node_send_neighbours(&node, &neighbours);
    bs_node_refuse(&node, 9, BS_STORAGE);
}

const command NODE_COMMANDS[] = {{"flash", flash},   {"storage", storage}, {"boot", boot},
                                 {"hear", hear},     {"tick", tick},       {"stored", stored},
                                 {"report", report}, {"others", others},   {NULL, NULL}};
