/* A sensor's firmware, around bs_node. It always listens; a real one sleeps. */
#ifndef SENSOR_H
#define SENSOR_H

#include "air.h"
#include "bs_node.h"
#include "links.h"

/* What survives a reset. The first three are written at commissioning. */
typedef struct {
    uint8_t key[16];
    uint32_t network_id;
    uint16_t address, boots;
    uint32_t epoch;
    size_t table_length;
    uint8_t table[BS_TABLE_BYTES];
} sensor_flash;

typedef struct {
    sensor_flash *flash;
    bs_node node;
    link_set links;
    uint32_t cycle, flood_cycle;
    uint8_t flood_number, depth;
    unsigned next_link;
    bool introduced;
} sensor;

void sensor_boot(sensor *self, sensor_flash *flash);
void sensor_hear(sensor *self, air_frame *frame);
/* Whenever the air is quiet. */
void sensor_work(sensor *self);
/* Once a reporting cycle. */
void sensor_tick(sensor *self);

#endif
