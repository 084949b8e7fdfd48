/* What a sensor and the gateway have in common: neighbours, floods, surveys, and the queue for the radio.
 *
 * A port calls only the first two functions, from its MAC, and polls its bs_sensor or bs_base after each.
 * Nothing here waits. Call it from one thread, and never from an interrupt. */
#ifndef BS_MESH_H
#define BS_MESH_H

#include "bs_prober.h"
#include "bs_tree.h"

typedef struct bs_mesh bs_mesh;

void bs_mesh_heard(bs_mesh *mesh, const bs_heard *frame);
/* `attempts` is how many times the frame went on the air. */
void bs_mesh_sent(bs_mesh *mesh, bs_send_status status, uint8_t attempts);

/* The same for a sensor and the gateway. */
typedef struct {
    uint16_t address;
    uint32_t cycle_ms; /* from 1 ms to 24 days, and alike on every device */
    const bs_mac *mac;
    void *radio; /* for the MAC's callbacks */
    void *board; /* for all others */
    /* Counts from any start, goes on in sleep, and may wrap. */
    uint32_t (*milliseconds)(void *board);
    /* 32 bits, which must differ from node to node. It guards no secret. */
    uint32_t (*random)(void *board);
} bs_mesh_port;

/* The rest is for bs_sensor and bs_base alone, and may change. */

/* Takes a new flood, or a frame whose route is at this node. */
typedef void bs_mesh_handler(bs_mesh *mesh, bs_route_action action, const uint8_t *payload, size_t length);

struct bs_mesh {
    bs_mesh_port port;
    bs_mesh_handler *handler;
    bs_forwarder *forwarder; /* NULL at the gateway */
    bs_clock clock;
    bs_links links;
    bs_queue queue;
    bs_tree tree;
    bs_prober prober;
    uint32_t survey_ms;
    bool is_survey_flooded;

    /* The frame that has the radio. Its entry is NULL if it is a probe. */
    enum { BS_RADIO_FREE, BS_RADIO_SENDING, BS_RADIO_BACKING_OFF } radio;
    bs_entry *entry;
    bs_hop to;
    uint32_t retry_ms;
    uint16_t length;
    uint8_t busy_count, attempts;
    uint8_t frame[BS_PAYLOAD_BYTES];
};

void bs_mesh_init(bs_mesh *mesh, const bs_mesh_port *port, bs_mesh_handler *handler, bs_forwarder *forwarder);
/* Begins a poll. */
void bs_mesh_read_clock(bs_mesh *mesh);
/* Gives the radio its next frame, if it is free and one is due. True if the poll should go round again. */
bool bs_mesh_step(bs_mesh *mesh);
/* Queues a payload for the hop that its route is on. False if there is no room. */
bool bs_mesh_send_down(bs_mesh *mesh, const uint8_t *payload, size_t length);
/* Takes up the command if it is a survey for this node. */
void bs_mesh_take_survey(bs_mesh *mesh, const bs_command *command);

#endif
