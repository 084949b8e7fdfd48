/* Low-power listening: a MAC for a bare 2.4 GHz IEEE 802.15.4 radio, under which relays sleep too.
 *
 * A node wakes twice a second, or once if it relays for nobody, and listens for under 2 ms. A sender knocks
 * with short frames until the receiver says that it is ready, and then sends. Every short frame tells when
 * its sender wakes, so knocking need only cover how far two clocks may have drifted since the last one.
 *
 * Call it from one thread, never from one of its own callbacks, and poll it after each of the other calls. */
#ifndef BS_LPL_H
#define BS_LPL_H

#include "bs_mesh.h"
#include "bs_wakers.h"

/* A frame without its checksum, which is the radio's to add and to check. */
#define BS_LPL_FRAME_BYTES (9 + BS_PAYLOAD_BYTES)

typedef struct {
    uint16_t address, pan;
    bool always_on; /* for the gateway, and any node on mains */
    void *board;
    /* Switches the receiver on or off. It is given 192 µs to start. */
    void (*listen)(void *board, bool on);
    /* Whether a frame is coming in now, or the channel is busy in any other way that the radio can tell. */
    bool (*is_busy)(void *board);
    /* Sends after the usual turnaround of 192 µs, with no back-off and no retry, and then listens again. Call
     * bs_lpl_transmitted when the last bit has gone. The bytes stay as they are until then. */
    void (*transmit)(void *board, const uint8_t *frame, size_t length, uint8_t profile);
    /* Counts from any start, goes on in sleep, and may wrap. Steps of 31 µs are fine enough. */
    uint32_t (*microseconds)(void *board);
    uint32_t (*random)(void *board);
} bs_lpl_port;

/* Private. */
typedef struct {
    const bs_lpl_port *port;
    bs_mesh *mesh;
    bs_wakers wakers;
    uint64_t now_us, check_us, awake_until_us, engaged_until_us;
    uint32_t last_clock_us, phase_us;
    bool relaying, listening, transmitting;
    bs_sequel their_sequel;

    /* The frame being sent. */
    uint8_t state, sequence, attempts, deferrals;
    uint64_t step_us, knock_until_us, stays_until_us;
    uint32_t knocked_us;
    uint16_t staying;
    bs_hop to;
    bs_sequel sequel;
    const uint8_t *payload;
    size_t length;
    uint8_t frame[BS_LPL_FRAME_BYTES];
} bs_lpl;

/* For bs_mesh_port, whose `radio` is then the bs_lpl. */
extern const bs_mac bs_lpl_mac;

/* `port` and `mesh` must outlive it. Call it before bs_sensor_init or bs_base_init. */
void bs_lpl_init(bs_lpl *lpl, const bs_lpl_port *port, bs_mesh *mesh);
/* At the end of any frame whose checksum is right, whomever it is for. Replies go out from this call, so it
 * must come within about 100 µs. */
void bs_lpl_received(bs_lpl *lpl, const uint8_t *frame, size_t length, int8_t margin_db);
void bs_lpl_transmitted(bs_lpl *lpl);
/* Does what is due, and returns the microseconds until it must be called again. */
uint32_t bs_lpl_poll(bs_lpl *lpl);

/* What this MAC costs on a radio that draws `radio_ua` while it is on. */
bs_costs bs_lpl_costs(uint32_t radio_ua, uint32_t cycle_ms);
/* The same for one attempt, for the gateway's hello: microseconds of the radio at each end. */
enum { BS_LPL_SENDER_US = 8000, BS_LPL_RECEIVER_US = 4000 };

#endif
