#include "bs_health.h"

#if BS_DETOURS

enum { FAILURES_FOR_FAILING = 4, RETRY_PERIOD = 32 };

/* The link's place, or else the one with the fewest strikes. */
static unsigned place_for(const bs_health *health, uint16_t neighbour) {
    unsigned fewest = 0;
    for (unsigned i = 0; i < BS_BAD_LINKS; i++) {
        if (health->neighbours[i] == neighbour)
            return i;
        if (health->strikes[i] < health->strikes[fewest])
            fewest = i;
    }
    return fewest;
}

static unsigned strikes_of(const bs_health *health, uint16_t neighbour) {
    unsigned place = place_for(health, neighbour);
    return health->neighbours[place] == neighbour ? health->strikes[place] : 0;
}

static void set_strikes(bs_health *health, uint16_t neighbour, unsigned strikes) {
    unsigned place = place_for(health, neighbour);
    health->neighbours[place] = neighbour;
    health->strikes[place] = (uint8_t)strikes;
}

void bs_health_count(bs_health *health, uint16_t neighbour, bool acknowledged) {
    unsigned strikes = strikes_of(health, neighbour);
    if (!acknowledged)
        set_strikes(health, neighbour, strikes < FAILURES_FOR_FAILING ? strikes + 1 : FAILURES_FOR_FAILING);
    else if (strikes)
        set_strikes(health, neighbour, 0);
}

bool bs_health_admit(bs_health *health, uint16_t neighbour) {
    unsigned strikes = strikes_of(health, neighbour);
    if (strikes < FAILURES_FOR_FAILING)
        return true;
    if (strikes < FAILURES_FOR_FAILING + RETRY_PERIOD)
        set_strikes(health, neighbour, ++strikes);
    return strikes == FAILURES_FOR_FAILING + RETRY_PERIOD;
}

unsigned bs_health_passed_over(const bs_health *health, uint16_t neighbour) {
    unsigned strikes = strikes_of(health, neighbour);
    return strikes > FAILURES_FOR_FAILING ? strikes - FAILURES_FOR_FAILING : 0;
}

#endif
