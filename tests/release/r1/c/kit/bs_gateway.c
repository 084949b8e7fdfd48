#include "bs_gateway.h"

#include <string.h>

enum { HELLO_REQUEST = 0x01, HELLO, ACK, PING, PONG, FIRST_SEQUENCED = 0x80, UPLINK, DOWNLINK };
enum { VERSION = 1, NO_SESSION = 0, RESEND_MS = 500, SILENCE_MS = 10000, UPLINK_WINDOW = 64 };

#define HELLO_BYTES (44 + 8 * BS_MAX_PROFILES)
#define UPLINK_BYTES (12 + BS_PAYLOAD_BYTES)
#define LONGEST_SENT (HELLO_BYTES > UPLINK_BYTES ? HELLO_BYTES : UPLINK_BYTES)

/* After its type and number every message is fixed fields, then perhaps a list, then perhaps a packet. */
static const struct shape {
    uint8_t type, fixed_bytes, row_bytes;
    bool has_packet;
} SHAPES[] = {
    {HELLO_REQUEST, 6, 0, false}, {HELLO, 42, 8, false}, {ACK, 5, 0, false},     {PING, 4, 0, false},
    {PONG, 14, 0, false},         {UPLINK, 8, 2, true},  {DOWNLINK, 0, 3, true},
};

/* A clock of 64 bits spares all the rest from thinking about day 49. */
static void read_clock(bs_gateway *gateway) {
    uint32_t clock_ms = gateway->port->milliseconds(gateway->board);
    gateway->now_ms += (uint32_t)(clock_ms - gateway->last_clock_ms);
    gateway->last_clock_ms = clock_ms;
}

static bs_uplink *uplink_at(const bs_gateway *gateway, uint16_t offset) {
    return &gateway->queue[((uint32_t)gateway->oldest + offset) % gateway->capacity];
}

/* Sending */

static bool send_message(bs_gateway *gateway, uint8_t *message, const uint8_t *end) {
    uint8_t frame[BS_FRAME_BYTES(LONGEST_SENT)];
    size_t length = bs_write_frame(frame, message, (size_t)(end - message));
    return gateway->port->serial(gateway->board, frame, length);
}

static bool send_hello(bs_gateway *gateway) {
    const bs_hello *hello = gateway->hello;
    uint8_t message[HELLO_BYTES + BS_CRC_BYTES] = {HELLO};
    uint8_t *at = bs_put32(message + 1, gateway->nonce);
    uint8_t profiles = hello->profile_count < BS_MAX_PROFILES ? hello->profile_count : BS_MAX_PROFILES;
    *at++ = VERSION;
    *at++ = VERSION;
    at = bs_put32(at, (uint32_t)hello->gateway_id);
    at = bs_put32(at, (uint32_t)(hello->gateway_id >> 32));
    at = bs_put32(at, hello->network_id);
    at = bs_put32(at, hello->boot_id);
    *at++ = hello->reset_reason;
    at = bs_put16(at, hello->address);
    at = bs_put32(at, hello->cycle_ms);
    at = bs_put32(at, gateway->port->cycle(gateway->board));
    *at++ = BS_MAX_PATHS;
    *at++ = BS_MAX_HOPS;
    at = bs_put16(at, BS_RADIO_FRAME_BYTES);
    at = bs_put16(at, BS_MESSAGE_BYTES);
    at = bs_put16(at, gateway->capacity);
    *at++ = hello->downlink_window;
    *at++ = profiles;
    for (unsigned i = 0; i < profiles; i++)
        at = bs_put32(bs_put32(at, hello->profiles[i].tx_nc), hello->profiles[i].rx_nc);
    return send_message(gateway, message, at);
}

static bool send_pong(bs_gateway *gateway) {
    uint8_t message[15 + BS_CRC_BYTES] = {PONG};
    uint8_t *at = bs_put32(message + 1, gateway->nonce);
    at = bs_put32(at, gateway->port->cycle(gateway->board));
    at = bs_put32(at, gateway->dropped);
    return send_message(gateway, message, bs_put16(at, gateway->queued));
}

