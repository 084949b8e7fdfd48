#include "bs_store.h"

#if BS_DETOURS

#include <string.h>

/* Places in an entry, which starts with its origin. */
enum { AGE_AT = 8, HOLDS_AT = 12, COUNT_AT = 13 };
enum { HOLDS_WITHOUT_WAIT = 2, MAX_HOLDS = 14 };
/* One too long for some path could stay first in line for ever. */
enum { LARGEST_ENTRY_BYTES = BS_PACKET_ROOM(BS_MAX_HOPS) - 1 - BS_CRC_BYTES };

static size_t entry_bytes(const uint8_t *entry) {
    return BS_ENTRY_BYTES((size_t)entry[COUNT_AT]);
}

static uint8_t *end(const bs_store *store) {
    return store->entries + store->used;
}

static uint32_t add_up_to_greatest(uint32_t a, uint32_t b) {
    return a > UINT32_MAX - b ? UINT32_MAX : a + b;
}

void bs_store_set_clock(bs_store *store, uint32_t now_ms) {
    for (uint8_t *entry = store->entries; entry < end(store); entry += entry_bytes(entry))
        bs_put32(entry + AGE_AT, add_up_to_greatest(bs_get32(entry + AGE_AT), now_ms - store->now_ms));
    store->now_ms = now_ms;
}

static void drop(bs_store *store, uint8_t *entry) {
    size_t bytes = entry_bytes(entry);
    store->used = (uint16_t)(store->used - bytes);
    memmove(entry, entry + bytes, (size_t)(end(store) - entry));
}

/* The entry with this packet's origin. */
static uint8_t *find(const bs_store *store, const uint8_t *packet) {
    for (uint8_t *entry = store->entries; entry < end(store); entry += entry_bytes(entry))
        if (!memcmp(entry, packet + 1, AGE_AT))
            return entry;
    return NULL;
}

static bool is_as_old(const bs_store *store, const uint8_t *entry, uint32_t age_ms) {
    return entry < end(store) && bs_get32(entry + AGE_AT) >= age_ms;
}

unsigned bs_store_put(bs_store *store, const uint8_t *packet, size_t length) {
    const uint8_t *readings = bs_find_readings(packet, length);
    if (!readings || !readings[0] || find(store, packet))
        return 0;
    const uint8_t *fields = packet + 1;
    uint32_t age_ms = packet[0] == BS_HELD ? bs_get32(fields + AGE_AT) : 0;
    unsigned holds = packet[0] == BS_HELD ? fields[HOLDS_AT] : 0, dropped = 0;
    size_t bytes = BS_ENTRY_BYTES((size_t)readings[0]);
    if (holds >= MAX_HOLDS || bytes > LARGEST_ENTRY_BYTES || bytes > store->size)
        return 1;

    uint8_t *entry = store->entries;
    for (; store->used + bytes > store->size; dropped++) {
        if (!is_as_old(store, entry, age_ms))
            return dropped + 1;
        drop(store, entry);
    }
    while (is_as_old(store, entry, age_ms))
        entry += entry_bytes(entry);
    memmove(entry + bytes, entry, (size_t)(end(store) - entry));
    store->used = (uint16_t)(store->used + bytes);
    memcpy(entry, fields, AGE_AT);
    *bs_put32(entry + AGE_AT, age_ms) = (uint8_t)(holds + 1);
    memcpy(entry + COUNT_AT, readings, bytes - COUNT_AT);
    return dropped;
}

/* The wait doubles with each holder, so that nodes cut off together cannot pass readings round for ever. */
static uint32_t wait_ms(const bs_store *store, unsigned holds) {
    uint32_t wait = holds > HOLDS_WITHOUT_WAIT ? store->cycle_ms : 0;
    for (; holds > HOLDS_WITHOUT_WAIT; holds--)
        wait = add_up_to_greatest(wait, wait);
    return wait;
}

const uint8_t *bs_store_next_due(const bs_store *store) {
    for (const uint8_t *entry = store->entries; entry < end(store); entry += entry_bytes(entry))
        if (bs_get32(entry + AGE_AT) >= wait_ms(store, entry[HOLDS_AT]))
            return entry;
    return NULL;
}

size_t bs_store_write_held(uint8_t *packet, const uint8_t *entry) {
    packet[0] = BS_HELD;
    memcpy(packet + 1, entry, entry_bytes(entry));
    return bs_add_crc(packet, packet + 1 + entry_bytes(entry));
}

void bs_store_remove(bs_store *store, const uint8_t *packet) {
    uint8_t *entry = find(store, packet);
    if (entry)
        drop(store, entry);
}

#endif
