#include "bs_links.h"

#include <string.h>

enum { FAILURES_FOR_FAILING = 4, FAILURES_FOR_ALARM = 8 };
/* With this much to spare, fading seldom loses a frame. */
enum { SAFE_MARGIN_DB = 6, COST_A_DB = BS_PERFECT_COST / 2, WORST_COST = 8 * BS_PERFECT_COST };
enum { EFFORT_MESSAGES = 64, EFFORT_PARTS = 64, MOST_ATTEMPTS = 63 };
/* One flood is easily missed, so what it said stands for this many. */
enum { FLOODS_REMEMBERED = 2 };

static uint8_t capped(unsigned cost) {
    return (uint8_t)(cost < WORST_COST ? cost : WORST_COST);
}

static uint8_t guess_cost(int8_t margin_db) {
    unsigned short_db = margin_db < SAFE_MARGIN_DB ? (unsigned)(SAFE_MARGIN_DB - margin_db) : 0;
    return capped(BS_PERFECT_COST + COST_A_DB * short_db);
}

static void blend(bs_link *link, uint8_t cost) {
    link->cost = (uint8_t)((7u * link->cost + cost) / 8);
}

bs_link *bs_links_find(bs_links *table, uint16_t neighbour) {
    for (bs_link *link = table->links; link < table->links + table->count; link++)
        if (link->neighbour == neighbour)
            return link;
    return NULL;
}

static unsigned uselessness(const bs_link *link) {
    return link->floods_unused < FLOODS_REMEMBERED ? 0 : link->cost + BS_PERFECT_COST * link->floods_missed;
}

/* It replaces only a link that is at least as useless as `bar`. */
static bs_link *add(bs_links *table, uint16_t neighbour, uint8_t cost, unsigned bar) {
    bs_link *place = table->links;
    if (table->count < BS_NEIGHBOURS_KEPT) {
        place += table->count++;
    } else {
        for (bs_link *link = place; link < table->links + table->count; link++)
            if (uselessness(link) > uselessness(place))
                place = link;
        if (uselessness(place) < bar)
            return NULL;
    }
    memset(place, 0, sizeof *place);
    place->neighbour = neighbour;
    place->cost = cost;
    place->depth = BS_NO_DEPTH;
    place->alarm_at = FAILURES_FOR_ALARM;
    place->floods_unused = FLOODS_REMEMBERED;
    return place;
}

bs_link *bs_links_hear(bs_links *table, uint16_t neighbour, int8_t margin_db) {
    bs_link *link = bs_links_find(table, neighbour);
    uint8_t cost = guess_cost(margin_db);
    if (!link)
        return add(table, neighbour, cost, cost + COST_A_DB + 1u);
    if (!link->tried)
        blend(link, cost);
    link->floods_missed = 0;
    return link;
}

void bs_link_rate(bs_link *link, bool acknowledged, uint8_t attempts) {
    blend(link, acknowledged ? capped(BS_PERFECT_COST * (attempts ? attempts : 1u)) : WORST_COST);
    link->tried = true;
    if (acknowledged) {
        link->floods_missed = 0;
        link->failures_in_a_row = 0;
        link->alarm_at = FAILURES_FOR_ALARM;
    }
}

static uint32_t averaged(uint32_t mean, unsigned attempts, unsigned count) {
    uint32_t counted = attempts < MOST_ATTEMPTS ? attempts : MOST_ATTEMPTS;
    return (mean * (count - 1) + counted * BS_EFFORT_SCALE * EFFORT_PARTS) / count;
}

void bs_links_count(bs_links *table, uint16_t neighbour, bool acknowledged, uint8_t attempts) {
    bs_link *link = bs_links_find(table, neighbour);
    if (!link)
        link = add(table, neighbour, BS_PERFECT_COST, 0);
    bs_link_rate(link, acknowledged, attempts);
    link->floods_unused = 0;
    link->sent++;
    link->failed += !acknowledged;
    if (!acknowledged && link->failures_in_a_row < INT16_MAX)
        link->failures_in_a_row++;
    bs_efforts *efforts = &link->efforts;
    if (efforts->count < EFFORT_MESSAGES)
        efforts->count++;
    efforts->tx = averaged(efforts->tx, attempts, efforts->count);
    efforts->rx = averaged(efforts->rx, acknowledged, efforts->count);
}

bs_link_counters bs_link_read(const bs_link *link) {
    return (bs_link_counters){link->neighbour, link->sent, link->failed,
                              (uint16_t)(link->efforts.tx / EFFORT_PARTS),
                              (uint16_t)(link->efforts.rx / EFFORT_PARTS)};
}

bool bs_link_is_failing(const bs_link *link) {
    return link->failures_in_a_row >= FAILURES_FOR_FAILING;
}

const bs_link *bs_links_take_alarm(bs_links *table) {
    for (bs_link *link = table->links; link < table->links + table->count; link++)
        if (link->failures_in_a_row >= link->alarm_at) {
            link->alarm_at = (uint16_t)(2 * link->alarm_at);
            return link;
        }
    return NULL;
}

void bs_links_age(bs_links *table) {
    for (bs_link *link = table->links; link < table->links + table->count; link++) {
        if (link->floods_missed < UINT8_MAX)
            link->floods_missed++;
        if (link->floods_missed > FLOODS_REMEMBERED)
            link->depth = BS_NO_DEPTH;
        /* An old rating must not keep a link out of use for ever. */
        if (link->floods_unused < FLOODS_REMEMBERED)
            link->floods_unused++;
        else
            link->tried = false;
    }
}

/* Retries count double, since a link that needs them also loses messages. */
static unsigned rank(const bs_link *link) {
    return BS_PERFECT_COST * link->depth + 2u * link->cost + (bs_link_is_failing(link) ? 0x4000u : 0);
}

const bs_link *bs_links_parent(const bs_links *table, uint8_t depth) {
    const bs_link *best = NULL;
    for (const bs_link *link = table->links; link < table->links + table->count; link++)
        if (link->depth != BS_NO_DEPTH && link->depth <= depth && (!best || rank(link) < rank(best)))
            best = link;
    return best;
}
