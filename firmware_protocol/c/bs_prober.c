#include "bs_prober.h"

/* Failures are the dearest probes. After ten, a link's loss is known to within a third or so. Fewer do in a
 * survey of all neighbours, since the station asks again for the links that matter. */
enum { ENOUGH_FAILURES = 10, ENOUGH_FAILURES_OF_ALL = 5 };

bool bs_prober_ask(bs_prober *prober, const bs_survey *survey) {
    bool is_repeat = prober->state != BS_NO_SURVEY && survey->round == prober->survey.round &&
                     survey->neighbour == prober->survey.neighbour;
    if (prober->state == BS_PROBING || (is_repeat && prober->state != BS_ANSWERED))
        return false;
    prober->survey = *survey;
    prober->state = is_repeat ? BS_ANSWER_DUE : BS_SURVEY_WAITS;
    prober->answer.written = 0;
    return true;
}

void bs_prober_start(bs_prober *prober, const bs_links *table, uint8_t profile) {
    const bs_survey *survey = &prober->survey;
    bool of_all = survey->neighbour == BS_EVERY_NODE;
    uint16_t total = of_all ? table->count : 1;
    for (unsigned i = 0; i < total; i++) {
        uint16_t neighbour = of_all ? table->links[i].neighbour : survey->neighbour;
        prober->results[i] = (bs_probe_result){neighbour, profile, 0, 0, BS_EFFORT_SCALE, BS_EFFORT_SCALE};
    }
    prober->answer = (bs_neighbours){survey->round, survey->neighbour, total, 0, prober->results};
    prober->at = 0;
    prober->attempts = 0;
    prober->state = total && survey->probes ? BS_PROBING : BS_ANSWER_DUE;
}

uint16_t bs_prober_target(const bs_prober *prober) {
    return prober->results[prober->at].neighbour;
}

static uint16_t effort(uint32_t attempts, uint16_t probes) {
    uint32_t whole = attempts / probes, part = attempts % probes * BS_EFFORT_SCALE / probes;
    return whole > UINT16_MAX / BS_EFFORT_SCALE ? UINT16_MAX : (uint16_t)(whole * BS_EFFORT_SCALE + part);
}

void bs_prober_count(bs_prober *prober, bool acknowledged, uint8_t attempts) {
    bs_probe_result *result = &prober->results[prober->at];
    result->sent++;
    if (!acknowledged)
        result->failed++;
    prober->attempts += attempts;
    unsigned enough = prober->survey.neighbour == BS_EVERY_NODE ? ENOUGH_FAILURES_OF_ALL : ENOUGH_FAILURES;
    if (result->sent < prober->survey.probes && result->failed < enough)
        return;
    result->tx_effort = effort(prober->attempts, result->sent);
    result->rx_effort = effort((uint32_t)(result->sent - result->failed), result->sent);
    prober->attempts = 0;
    if (++prober->at == prober->answer.total)
        prober->state = BS_ANSWER_DUE;
}

size_t bs_prober_answer(bs_prober *prober, uint8_t *packet, size_t room, bs_origin *origin) {
    size_t length = bs_write_neighbours(packet, room, origin, &prober->answer);
    if (prober->answer.written == prober->answer.total)
        prober->state = BS_ANSWERED;
    return length;
}
