#include "bs_codec.h"
#include "bs_config.h"

#if BS_DETOURS

#include <string.h>

#include "bs_queue.h"

static bs_entry *find(bs_queue *queue, bs_entry_kind kind) {
    BS_EACH_ENTRY(entry, queue)
        if (entry->kind == kind)
            return entry;
    return NULL;
}

bs_entry *bs_queue_add(bs_queue *queue, bs_entry_kind kind, const uint8_t *payload, size_t length,
                       uint32_t due_ms) {
    bs_entry *entry = find(queue, BS_FREE);
    if (!entry && !(entry = find(queue, BS_PARKED)))
        return NULL;
    entry->kind = (uint8_t)kind;
    entry->sendings = 0;
    entry->due_ms = due_ms;
    entry->turn = queue->turns++;
    entry->length = (uint16_t)length;
    memcpy(entry->payload, payload, length);
    return entry;
}

bs_entry *bs_queue_next(bs_queue *queue, bs_clock *clock, const bs_entry *except) {
    bs_entry *first = NULL;
    BS_EACH_ENTRY(entry, queue) {
        if (entry->kind == BS_FREE || entry == except || !bs_is_due(clock, entry->due_ms))
            continue;
        if (entry->kind == BS_PARKED)
            entry->kind = BS_FREE;
        else if (!first || bs_is_before(entry->turn, first->turn))
            first = entry;
    }
    return first;
}

bool bs_queue_is_roomy(bs_queue *queue) {
    unsigned used = 0;
    BS_EACH_ENTRY(entry, queue)
        used += entry->kind != BS_FREE && entry->kind != BS_PARKED;
    return 2 * used < BS_QUEUE_FRAMES;
}

void bs_queue_wake(bs_queue *queue, uint16_t neighbour, uint32_t now_ms) {
    BS_EACH_ENTRY(entry, queue)
        if (entry->kind == BS_PARKED && entry->to == neighbour) {
            entry->kind = BS_DOWNWARD;
            entry->due_ms = now_ms;
        }
}

#endif
