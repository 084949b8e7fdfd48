/* One attempt is knock, ready, data, acknowledgement. A broadcast is its data and a notice in turn, for a
 * whole period, so that every neighbour wakes during it. */
#include "bs_codec.h"
#include "bs_config.h"

#if BS_DETOURS

#include <string.h>

#include "bs_lpl.h"

/* 802.15.4's frame control for a data frame and a command frame, with short addresses and one PAN id. */
#define DATA_FRAME 0x8841u
#define SHORT_FRAME 0x8843u
enum { HEADER_BYTES = 9, SHORT_BYTES = HEADER_BYTES + 3 };
/* A short frame's first byte: this mark, then two bits each of sequel, habit and kind. */
enum { MARK = 0xC0, KNOCK = 0, READY, ACKNOWLEDGEMENT, NOTICE, WAKE_UNIT_US = 16 };
enum { IDLE, WAITING, SENSING, KNOCKING, AWAITING_ACK, NOTICE_NEXT, DATA_NEXT };

enum {
    TURNAROUND_US = 192,
    BYTE_US = 32,
    /* From the call to the last bit. The radio adds 6 bytes before a frame and 2 after it. */
    SHORT_US = TURNAROUND_US + (SHORT_BYTES + 8) * BYTE_US,
    LONGEST_US = TURNAROUND_US + (BS_RADIO_FRAME_BYTES + 6) * BYTE_US,
    /* By then the receiver has seen the start of a reply, if one is coming. */
    REPLY_US = 460,
    JITTER_US = 128,
    /* Long enough to start the receiver and see the start of one knock in a train. */
    CHECK_US = TURNAROUND_US + SHORT_US + REPLY_US + JITTER_US + 5 * BYTE_US,
    BACK_OFF_US = 2048
};
enum { MOST_ATTEMPTS = 6, MOST_DEFERRALS = 10, BEACON_CYCLES = 60, SPREAD_MS = 8000 };
/* Neighbours knock when this node used to wake. While it stays awake they are answered, and learn better. */
#define AWAKE_AFTER_BOOT_US UINT32_C(150000000)
/* How long a receiver stays awake, by the sequel. */
static const uint32_t STAY_US[] = {0, 8000, 200000, 0};

static void read_clock(bs_lpl *lpl) {
    uint32_t clock_us = lpl->port->microseconds(lpl->port->board);
    lpl->now_us += (uint32_t)(clock_us - lpl->last_clock_us);
    lpl->last_clock_us = clock_us;
}

/* `limit` is a power of two. */
static uint32_t random_below(const bs_lpl *lpl, uint32_t limit) {
    return lpl->port->random(lpl->port->board) & (limit - 1);
}

static uint32_t until_waking(const bs_lpl *lpl, uint64_t from_us, uint32_t period_us) {
    return (lpl->phase_us - (uint32_t)from_us) & (period_us - 1);
}

static void stay_awake(bs_lpl *lpl, uint32_t for_us) {
    if (lpl->awake_until_us < lpl->now_us + for_us)
        lpl->awake_until_us = lpl->now_us + for_us;
}

static bool is_busy(const bs_lpl *lpl) {
    return lpl->listening && lpl->port->is_busy(lpl->port->board);
}

/* Frames */

static void transmit(bs_lpl *lpl, uint16_t control, uint8_t sequence, bs_hop to, size_t length) {
    uint8_t *at = bs_put16(lpl->frame, control);
    *at++ = sequence;
    bs_put16(bs_put16(bs_put16(at, lpl->port->pan), to.node), lpl->port->address);
    lpl->transmitting = lpl->listening = true;
    lpl->port->transmit(lpl->port->board, lpl->frame, length, to.profile);
}

static void send_short(bs_lpl *lpl, unsigned kind, uint8_t sequence, bs_hop to) {
    bs_habit habit = lpl->port->always_on ? BS_NEVER_SLEEPS
                     : lpl->relaying      ? BS_WAKES_AS_RELAY
                                          : BS_WAKES_AS_LEAF;
    uint32_t wakes_in_us = until_waking(lpl, lpl->now_us + SHORT_US, BS_PERIOD_US);
    lpl->frame[HEADER_BYTES] = (uint8_t)(MARK | (kind == KNOCK ? lpl->sequel << 4 : 0) | habit << 2 | kind);
    bs_put16(lpl->frame + HEADER_BYTES + 1, (uint16_t)(wakes_in_us / WAKE_UNIT_US));
    transmit(lpl, SHORT_FRAME, sequence, to, SHORT_BYTES);
}

