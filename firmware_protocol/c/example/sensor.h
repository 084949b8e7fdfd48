/* A sensor's firmware, which is bs_sensor with storage, AES and made-up readings and costs. */
#ifndef SENSOR_H
#define SENSOR_H

#include "bs_sensor.h"
#include "radio.h"

enum { STORE_BYTES = 1024 };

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
    radio radio;
    bs_sensor_port port;
    bs_sensor kit;
    uint8_t store[STORE_BYTES];
} sensor;

void sensor_boot(sensor *self, sensor_flash *flash);

#endif
