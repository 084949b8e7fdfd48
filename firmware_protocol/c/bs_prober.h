/* Carries out one survey at a time, a probe at a time. A part of bs_mesh. */
#ifndef BS_PROBER_H
#define BS_PROBER_H

#include "bs_links.h"

typedef enum { BS_NO_SURVEY, BS_SURVEY_WAITS, BS_PROBING, BS_ANSWER_DUE, BS_ANSWERED } bs_survey_state;

/* Starts as all zeros. */
typedef struct {
    bs_survey_state state;
    bs_survey survey;
    bs_neighbours answer;
    bs_probe_result results[BS_NEIGHBOURS_KEPT];
    uint32_t attempts;
    uint16_t at;
} bs_prober;

/* False if it changes nothing, because a survey is under way. The station will ask again. */
bool bs_prober_ask(bs_prober *prober, const bs_survey *survey);
/* Ends the wait, and takes the neighbours as they are now. */
void bs_prober_start(bs_prober *prober, const bs_links *table, uint8_t profile);
/* While it is probing: whom to probe next, and what came of it. */
uint16_t bs_prober_target(const bs_prober *prober);
void bs_prober_count(bs_prober *prober, bool acknowledged, uint8_t attempts);
/* While the answer is due: writes its next packet, and returns the length. */
size_t bs_prober_answer(bs_prober *prober, uint8_t *packet, size_t room, bs_origin *origin);

#endif
