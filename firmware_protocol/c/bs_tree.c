/* A node waits longer to pass on a flood that came over a poor link. So floods run ahead along good links,
 * and depths are counted along those, with nothing in the frame but a depth. */
#include "bs_codec.h"
#include "bs_config.h"

#if BS_DETOURS

#include "bs_tree.h"

enum { FLOOD_NUMBERS = 128, OFFER_BYTES = 3, LONGEST_CALL_WAIT_CYCLES = 64 };
/* In spreads. */
enum { LONGEST_PENALTY = 4, SETTLING = 3, ECHOING = 16, FIRST_CALL_WAIT = 8 };

static void put_off_calling(bs_tree *tree, uint32_t wait_ms) {
    tree->call_wait_ms = wait_ms;
    tree->call_ms = bs_within(tree->clock, wait_ms) + wait_ms;
}

void bs_tree_start(bs_tree *tree) {
    tree->depth = tree->is_root ? 0 : BS_NO_DEPTH;
    tree->flood = (uint8_t)(tree->clock->random(tree->clock->board) % FLOOD_NUMBERS);
    put_off_calling(tree, FIRST_CALL_WAIT * tree->mac->spread_ms + 1);
}

uint16_t bs_tree_parent(const bs_tree *tree) {
    const bs_link *parent = bs_links_parent(tree->links, tree->depth);
    return parent ? parent->neighbour : BS_NO_PARENT;
}

static bool has_way_up(const bs_tree *tree) {
    const bs_link *parent = bs_links_parent(tree->links, tree->depth);
    return tree->is_root || (parent && !bs_link_is_failing(parent));
}

static void choose_depth(bs_tree *tree) {
    const bs_link *parent = bs_links_parent(tree->links, BS_MAX_HOPS - 1);
    if (parent && !tree->is_root)
        tree->depth = (uint8_t)(parent->depth + 1);
}

static bool send_local(bs_tree *tree, uint16_t to, const uint8_t *payload, size_t length, uint32_t due_ms) {
    bs_entry *entry = bs_queue_add(tree->queue, BS_LOCAL, payload, length, due_ms);
    if (entry)
        entry->to = to;
    return entry != NULL;
}

static bool is_unsent_flood(const bs_entry *entry) {
    return entry->kind == BS_LOCAL && entry->payload[1] & BS_FLOOD && !entry->sendings;
}

static void keep_settling(bs_tree *tree) {
    tree->is_settling = true;
    tree->settled_ms = tree->clock->now_ms + SETTLING * tree->mac->spread_ms;
}

static void take_flood(bs_tree *tree, uint8_t number) {
    tree->flood = number;
    tree->is_recent = true;
    tree->forgotten_ms = tree->clock->now_ms + tree->cycle_ms + ECHOING * tree->mac->spread_ms;
    bs_links_age(tree->links);
    /* Any flood does a beacon's work. */
    BS_EACH_ENTRY(entry, tree->queue)
        if (is_unsent_flood(entry) && entry->length == BS_ROUTE_BYTES(0))
            entry->kind = BS_FREE;
}

static uint32_t time_to_pass_on(const bs_tree *tree, const bs_link *sender) {
    uint32_t penalty = sender ? 2u * (sender->cost - BS_PERFECT_COST) / BS_PERFECT_COST : LONGEST_PENALTY;
    uint32_t spread_ms = tree->mac->spread_ms;
    return bs_within(tree->clock, spread_ms) +
           spread_ms * (penalty < LONGEST_PENALTY ? penalty : LONGEST_PENALTY);
}

bool bs_tree_hear_flood(bs_tree *tree, bs_link *sender, const uint8_t *payload, size_t length) {
    uint8_t depth = payload[0], number = payload[1] % FLOOD_NUMBERS;
    unsigned ahead = (uint8_t)(number - tree->flood) % FLOOD_NUMBERS;
    keep_settling(tree);
    if (tree->is_root || depth >= BS_MAX_HOPS)
        return false;
    /* After a quiet spell any number is new, for the gateway may have restarted. */
    bool is_new = !tree->is_recent || (ahead && ahead < FLOOD_NUMBERS / 2);
    uint32_t due_ms = time_to_pass_on(tree, sender);
    if (is_new) {
        take_flood(tree, number);
        send_local(tree, BS_BROADCAST, payload, length, due_ms);
    }
    if (!sender || number != tree->flood)
        return is_new;
    sender->depth = depth;
    sender->floods_missed = 0;
    BS_EACH_ENTRY(entry, tree->queue)
        if (is_unsent_flood(entry) && entry->payload[1] == payload[1] && bs_is_before(due_ms, entry->due_ms))
            entry->due_ms = due_ms;
    return is_new;
}

void bs_tree_hear_local(bs_tree *tree, bs_link *sender, const bs_heard *frame) {
    static const uint8_t OFFER[OFFER_BYTES] = {0, BS_OFFER, 0};
    const uint8_t *payload = frame->payload;
    if (frame->length < BS_ROUTE_BYTES(0) || payload[0] || !sender)
        return;
    if (payload[1] == BS_CALL) {
        sender->depth = BS_NO_DEPTH;
        /* The caller's own broadcast must be over first. */
        uint32_t due_ms = bs_within(tree->clock, tree->mac->spread_ms) + tree->mac->spread_ms / 4;
        if (has_way_up(tree) && bs_queue_is_roomy(tree->queue))
            send_local(tree, frame->from, OFFER, sizeof OFFER, due_ms);
    } else if (payload[1] == BS_OFFER && frame->length >= OFFER_BYTES && payload[2] < BS_MAX_HOPS) {
        sender->depth = payload[2];
        keep_settling(tree);
        choose_depth(tree);
    }
}

bool bs_tree_flood(bs_tree *tree, uint8_t *payload, size_t length) {
    if (!bs_queue_is_roomy(tree->queue))
        return false;
    take_flood(tree, (uint8_t)((tree->flood + 1) % FLOOD_NUMBERS));
    keep_settling(tree);
    payload[1] = BS_FLOOD | tree->flood;
    return send_local(tree, BS_BROADCAST, payload, length, tree->clock->now_ms);
}

bool bs_tree_stamp(bs_tree *tree, uint8_t *payload) {
    if (payload[1] == BS_CALL)
        return !has_way_up(tree);
    if (payload[1] & BS_FLOOD)
        choose_depth(tree);
    payload[payload[1] == BS_OFFER ? 2 : 0] = tree->depth;
    return tree->depth != BS_NO_DEPTH;
}

void bs_tree_poll(bs_tree *tree) {
    static const uint8_t CALL[] = {0, BS_CALL};
    if (tree->is_settling && bs_is_due(tree->clock, tree->settled_ms))
        tree->is_settling = false;
    if (tree->is_recent && bs_is_due(tree->clock, tree->forgotten_ms))
        tree->is_recent = false;
    if (has_way_up(tree)) {
        tree->call_wait_ms = 0;
        return;
    }
    if (!tree->call_wait_ms) {
        put_off_calling(tree, FIRST_CALL_WAIT * tree->mac->spread_ms + 1);
    } else if (bs_is_due(tree->clock, tree->call_ms)) {
        bool can_grow = tree->call_wait_ms / (LONGEST_CALL_WAIT_CYCLES / 4) < tree->cycle_ms &&
                        tree->call_wait_ms < INT32_MAX / 4;
        send_local(tree, BS_BROADCAST, CALL, sizeof CALL, tree->clock->now_ms);
        put_off_calling(tree, can_grow ? 2 * tree->call_wait_ms : tree->call_wait_ms);
    }
    bs_is_due(tree->clock, tree->call_ms);
}

#endif