static void send_data(bs_lpl *lpl) {
    memcpy(lpl->frame + HEADER_BYTES, lpl->payload, lpl->length);
    transmit(lpl, DATA_FRAME, lpl->sequence, lpl->to, HEADER_BYTES + lpl->length);
}

/* Sending */

static void finish(bs_lpl *lpl, bs_send_status status) {
    lpl->state = IDLE;
    bs_mesh_sent(lpl->mesh, status, lpl->attempts);
}

static bs_window next_window(bs_lpl *lpl) {
    const bs_waker *waker = bs_wakers_find(&lpl->wakers, lpl->to.node);
    unsigned setbacks = (unsigned)lpl->attempts + lpl->deferrals;
    uint64_t soon_us = lpl->now_us + CHECK_US + (setbacks ? random_below(lpl, BACK_OFF_US) : 0);
    if (lpl->to.node == BS_BROADCAST) {
        soon_us += setbacks ? random_below(lpl, 2 * BS_PERIOD_US) : 0;
        return (bs_window){soon_us, soon_us + BS_PERIOD_US + CHECK_US};
    }
    if (lpl->staying == lpl->to.node && soon_us + SHORT_US < lpl->stays_until_us && lpl->deferrals < 3)
        return (bs_window){soon_us, soon_us};
    /* The waits grow until they outlast a broadcast, which may be drowning the receiver unheard. */
    if (setbacks)
        soon_us += random_below(lpl, (uint32_t)BACK_OFF_US << (setbacks < 5 ? 2 * setbacks : 9));
    if (waker && waker->habit == BS_NEVER_SLEEPS)
        return (bs_window){soon_us, soon_us};
    /* A relay that does not answer may have ceased to be one. */
    bool is_relay = waker && waker->habit == BS_WAKES_AS_RELAY && lpl->attempts < 2;
    bs_window window = bs_waker_window(waker, is_relay ? BS_RELAY_PERIOD_US : BS_PERIOD_US, soon_us);
    window.until_us += CHECK_US;
    return window;
}

static void plan_attempt(bs_lpl *lpl) {
    bs_window window = next_window(lpl);
    lpl->state = WAITING;
    lpl->step_us = window.from_us - CHECK_US;
    lpl->knock_until_us = window.until_us;
}

static void defer(bs_lpl *lpl) {
    if (++lpl->deferrals > MOST_DEFERRALS)
        finish(lpl, BS_CHANNEL_BUSY);
    else
        plan_attempt(lpl);
}

/* Knocking for a neighbour that has long been silent is dear, so it is limited too. */
static void fail_attempt(bs_lpl *lpl) {
    if (++lpl->attempts >= MOST_ATTEMPTS || lpl->knocked_us > 2 * BS_PERIOD_US)
        finish(lpl, BS_UNANSWERED);
    else
        plan_attempt(lpl);
}

static void knock(bs_lpl *lpl) {
    lpl->state = KNOCKING;
    lpl->knocked_us += SHORT_US + REPLY_US;
    send_short(lpl, KNOCK, lpl->sequence, lpl->to);
}

static void broadcast(bs_lpl *lpl) {
    if (lpl->now_us > lpl->knock_until_us) {
        lpl->attempts = 1;
        finish(lpl, BS_ACKNOWLEDGED);
    } else if (lpl->state == DATA_NEXT) {
        lpl->state = NOTICE_NEXT;
        send_data(lpl);
    } else {
        lpl->state = DATA_NEXT;
        send_short(lpl, NOTICE, lpl->sequence, lpl->to);
    }
}

static bool awaits_reply(const bs_lpl *lpl) {
    return lpl->state == KNOCKING || lpl->state == AWAITING_ACK;
}

