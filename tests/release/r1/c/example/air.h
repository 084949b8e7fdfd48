/* Stands in for the radios and their MAC. On a board, this is the file to replace. */
#ifndef AIR_H
#define AIR_H

#include "bs_codec.h"
#include "bs_config.h"

enum { GATEWAY_ADDRESS = 0x0001, FIRST_SENSOR = 0x0002, SENSOR_COUNT = 6 };

typedef struct {
    bool acknowledged;
    uint8_t attempts;
    uint8_t copies_heard; /* as the acknowledgement tells; 0 without one */
} air_result;

typedef struct {
    uint16_t from, to;
    size_t length;
    uint8_t payload[BS_PAYLOAD_BYTES];
} air_frame;

/* Retries until it is acknowledged. The receiver gets one copy at most. */
air_result air_send(uint16_t from, uint16_t to, const uint8_t *payload, size_t length);
/* Nobody acknowledges it, so it is repeated as often as a message may be. */
void air_broadcast(uint16_t from, const uint8_t *payload, size_t length);
/* The next frame that some radio has received. */
bool air_take(air_frame *frame);
/* False if there is no such link. */
bool air_cut(uint16_t a, uint16_t b);

#endif
