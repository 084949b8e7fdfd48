/* The committed table is never touched until the station has heard the node through the new one, so a
 * partial, forged or useless table cannot strand it. */
#include "bs_node.h"

#include <string.h>

enum { COMMIT_TAG_BYTES = 8 };

static void start_table(bs_node *node, size_t length, bool on_trial) {
    node->table_length = (uint16_t)length;
    node->table_hash = bs_crc32(node->table, length);
    node->on_trial = on_trial;
    memset(node->credits, 0, sizeof node->credits);
}

static void use_committed_table(bs_node *node) {
    size_t length = node->port->load_table(node->board, node->table);
    bool usable = length <= BS_TABLE_BYTES && bs_check_table(node->table, length) == BS_TABLE_OK;
    start_table(node, usable ? length : 0, false);
}

void bs_node_init(bs_node *node, const bs_node_port *port, void *board, uint32_t network_id, uint16_t address,
                  uint16_t boot_id) {
    memset(node, 0, sizeof *node);
    node->port = port;
    node->board = board;
    node->network_id = network_id;
    node->origin.node = address;
    node->origin.boot_id = boot_id;
    node->epoch = port->load_epoch(board);
    use_committed_table(node);
}

/* Takes the same time wherever the tags differ. */
static bool tag_is_right(const bs_node *node, const bs_command *command, const uint8_t *body, size_t length) {
    bool is_commit = command->type == BS_COMMIT;
    const uint8_t *tag = is_commit ? command->as.commit_tag : body + length;
    bs_cmac cmac = {node->port->aes, node->board, {0}, 0};
    uint8_t head[11], difference = 0;
    head[0] = is_commit ? 'C' : 'T';
    bs_put32(bs_put16(bs_put32(head + 1, node->network_id), node->origin.node), command->epoch);
    bs_cmac_add(&cmac, head, sizeof head);
    bs_cmac_add(&cmac, body, length);
    bs_cmac_finish(&cmac);
    for (unsigned i = is_commit ? COMMIT_TAG_BYTES : BS_BLOCK_BYTES; i--;)
        difference |= cmac.block[i] ^ tag[i];
    return !difference;
}

static bs_outcome swap(bs_node *node, const bs_command *command) {
    const uint8_t *table = node->staged + 2;
    size_t length = (size_t)node->staged_total - BS_SEAL_BYTES;
    node->staged_total = 0;
    if (!tag_is_right(node, command, node->staged, 2 + length))
        return BS_WRONG_TAG;
    bs_table_status status = bs_check_table(table, length);
    if (status != BS_TABLE_OK)
        return status == BS_TABLE_TOO_LARGE ? BS_TOO_LARGE : BS_MALFORMED;
    /* The epoch is stored before the table is used, so that no reset reopens the door to a replay. */
    if (!node->port->save_epoch(node->board, command->epoch))
        return BS_STORAGE;
    node->epoch = command->epoch;
    node->trial_ends = node->port->cycle(node->board) + bs_get16(node->staged);
    memcpy(node->table, table, length);
    start_table(node, length, true);
    return BS_SWAPPED;
}

static bs_outcome stage(bs_node *node, const bs_command *command) {
    const bs_fragment *fragment = &command->as.fragment;
    /* One answer to a repeated table is enough. */
    if (command->epoch <= node->epoch)
        return fragment->offset ? BS_NOTHING : BS_STALE;
    if (fragment->total > BS_SEALED_BYTES)
        return BS_TOO_LARGE;
    if (fragment->total <= BS_SEAL_BYTES || (uint32_t)fragment->offset + fragment->length > fragment->total)
        return BS_MALFORMED;
    if (command->epoch != node->staged_epoch || fragment->total != node->staged_total) {
        node->staged_epoch = command->epoch;
        node->staged_total = fragment->total;
        memset(node->staged_bits, 0, sizeof node->staged_bits);
    }
    for (unsigned i = 0, at = fragment->offset; i < fragment->length; i++, at++) {
        node->staged[at] = fragment->data[i];
        node->staged_bits[at / 8] |= (uint8_t)(1u << at % 8);
    }
    for (unsigned at = 0; at < fragment->total; at++)
        if (!(node->staged_bits[at / 8] & 1u << at % 8))
            return BS_NOTHING;
    return swap(node, command);
}

static bs_outcome commit(bs_node *node, const bs_command *command) {
    uint8_t body[6];
    if (!node->on_trial || command->epoch != node->epoch)
        return BS_STALE;
    bs_put32(bs_put16(body, node->origin.boot_id), node->table_hash);
    if (!tag_is_right(node, command, body, sizeof body))
        return BS_WRONG_TAG;
    if (!node->port->save_table(node->board, node->table, node->table_length))
        return BS_STORAGE;
    node->on_trial = false;
    return BS_COMMITTED;
}

bs_outcome bs_node_receive(bs_node *node, const bs_command *command) {
    if (command->node != node->origin.node)
        return BS_NOTHING;
    if (command->type == BS_FRAGMENT)
        return stage(node, command);
    return command->type == BS_COMMIT ? commit(node, command) : BS_NOTHING;
}

bool bs_node_end_overdue_trial(bs_node *node) {
    if (!node->on_trial || (uint32_t)(node->port->cycle(node->board) - node->trial_ends) > INT32_MAX)
        return false;
    use_committed_table(node);
    return true;
}

/* Both write a route, and return the room that it leaves for the packet. */

static size_t start_path(bs_node *node, uint8_t *payload) {
    const uint8_t *path = bs_choose_path(node->table, node->credits);
    size_t hops = payload[0] = path[0];
    payload[1] = 0;
    memcpy(payload + BS_ROUTE_BYTES(0), path + 1, 3 * hops);
    return BS_PACKET_ROOM(hops);
}

static size_t start_fallback(uint8_t *payload) {
    payload[0] = 0;
    payload[1] = BS_FALLBACK;
    /* The route grows on the way. */
    return BS_PACKET_ROOM(BS_MAX_HOPS);
}

static void transmit(const bs_node *node, uint8_t *payload, size_t packet_length) {
    node->port->radio(node->board, payload, bs_route_bytes(payload) + packet_length);
}

void bs_node_report(bs_node *node, bs_report *report) {
    uint8_t payload[BS_PAYLOAD_BYTES];
    size_t room = node->table_length && !report->alarm ? start_path(node, payload) : start_fallback(payload);
    report->epoch = node->epoch;
    report->table_hash = node->table_hash;
    report->on_trial = node->on_trial;
    transmit(node, payload, bs_write_report(payload + bs_route_bytes(payload), room, &node->origin, report));
}

void bs_node_describe(bs_node *node, const bs_description *description) {
    uint8_t payload[BS_PAYLOAD_BYTES];
    start_fallback(payload);
    transmit(node, payload, bs_write_description(payload + BS_ROUTE_BYTES(0), &node->origin, description));
}

void bs_node_send_neighbours(bs_node *node, bs_neighbours *neighbours) {
    uint8_t payload[BS_PAYLOAD_BYTES], *packet = payload + BS_ROUTE_BYTES(0);
    neighbours->written = 0;
    do {
        size_t room = start_fallback(payload);
        transmit(node, payload, bs_write_neighbours(packet, room, &node->origin, neighbours));
    } while (neighbours->written < neighbours->total);
}

void bs_node_refuse(bs_node *node, uint32_t epoch, bs_outcome reason) {
    uint8_t payload[BS_PAYLOAD_BYTES], *packet = payload + BS_ROUTE_BYTES(0);
    start_fallback(payload);
    transmit(node, payload, bs_write_refusal(packet, &node->origin, epoch, (uint8_t)reason));
}