static void step(bs_lpl *lpl) {
    if (lpl->state == WAITING) {
        lpl->state = SENSING;
        lpl->step_us = lpl->now_us + CHECK_US;
    } else if (lpl->state == SENSING && (is_busy(lpl) || lpl->now_us < lpl->engaged_until_us)) {
        defer(lpl);
    } else if (lpl->to.node == BS_BROADCAST) {
        broadcast(lpl);
    } else if (lpl->state == SENSING) {
        knock(lpl);
    } else if (is_busy(lpl) && lpl->now_us < lpl->knock_until_us + 2 * LONGEST_US) {
        lpl->step_us = lpl->now_us + REPLY_US;
    } else if (lpl->state == KNOCKING && lpl->now_us + TURNAROUND_US < lpl->knock_until_us) {
        knock(lpl);
    } else {
        fail_attempt(lpl);
    }
}

static void start_sending(void *radio, bs_hop to, const uint8_t *payload, size_t length, bs_sequel sequel) {
    bs_lpl *lpl = radio;
    read_clock(lpl);
    lpl->to = to;
    lpl->payload = payload;
    lpl->length = length;
    lpl->sequel = sequel;
    lpl->sequence++;
    lpl->attempts = lpl->deferrals = 0;
    lpl->knocked_us = 0;
    plan_attempt(lpl);
}

void bs_lpl_transmitted(bs_lpl *lpl) {
    read_clock(lpl);
    lpl->transmitting = false;
    if (awaits_reply(lpl))
        lpl->step_us = lpl->now_us + REPLY_US + random_below(lpl, JITTER_US);
}

/* Receiving */

static void hear_reply(bs_lpl *lpl, unsigned kind) {
    lpl->staying = lpl->to.node;
    lpl->stays_until_us = lpl->now_us + STAY_US[lpl->sequel];
    if (kind == READY && lpl->state == KNOCKING) {
        lpl->state = AWAITING_ACK;
        lpl->knock_until_us = lpl->now_us;
        send_data(lpl);
    } else if (kind == ACKNOWLEDGEMENT && lpl->state == AWAITING_ACK) {
        lpl->attempts++;
        finish(lpl, BS_ACKNOWLEDGED);
    }
}

static void reply(bs_lpl *lpl, unsigned kind, const bs_heard *frame) {
    uint32_t exchange_us = SHORT_US + (kind == READY ? REPLY_US : 0);
    lpl->engaged_until_us = lpl->now_us + exchange_us;
    stay_awake(lpl, exchange_us + STAY_US[lpl->their_sequel]);
    send_short(lpl, kind, frame->sequence, (bs_hop){frame->from, BS_ANY_PROFILE});
}

void bs_lpl_received(bs_lpl *lpl, const uint8_t *bytes, size_t length, int8_t margin_db) {
    if (lpl->transmitting || length < HEADER_BYTES || bs_get16(bytes + 3) != lpl->port->pan)
        return;
    const bs_heard frame = {bs_get16(bytes + 7), bytes[2], margin_db, bytes + HEADER_BYTES,
                            length - HEADER_BYTES};
    bool is_short =
        bs_get16(bytes) == SHORT_FRAME && length >= SHORT_BYTES && (frame.payload[0] & MARK) == MARK;
    bool is_data = bs_get16(bytes) == DATA_FRAME, is_mine = bs_get16(bytes + 5) == lpl->port->address;
    unsigned kind = is_short ? frame.payload[0] & 3 : 0;
    bs_waker *waker = bs_wakers_find(&lpl->wakers, frame.from);
    read_clock(lpl);
    if (is_short)
        waker = bs_wakers_note(&lpl->wakers, frame.from, (bs_habit)(frame.payload[0] >> 2 & 3),
                               lpl->now_us + (uint32_t)WAKE_UNIT_US * bs_get16(frame.payload + 1));
    if (is_short && is_mine && kind != KNOCK && awaits_reply(lpl) && frame.from == lpl->to.node &&
        frame.sequence == lpl->sequence) {
        hear_reply(lpl, kind);
        return;
    }
    /* Others are talking. */
    if (lpl->state == SENSING || lpl->state == KNOCKING)
        defer(lpl);
    if (lpl->state > WAITING)
        return;
    if (is_mine && is_short && kind == KNOCK) {
        lpl->their_sequel = (bs_sequel)(frame.payload[0] >> 4 & 3);
        reply(lpl, READY, &frame);
    } else if (is_mine && is_data) {
        reply(lpl, ACKNOWLEDGEMENT, &frame);
        bs_mesh_heard(lpl->mesh, &frame);
    } else if (bs_get16(bytes + 5) == BS_BROADCAST) {
        /* Stay for the other half: the data, or the notice that tells when its sender wakes. */
        if (!waker || waker->last_broadcast != frame.sequence)
            stay_awake(lpl, CHECK_US);
        if (is_data && waker)
            waker->last_broadcast = frame.sequence;
        if (is_data)
            bs_mesh_heard(lpl->mesh, &frame);
    }
}

