#include "bs_health.h"

#if BS_DETOURS

enum { FAILURES_FOR_FAILING = 4, RETRY_PERIOD = 32 };

static bs_bad_link *find(bs_health *health, uint16_t neighbour) {
    for (bs_bad_link *link = health->links; link < health->links + BS_BAD_LINKS; link++)
        if (link->failures_in_a_row && link->neighbour == neighbour)
            return link;
    return NULL;
}

static bs_bad_link *add(bs_health *health, uint16_t neighbour) {
    bs_bad_link *best = health->links;
    for (bs_bad_link *link = health->links; link < health->links + BS_BAD_LINKS; link++)
        if (link->failures_in_a_row < best->failures_in_a_row)
            best = link;
    best->neighbour = neighbour;
    best->failures_in_a_row = 0;
    return best;
}

void bs_health_count(bs_health *health, uint16_t neighbour, bool acknowledged) {
    bs_bad_link *link = find(health, neighbour);
    if (acknowledged) {
        if (link)
            link->failures_in_a_row = 0;
        return;
    }
    if (!link)
        link = add(health, neighbour);
    if (link->failures_in_a_row < FAILURES_FOR_FAILING)
        link->failures_in_a_row++;
    link->passed_over = 0;
}

bool bs_health_admit(bs_health *health, uint16_t neighbour) {
    bs_bad_link *link = find(health, neighbour);
    if (!link || link->failures_in_a_row < FAILURES_FOR_FAILING)
        return true;
    if (link->passed_over < RETRY_PERIOD)
        link->passed_over++;
    return link->passed_over == RETRY_PERIOD;
}

unsigned bs_health_passed_over(bs_health *health, uint16_t neighbour) {
    const bs_bad_link *link = find(health, neighbour);
    return link ? link->passed_over : 0;
}

#endif
