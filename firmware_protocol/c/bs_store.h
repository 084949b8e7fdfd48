/* A node's store of readings that found no way out. A part of bs_forward. */
#ifndef BS_STORE_H
#define BS_STORE_H

#include "bs_packets.h"

/* An entry holds the readings of one report: it is a Held packet without the type and the CRC. */
#define BS_ENTRY_BYTES(readings) (14 + 5 * (readings))

/* Starts as all zeros but for the first three. */
typedef struct {
    uint8_t *entries; /* oldest first */
    uint32_t cycle_ms;
    uint16_t size, used;
    uint32_t now_ms; /* when the entries had the ages that they show */
} bs_store;

void bs_store_set_clock(bs_store *store, uint32_t now_ms);
/* Keeps the readings of a sound Report or Held, unless it has them, and ignores any other bytes. Returns how
 * many entries, old or new, it dropped. */
unsigned bs_store_put(bs_store *store, const uint8_t *packet, size_t length);
/* The oldest entry that has waited long enough to be sent, or NULL. */
const uint8_t *bs_store_next_due(const bs_store *store);
/* Makes a Held of an entry, in BS_PACKET_ROOM(BS_MAX_HOPS) bytes at most, and returns its length. */
size_t bs_store_write_held(uint8_t *packet, const uint8_t *entry);
/* Removes the entry that this Held was made of, if it is still there. */
void bs_store_remove(bs_store *store, const uint8_t *packet);

#endif