/* Sleeping */

static uint32_t sooner(const bs_lpl *lpl, uint32_t sleep_us, uint64_t at_us) {
    return at_us > lpl->now_us && at_us - lpl->now_us < sleep_us ? (uint32_t)(at_us - lpl->now_us) : sleep_us;
}

uint32_t bs_lpl_poll(bs_lpl *lpl) {
    read_clock(lpl);
    while (!lpl->transmitting && lpl->state != IDLE && lpl->now_us >= lpl->step_us)
        step(lpl);
    if (lpl->transmitting)
        return BS_PERIOD_US;
    if (lpl->now_us >= lpl->check_us) {
        stay_awake(lpl, CHECK_US);
        uint32_t period_us = lpl->relaying ? BS_RELAY_PERIOD_US : BS_PERIOD_US;
        lpl->check_us = lpl->now_us + 1 + until_waking(lpl, lpl->now_us + 1, period_us);
    }
    uint32_t sleep_us = sooner(lpl, BS_PERIOD_US, lpl->check_us);
    if (lpl->state != IDLE)
        sleep_us = sooner(lpl, sleep_us, lpl->step_us);
    bool listen = lpl->port->always_on || lpl->state > WAITING || lpl->now_us < lpl->awake_until_us;
    /* A frame that has begun is heard out, but noise does not keep the node awake. */
    if (!listen && lpl->now_us < lpl->awake_until_us + LONGEST_US && is_busy(lpl))
        return sooner(lpl, sleep_us, lpl->now_us + REPLY_US);
    if (listen != lpl->listening)
        lpl->port->listen(lpl->port->board, lpl->listening = listen);
    return sooner(lpl, sleep_us, lpl->awake_until_us);
}

static void set_relaying(void *radio, bool relaying) {
    bs_lpl *lpl = radio;
    lpl->relaying = relaying;
    if (relaying)
        lpl->check_us = lpl->now_us + until_waking(lpl, lpl->now_us, BS_RELAY_PERIOD_US);
}

const bs_mac bs_lpl_mac = {start_sending, set_relaying, SPREAD_MS, 1, BEACON_CYCLES, 0};

void bs_lpl_init(bs_lpl *lpl, const bs_lpl_port *port, bs_mesh *mesh) {
    memset(lpl, 0, sizeof *lpl);
    lpl->port = port;
    lpl->mesh = mesh;
    lpl->last_clock_us = port->microseconds(port->board);
    /* No waking is then at time 0, which marks a free place. */
    lpl->now_us = BS_PERIOD_US;
    lpl->phase_us = random_below(lpl, BS_PERIOD_US);
    lpl->sequence = (uint8_t)random_below(lpl, 256);
    stay_awake(lpl, AWAKE_AFTER_BOOT_US);
    port->listen(port->board, false);
}

bs_costs bs_lpl_costs(uint32_t radio_ua, uint32_t cycle_ms) {
    /* The radio's time for one table, with a node's share of relaying the others', as measured on ns-3. */
    enum { TABLE_MS = 250, LINKS_IN_USE = 2 };
    uint64_t checks_us = (uint64_t)cycle_ms * 1000 * CHECK_US / BS_PERIOD_US;
    /* On average a sender knocks through half of its window, however many messages share the link. */
    uint64_t drift_us = (uint64_t)cycle_ms * LINKS_IN_USE * 2 * BS_DRIFT_PPM / 1000;
    uint64_t listen_us = checks_us + drift_us + BS_PERIOD_US / BEACON_CYCLES;
    return (bs_costs){(uint32_t)(listen_us * radio_ua / 1000000), (uint32_t)(checks_us * radio_ua / 1000000),
                      TABLE_MS * radio_ua / 1000};
}

#endif