static bool send_ack(bs_gateway *gateway) {
    uint8_t message[6 + BS_CRC_BYTES] = {ACK};
    uint8_t *at = bs_put16(bs_put16(message + 1, gateway->expected_downlink), gateway->expected_downlink);
    *at++ = gateway->gap;
    return send_message(gateway, message, at);
}

static bool send_uplink(bs_gateway *gateway, uint16_t offset) {
    const bs_uplink *uplink = uplink_at(gateway, offset);
    uint64_t age_ms = gateway->now_ms - uplink->arrived_ms;
    uint8_t message[UPLINK_BYTES + BS_CRC_BYTES] = {UPLINK};
    uint8_t *at = bs_put16(message + 1, (uint16_t)(gateway->oldest_number + offset));
    at = bs_put32(at, uplink->cycle);
    at = bs_put32(at, age_ms < UINT32_MAX ? (uint32_t)age_ms : UINT32_MAX);
    memcpy(at, uplink->relays_and_packet, uplink->length);
    return send_message(gateway, message, at + uplink->length);
}

/* False while one still waits for the port. Nothing may overtake the hello that opens a session. */
static bool send_replies(bs_gateway *gateway) {
    if (gateway->hello_due && !send_hello(gateway))
        return false;
    gateway->hello_due = false;
    if (gateway->pong_due && !send_pong(gateway))
        return false;
    gateway->pong_due = false;
    return true;
}

void bs_gateway_poll(bs_gateway *gateway) {
    read_clock(gateway);
    if (!send_replies(gateway) || (gateway->ack_due && !send_ack(gateway)))
        return;
    gateway->ack_due = gateway->gap = false;
    if (gateway->nonce == NO_SESSION || gateway->now_ms - gateway->heard_ms > SILENCE_MS)
        return;
    if (gateway->now_ms >= gateway->resend_ms)
        gateway->next = gateway->received;
    while (gateway->next < gateway->queued && gateway->next - gateway->received < UPLINK_WINDOW &&
           send_uplink(gateway, gateway->next)) {
        if (gateway->next++ == gateway->received)
            gateway->resend_ms = gateway->now_ms + RESEND_MS;
        if (gateway->next > gateway->ever_sent)
            gateway->ever_sent = gateway->next;
    }
}

bool bs_gateway_queue(bs_gateway *gateway, const uint8_t *relays, uint8_t relay_count, const uint8_t *packet,
                      size_t length) {
    if (gateway->queued == gateway->capacity || length > BS_PACKET_ROOM(0) ||
        length + 2u * relay_count > BS_PACKET_ROOM(0)) {
        gateway->dropped++;
        return false;
    }
    bs_uplink *uplink = uplink_at(gateway, gateway->queued++);
    uint8_t *at = uplink->relays_and_packet;
    read_clock(gateway);
    uplink->arrived_ms = gateway->now_ms;
    uplink->cycle = gateway->port->cycle(gateway->board);
    *at++ = relay_count;
    for (unsigned i = 0; i < relay_count; i++)
        at = bs_put16(at, bs_get16(relays + 3 * i));
    at = bs_put16(at, (uint16_t)length);
    memcpy(at, packet, length);
    uplink->length = (uint16_t)(at + length - uplink->relays_and_packet);
    return true;
}

/* Receiving */

/* Whether the fields are all there. Counts whatever is unusual about them. */
static bool is_understood(bs_tally *tally, uint8_t type, const uint8_t *fields, size_t length) {
    const struct shape *shape = SHAPES;
    while (shape->type != type)
        if (++shape == SHAPES + sizeof SHAPES / sizeof *SHAPES) {
            tally->unknown_types++;
            return false;
        }
    uint32_t known = shape->fixed_bytes;
    if (shape->row_bytes)
        known += 1 + (known < length ? (uint32_t)fields[known] * shape->row_bytes : 0);
    if (shape->has_packet)
        known += 2 + (known + 2 <= length ? (uint32_t)bs_get16(fields + known) : 0);
    tally->malformed += known > length;
    tally->appended_fields += known < length;
    return known <= length;
}

static void on_hello_request(bs_gateway *gateway, uint32_t nonce) {
    /* The same nonce again means that our hello was lost, or the request doubled: the numbering stands. */
    if (nonce != gateway->nonce) {
        gateway->nonce = nonce;
        gateway->oldest_number = gateway->received = gateway->next = gateway->ever_sent = 0;
        gateway->expected_downlink = 0;
        gateway->pong_due = gateway->ack_due = gateway->gap = gateway->rewound = false;
    }
    gateway->hello_due = true;
}

