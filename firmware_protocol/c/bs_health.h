/* Which of a node's links are failing, so that it tries them seldom. A part of bs_forward. */
#ifndef BS_HEALTH_H
#define BS_HEALTH_H

#include "bs_codec.h"
#include "bs_config.h"

typedef struct {
    uint16_t neighbour;
    uint8_t failures_in_a_row; /* 0 marks a free place: a link that works needs none */
    uint8_t passed_over;       /* messages that have wanted it since its last try */
} bs_bad_link;

/* Starts as all zeros. */
typedef struct {
    bs_bad_link links[BS_BAD_LINKS];
} bs_health;

/* Every real try. With no place free, the link with the fewest failures is forgotten. */
void bs_health_count(bs_health *health, uint16_t neighbour, bool acknowledged);
/* Whether a message that wants the link tries it. Ask once a visit. */
bool bs_health_admit(bs_health *health, uint16_t neighbour);
unsigned bs_health_passed_over(bs_health *health, uint16_t neighbour);

#endif
