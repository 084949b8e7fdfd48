/* A whole sensor node. It reports once a cycle, relays, takes detours, holds readings, answers surveys,
 * raises alarms and takes tables. It never waits. Compile every file with -DBS_DETOURS=1. */
#ifndef BS_SENSOR_H
#define BS_SENSOR_H

#include "bs_mesh.h"

/* As many as fit in a report, whatever its route. */
#define BS_MOST_READINGS ((BS_PACKET_ROOM(BS_MAX_HOPS) - 30) / 5)

typedef struct {
    bs_mesh_port mesh;
    uint32_t network_id;
    /* The kit fills in the charge left and the messages a cycle. */
    bs_description description;
    /* All zeros if they are not known. */
    bs_costs costs;
    /* For held readings. See BS_ENTRY_BYTES. */
    uint8_t *store;
    uint16_t store_bytes;

    /* As in bs_node_port. */
    bs_aes *aes;
    uint32_t (*load_epoch)(void *board);
    bool (*save_epoch)(void *board, uint32_t epoch);
    size_t (*load_table)(void *board, uint8_t *table);
    bool (*save_table)(void *board, const uint8_t *table, size_t length);
    /* Writes up to BS_MOST_READINGS, and returns how many. Leave out a sensor that has failed. The radio
     * is not served meanwhile, so take a slow reading beforehand. */
    uint8_t (*measure)(void *board, bs_reading *readings);
    /* The charge left, or UINT32_MAX if the board cannot tell. */
    uint32_t (*charge_uah)(void *board);
} bs_sensor_port;

/* Give `mesh` to the MAC. The rest is private. */
typedef struct {
    bs_mesh mesh;
    const bs_sensor_port *port;
    bs_node node;
    bs_forwarder forwarder;
    uint32_t cycle, report_ms, held_ms, introduce_ms;
    uint8_t next_link, relay_cycles_left;
    bool introduced, may_have_held;
} bs_sensor;

/* `port` must outlive the sensor. `boot_id` must differ from the last boot's. */
void bs_sensor_init(bs_sensor *sensor, const bs_sensor_port *port, uint16_t boot_id);
/* Does what is due, and returns the milliseconds until it must be called again. */
uint32_t bs_sensor_poll(bs_sensor *sensor);

#endif