static void on_ack(bs_gateway *gateway, const uint8_t *fields) {
    uint16_t progress = (uint16_t)(bs_get16(fields) - gateway->oldest_number - gateway->received);
    uint16_t released = (uint16_t)(bs_get16(fields + 2) - gateway->oldest_number);
    if (progress > gateway->ever_sent - gateway->received)
        return;
    if (progress) {
        gateway->received += progress;
        gateway->resend_ms = gateway->now_ms + RESEND_MS;
        gateway->rewound = false;
        if (gateway->next < gateway->received)
            gateway->next = gateway->received;
    }
    /* Every frame that follows a lost one reports the same gap, and one rewind answers them all. */
    if (fields[4] & 1 && !gateway->rewound) {
        gateway->next = gateway->received;
        gateway->rewound = true;
    }
    if (!released || released > INT16_MAX || !gateway->received)
        return;
    if (released > gateway->received)
        released = gateway->received;
    gateway->oldest = (uint16_t)(uplink_at(gateway, released) - gateway->queue);
    gateway->oldest_number += released;
    gateway->queued -= released;
    gateway->received -= released;
    gateway->next -= released;
    gateway->ever_sent -= released;
}

static bool put_on_air(bs_gateway *gateway, const uint8_t *fields) {
    const uint8_t *after_hops = fields + 1 + 3 * fields[0];
    bs_downlink downlink = {fields[0], fields + 1, after_hops + 2, bs_get16(after_hops)};
    return gateway->port->radio(gateway->board, &downlink);
}

/* `downlink` is NULL for a message that we cannot use. It is acknowledged, or it would come for ever. */
static void on_sequenced(bs_gateway *gateway, uint16_t number, const uint8_t *downlink) {
    uint16_t ahead = (uint16_t)(number - gateway->expected_downlink);
    gateway->ack_due = true;
    if (ahead > INT16_MAX) {
        gateway->tally.duplicates++;
    } else if (ahead) {
        gateway->gap = true;
    } else if (!downlink || put_on_air(gateway, downlink)) {
        gateway->expected_downlink++;
        gateway->gap = false;
    }
}

static void on_message(bs_gateway *gateway, const uint8_t *message, size_t length) {
    uint8_t type = message[0];
    size_t head = type >= FIRST_SEQUENCED ? 3 : 1;
    const uint8_t *fields = message + head;
    gateway->tally.frames++;
    gateway->heard_ms = gateway->now_ms;
    if (length < head) {
        gateway->tally.malformed++;
        return;
    }
    bool understood = is_understood(&gateway->tally, type, fields, length - head);
    if (understood && type == HELLO_REQUEST)
        on_hello_request(gateway, bs_get32(fields));
    else if (gateway->nonce == NO_SESSION)
        gateway->hello_due |= understood && type == PING;
    else if (type >= FIRST_SEQUENCED)
        on_sequenced(gateway, bs_get16(message + 1), understood && type == DOWNLINK ? fields : NULL);
    else if (understood && type == ACK)
        on_ack(gateway, fields);
    else if (understood && type == PING)
        gateway->pong_due = true;
    send_replies(gateway);
}

void bs_gateway_receive(bs_gateway *gateway, const uint8_t *data, size_t length) {
    read_clock(gateway);
    while (length--) {
        int result = bs_read_frame(&gateway->reader, *data++);
        if (result == BS_FRAME_DAMAGED)
            gateway->tally.damaged++;
        else if (result != BS_FRAME_INCOMPLETE)
            on_message(gateway, gateway->reader.message, (size_t)result);
    }
}

void bs_gateway_init(bs_gateway *gateway, const bs_gateway_port *port, void *board, const bs_hello *hello,
                     bs_uplink *queue, uint16_t capacity) {
    memset(gateway, 0, sizeof *gateway);
    gateway->port = port;
    gateway->board = board;
    gateway->hello = hello;
    gateway->queue = queue;
    gateway->capacity = capacity;
    gateway->hello_due = true;
    send_replies(gateway);
}
