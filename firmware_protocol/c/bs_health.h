/* Which of a node's links are failing, so that it tries them seldom. A part of bs_forward. */
#ifndef BS_HEALTH_H
#define BS_HEALTH_H

#include "bs_codec.h"
#include "bs_config.h"

/* Starts as all zeros. A link that works needs no place. */
typedef struct {
    uint16_t neighbours[BS_BAD_LINKS];
    /* Failures in a row until the link is failing, and on top the messages that have since passed it over. */
    uint8_t strikes[BS_BAD_LINKS];
} bs_health;

/* Every real try. With no place free, the link with the fewest strikes is forgotten. */
void bs_health_count(bs_health *health, uint16_t neighbour, bool acknowledged);
/* Whether a message that wants the link tries it. Ask once a visit. */
bool bs_health_admit(bs_health *health, uint16_t neighbour);
/* How many messages have wanted it since its last try. */
unsigned bs_health_passed_over(const bs_health *health, uint16_t neighbour);

#endif
