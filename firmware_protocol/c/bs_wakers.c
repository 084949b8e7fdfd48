#include "bs_wakers.h"

/* For the timers' steps and the radios' delays. */
enum { LEAST_GUARD_US = 300 };

#define PLACES (sizeof wakers->places / sizeof *wakers->places)

bs_waker *bs_wakers_find(bs_wakers *wakers, uint16_t address) {
    for (bs_waker *waker = wakers->places; waker < wakers->places + PLACES; waker++)
        if (waker->woke_us && waker->address == address)
            return waker;
    return NULL;
}

bs_waker *bs_wakers_note(bs_wakers *wakers, uint16_t address, bs_habit habit, uint64_t wakes_us) {
    bs_waker *place = bs_wakers_find(wakers, address);
    if (!place) {
        place = wakers->places;
        for (bs_waker *waker = place; waker < wakers->places + PLACES; waker++)
            if (waker->woke_us < place->woke_us)
                place = waker;
    }
    place->address = address;
    place->habit = (uint8_t)habit;
    place->woke_us = wakes_us;
    return place;
}

bs_window bs_waker_window(const bs_waker *waker, uint32_t period_us, uint64_t earliest_us) {
    bs_window whole = {earliest_us, earliest_us + period_us};
    if (!waker)
        return whole;
    /* The two clocks may err in opposite directions. A period is 1.05 s, and one more covers the wait. */
    uint64_t periods = (earliest_us + 2 * BS_PERIOD_US - waker->woke_us) / BS_PERIOD_US;
    uint64_t guard_us = LEAST_GUARD_US + periods * (2 * BS_DRIFT_PPM * 105 / 100 + 1);
    if (2 * guard_us >= period_us)
        return whole;
    uint64_t from_us = earliest_us + ((waker->woke_us - guard_us - earliest_us) & (period_us - 1));
    return (bs_window){from_us, from_us + 2 * guard_us};
}
