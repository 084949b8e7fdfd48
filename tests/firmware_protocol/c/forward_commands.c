#include "driver.h"

#if BS_DETOURS

#include <stdlib.h>
#include <string.h>

#include "bs_forward.h"

static bs_forwarder forwarder;
static uint8_t *store;
/* Commands name one by its number. Payloads and the store are on the heap, so that ASan sees their ends. */
static struct open_visit {
    bs_visit visit;
    uint8_t *payload;
} visits[4];

static void start_forwarder(void) {
    uint32_t cycle_ms = (uint32_t)number();
    uint16_t size = (uint16_t)number();
    free(store);
    bs_forward_init(&forwarder, &node, cycle_ms, store = malloc(size), size);
}

static struct open_visit *reuse_visit(void) {
    struct open_visit *place = &visits[number()];
    free(place->payload);
    return place;
}

static size_t keep_payload(struct open_visit *place) {
    blob given = bytes();
    place->payload = memcpy(malloc(given.length), given.data, given.length);
    return given.length;
}

static void own(void) {
    struct open_visit *place = reuse_visit();
    size_t length = keep_payload(place);
    bs_forward_own(&place->visit, place->payload, length, (uint16_t)number());
}

/* Says whether the frame is one to pass on. If not, the visit is left as over. */
static void heard(void) {
    struct open_visit *place = reuse_visit();
    size_t length = keep_payload(place);
    bs_route_action action = bs_route_read(place->payload, length, node.origin.node);
    place->visit.over = action != BS_ROUTE_FORWARD && action != BS_ROUTE_FALLBACK;
    say_number(!place->visit.over);
    if (!place->visit.over)
        bs_forward_heard(&forwarder, &place->visit, place->payload, length, (uint16_t)number());
}

static void held(void) {
    struct open_visit *place = reuse_visit();
    uint16_t parent = (uint16_t)number();
    place->payload = malloc(BS_PAYLOAD_BYTES);
    place->visit.over =
        !bs_forward_held(&forwarder, &place->visit, place->payload, parent, (uint32_t)number());
    say_number(!place->visit.over);
}

/* The frame to try, if there is one, which then has the outcome given. */
static void try_next(void) {
    bs_visit *visit = &visits[number()].visit;
    uint8_t *frame = scratch(BS_PAYLOAD_BYTES);
    size_t length = bs_forward_next(&forwarder, visit, frame, (uint32_t)number());
    say_bytes(frame, length);
    if (length)
        bs_forward_outcome(&forwarder, visit, number());
}

/* The same in two steps, so that other things can happen while the radio is busy. */
static void next(void) {
    bs_visit *visit = &visits[number()].visit;
    uint8_t *frame = scratch(BS_PAYLOAD_BYTES);
    say_bytes(frame, bs_forward_next(&forwarder, visit, frame, (uint32_t)number()));
}

static void outcome(void) {
    bs_visit *visit = &visits[number()].visit;
    bs_forward_outcome(&forwarder, visit, number());
}

const command FORWARD_COMMANDS[] = {{"forwarder", start_forwarder},
                                    {"own", own},
                                    {"heard", heard},
                                    {"held", held},
                                    {"try", try_next},
                                    {"next", next},
                                    {"outcome", outcome},
                                    {NULL, NULL}};

#else

const command FORWARD_COMMANDS[] = {{NULL, NULL}};

#endif
