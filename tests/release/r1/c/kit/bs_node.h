/* A node's care of its table (stage, verify, swap on trial, then commit or fall back) and the sending of
 * its packets through that table. Call it from one thread, and never from one of its own callbacks. */
#ifndef BS_NODE_H
#define BS_NODE_H

#include "bs_cmac.h"
#include "bs_packets.h"
#include "bs_route.h"
#include "bs_table.h"

/* The trial's length before a table, and the tag after it. */
#define BS_SEAL_BYTES (2 + BS_BLOCK_BYTES)
#define BS_SEALED_BYTES (BS_SEAL_BYTES + BS_TABLE_BYTES)

typedef struct {
    bs_aes *aes;
    /* Storage holds two records. A save must leave the old record or the new if the power fails, and
     * returns false if it left the old. A record that was never saved loads as 0. */
    uint32_t (*load_epoch)(void *board);
    bool (*save_epoch)(void *board, uint32_t epoch);
    /* `table` holds BS_TABLE_BYTES. Returns the length, or 0 for a record that is longer than that. */
    size_t (*load_table)(void *board, uint8_t *table);
    bool (*save_table)(void *board, const uint8_t *table, size_t length);
    /* Sends a payload to bs_route_hop(payload). One with no hops takes the fallback route, and needs
     * bs_route_extend first. The buffer has BS_PAYLOAD_BYTES, and is gone after the call. */
    void (*radio)(void *board, uint8_t *payload, size_t length);
    /* Counts reporting cycles from any start, and may wrap. */
    uint32_t (*cycle)(void *board);
} bs_node_port;

/* Read `origin`, `epoch`, `table_hash` and `on_trial` freely. The rest is private. */
typedef struct {
    const bs_node_port *port;
    void *board;
    bs_origin origin;
    uint32_t network_id, epoch, table_hash, trial_ends, staged_epoch;
    uint16_t table_length, staged_total;
    bool on_trial;
    uint8_t staged_bits[(BS_SEALED_BYTES + 7) / 8];
    uint8_t staged[BS_SEALED_BYTES];
    uint8_t table[BS_TABLE_BYTES];
    int32_t credits[BS_MAX_PATHS];
} bs_node;

typedef enum {
    BS_NOTHING,
    /* Answer these with bs_node_refuse. Their values are those on the wire. */
    BS_WRONG_TAG,
    BS_TOO_LARGE,
    BS_MALFORMED,
    BS_STORAGE,
    /* Answer these with bs_node_report, at once. The gap leaves room for more reasons to refuse. */
    BS_STALE = 0x80,
    BS_SWAPPED,
    BS_COMMITTED
} bs_outcome;

/* `boot_id` must differ from the last boot's. A stored table that makes no sense counts as none. */
void bs_node_init(bs_node *node, const bs_node_port *port, void *board, uint32_t network_id, uint16_t address,
                  uint16_t boot_id);
/* Takes a fragment or a commit. Any other command, or one for another node, gives BS_NOTHING. */
bs_outcome bs_node_receive(bs_node *node, const bs_command *command);
/* Call once a cycle. True if the node has just gone back to its committed table, and should report. */
bool bs_node_end_overdue_trial(bs_node *node);

/* Sends it on the table's next path; an alarm, or with no table, by the fallback route. Fills in the epoch,
 * the hash and the trial, and lowers the two counts to what was sent. */
void bs_node_report(bs_node *node, bs_report *report);

/* These matter most when the table is at fault, so they always take the fallback route. */
void bs_node_describe(bs_node *node, const bs_description *description);
/* Sends all the results, in as many packets as they need. */
void bs_node_send_neighbours(bs_node *node, bs_neighbours *neighbours);
void bs_node_refuse(bs_node *node, uint32_t epoch, bs_outcome reason);

#endif
