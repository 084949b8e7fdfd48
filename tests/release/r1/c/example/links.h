/* What a sensor or the gateway knows of its neighbours: counters, surveys, and the way to the gateway. */
#ifndef LINKS_H
#define LINKS_H

#include "bs_packets.h"
#include "bs_route.h"

enum { MAX_LINKS = 8, ALARM_FAILURES = 8, NO_DEPTH = 0xFF };

typedef struct {
    uint64_t sent, failed, attempts, copies_heard;
} traffic;

typedef struct {
    uint16_t neighbour;
    uint8_t depth; /* its hops from the gateway in the last flood */
    uint32_t failures_in_a_row, alarm_at;
    traffic traffic;
} link_state;

/* Starts as all zeros but for `address`. */
typedef struct {
    uint16_t address;
    unsigned count;
    link_state links[MAX_LINKS];

    bs_survey survey;
    bool survey_due, survey_done;
    bs_probe_result results[MAX_LINKS];
    bs_neighbours answer;
} link_set;

/* Adds the neighbour if it is new. NULL if there is no room. */
link_state *links_meet(link_set *set, uint16_t neighbour);
/* Sends a payload on its hop, and counts it. */
void links_send(link_set *set, const uint8_t *payload, size_t length);
bs_link_counters links_counters(const link_state *link);
/* The neighbour nearest the gateway, no deeper than `depth`; one that is failing only if there is no other.
 */
const link_state *links_parent(const link_set *set, uint8_t depth);

/* Notes a survey for later, so that the flood that brought it can pass first. */
void links_take_command(link_set *set, const bs_command *command);
/* Does the survey that is due, if any, and returns the answer to send. */
bs_neighbours *links_survey(link_set *set);

#endif
