/* What the mesh layer needs of a MAC. Fill it in for a MAC that you have, or take bs_lpl's. */
#ifndef BS_MAC_H
#define BS_MAC_H

#include "bs_route.h"

#define BS_BROADCAST 0xFFFFu
/* For a radio that cannot tell how strong a frame was. */
#define BS_UNKNOWN_MARGIN INT8_MAX

typedef enum {
    BS_ACKNOWLEDGED, /* or a broadcast has gone out */
    BS_UNANSWERED,   /* after the MAC's retries */
    BS_CHANNEL_BUSY  /* the MAC gave up waiting for a clear channel */
} bs_send_status;

/* What is likely to follow a frame, for a MAC that can keep its receiver awake. */
typedef enum { BS_NOTHING_FOLLOWS, BS_FRAME_FOLLOWS, BS_PROBES_FOLLOW } bs_sequel;

typedef struct {
    /* Starts to send, and calls bs_mesh_sent when it has finished, which may be before it returns. The
     * payload stays as it is until then, and no other is given. */
    void (*send)(void *radio, bs_hop to, const uint8_t *payload, size_t length, bs_sequel sequel);
    /* Told when the node begins or ceases to relay, so that it can listen less. May be NULL. */
    void (*set_relaying)(void *radio, bool relaying);
    /* Time enough for a dozen neighbours to broadcast one after another. Random waits are multiples of it. */
    uint32_t spread_ms;
    uint8_t broadcast_copies;
    /* Cycles between the gateway's beacons, once the mesh has formed. 0 counts as 1. */
    uint8_t beacon_cycles;
    /* The profile that BS_ANY_PROFILE stands for. Surveys measure links with it. */
    uint8_t profile;
} bs_mac;

/* A frame for this node, or a broadcast. */
typedef struct {
    uint16_t from;
    uint8_t sequence; /* the MAC's own number, by which its repeats are known */
    int8_t margin_db; /* how far the signal was above the receiver's sensitivity */
    const uint8_t *payload;
    size_t length;
} bs_heard;

#endif
