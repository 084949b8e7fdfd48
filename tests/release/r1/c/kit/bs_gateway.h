/* The gateway's end of the serial link. It keeps each uplink until the station has stored it, across
 * sessions; when its queue is full it drops the newest and counts them.
 *
 * Call it from one thread. Of its functions, only bs_gateway_queue may be called from the radio callback. */
#ifndef BS_GATEWAY_H
#define BS_GATEWAY_H

#include "bs_frame.h"

#define BS_MAX_PROFILES 8

enum { BS_RESET_UNKNOWN, BS_POWER_ON, BS_RESET_PIN, BS_WATCHDOG, BS_BROWN_OUT, BS_SOFTWARE_RESET };

/* Nanocoulombs that one attempt costs each end. */
typedef struct {
    uint32_t tx_nc, rx_nc;
} bs_profile;

/* The rest of a hello comes from bs_config.h and the size of the queue. */
typedef struct {
    uint64_t gateway_id;
    uint32_t network_id;
    uint32_t boot_id; /* must differ from the last boot's */
    uint8_t reset_reason;
    uint16_t address;
    uint32_t cycle_ms;
    uint8_t downlink_window; /* downlinks that the serial port's receive buffer holds */
    uint8_t profile_count;   /* 1 to BS_MAX_PROFILES */
    bs_profile profiles[BS_MAX_PROFILES];
} bs_hello;

/* `hops` holds three bytes a hop, as on the air. With none, the packet is to be flooded. */
typedef struct {
    uint8_t hop_count;
    const uint8_t *hops, *packet;
    size_t packet_length;
} bs_downlink;

typedef struct {
    /* Takes the whole frame, or none of it and returns false. */
    bool (*serial)(void *board, const uint8_t *frame, size_t length);
    /* False if the radio is busy: the station then sends it again. What can never be sent, such as a downlink
     * too long for a radio frame, must be dropped with true. The bytes are gone after the call. */
    bool (*radio)(void *board, const bs_downlink *downlink);
    /* Both count from any start, and may wrap. */
    uint32_t (*milliseconds)(void *board);
    uint32_t (*cycle)(void *board);
} bs_gateway_port;

/* One place in the queue. A relay takes less room here than a hop does on the air, so any frame fits. */
typedef struct {
    uint64_t arrived_ms;
    uint32_t cycle;
    uint16_t length;
    uint8_t relays_and_packet[BS_PAYLOAD_BYTES + 1];
} bs_uplink;

typedef struct {
    uint32_t frames, damaged, malformed, unknown_types, appended_fields, duplicates;
} bs_tally;

/* Read `tally`, `dropped` and `queued` freely. The rest is private. */
typedef struct {
    bs_tally tally;
    uint32_t dropped;
    uint16_t queued;

    const bs_gateway_port *port;
    void *board;
    const bs_hello *hello;
    uint32_t nonce, last_clock_ms;
    uint64_t now_ms, heard_ms, resend_ms;
    bool hello_due, pong_due, ack_due, gap, rewound;
    uint16_t expected_downlink;

    bs_uplink *queue;
    uint16_t capacity, oldest, oldest_number;
    /* Counted from the oldest uplink. */
    uint16_t received, next, ever_sent;
    bs_frame_reader reader;
} bs_gateway;

/* `port`, `hello` and `queue` must outlive the gateway. */
void bs_gateway_init(bs_gateway *gateway, const bs_gateway_port *port, void *board, const bs_hello *hello,
                     bs_uplink *queue, uint16_t capacity);
/* Bytes from the serial port, cut anywhere. */
void bs_gateway_receive(bs_gateway *gateway, const uint8_t *data, size_t length);
/* A packet for the station. `relays` holds three bytes a relay, as on the air. False if it was dropped. */
bool bs_gateway_queue(bs_gateway *gateway, const uint8_t *relays, uint8_t relay_count, const uint8_t *packet,
                      size_t length);
/* Sends what is due. Call it after the two above, when the port has room again, and every 100 ms or so. */
void bs_gateway_poll(bs_gateway *gateway);

#endif
