#include "air.h"

#include <stdlib.h>
#include <string.h>

enum { ATTEMPTS = 4, MAX_WAITING = 1024 };

/*     2 - 4 - 6
 *   / |   |   |
 *  1  |   |   |
 *   \ |   |   |
 *     3 - 5 - 7
 */
static struct link {
    uint16_t a, b;
    int percent_heard;
} links[] = {{1, 2, 95}, {1, 3, 90}, {2, 3, 95}, {2, 4, 90}, {3, 5, 95},
             {4, 5, 85}, {4, 6, 95}, {5, 7, 90}, {6, 7, 85}};
#define LINKS_END (links + sizeof links / sizeof *links)

static bool is_cut[sizeof links / sizeof *links];
static air_frame waiting[MAX_WAITING];
static unsigned first_waiting, waiting_count;

static struct link *find_link(uint16_t a, uint16_t b) {
    for (struct link *link = links; link < LINKS_END; link++)
        if ((link->a == a && link->b == b) || (link->a == b && link->b == a))
            return link;
    return NULL;
}

static bool is_heard(const struct link *link) {
    return link && !is_cut[link - links] && rand() % 100 < link->percent_heard;
}

static void deliver(uint16_t from, uint16_t to, const uint8_t *payload, size_t length) {
    if (waiting_count == MAX_WAITING)
        return;
    air_frame *frame = &waiting[(first_waiting + waiting_count++) % MAX_WAITING];
    frame->from = from;
    frame->to = to;
    frame->length = length;
    memcpy(frame->payload, payload, length);
}

air_result air_send(uint16_t from, uint16_t to, const uint8_t *payload, size_t length) {
    const struct link *link = find_link(from, to);
    air_result result = {false, 0, 0};
    while (!result.acknowledged && result.attempts < ATTEMPTS) {
        result.attempts++;
        if (is_heard(link)) {
            result.copies_heard++;
            result.acknowledged = is_heard(link);
        }
    }
    if (result.copies_heard)
        deliver(from, to, payload, length);
    if (!result.acknowledged)
        result.copies_heard = 0;
    return result;
}

void air_broadcast(uint16_t from, const uint8_t *payload, size_t length) {
    for (const struct link *link = links; link < LINKS_END; link++)
        for (unsigned attempt = 0; attempt < ATTEMPTS && (link->a == from || link->b == from); attempt++)
            if (is_heard(link)) {
                deliver(from, link->a == from ? link->b : link->a, payload, length);
                break;
            }
}

bool air_take(air_frame *frame) {
    if (!waiting_count)
        return false;
    *frame = waiting[first_waiting];
    first_waiting = (first_waiting + 1) % MAX_WAITING;
    waiting_count--;
    return true;
}

bool air_set_cut(uint16_t a, uint16_t b, bool cut) {
    struct link *link = find_link(a, b);
    if (link)
        is_cut[link - links] = cut;
    return link != NULL;
}
