#include "links.h"

#include "air.h"

link_state *links_meet(link_set *set, uint16_t neighbour) {
    for (unsigned i = 0; i < set->count; i++)
        if (set->links[i].neighbour == neighbour)
            return &set->links[i];
    if (set->count == MAX_LINKS)
        return NULL;
    link_state *link = &set->links[set->count++];
    *link = (link_state){.neighbour = neighbour, .depth = NO_DEPTH, .alarm_at = ALARM_FAILURES};
    return link;
}

static void count(traffic *totals, air_result result) {
    totals->sent++;
    totals->failed += !result.acknowledged;
    totals->attempts += result.attempts;
    totals->copies_heard += result.copies_heard;
}

static uint16_t effort(uint64_t attempts, uint64_t messages) {
    return (uint16_t)(messages ? attempts * BS_EFFORT_SCALE / messages : BS_EFFORT_SCALE);
}

bool links_send(link_set *set, const uint8_t *payload, size_t length) {
    /* With more than one radio setting, hop.profile would choose it. */
    bs_hop hop = bs_route_hop(payload);
    air_result result = air_send(set->address, hop.node, payload, length);
    link_state *link = links_meet(set, hop.node);
    if (!link)
        return result.acknowledged;
    count(&link->traffic, result);
    link->failures_in_a_row++;
    if (result.acknowledged) {
        link->failures_in_a_row = 0;
        link->alarm_at = ALARM_FAILURES;
    }
    return result.acknowledged;
}

bs_link_counters links_counters(const link_state *link) {
    const traffic *totals = &link->traffic;
    return (bs_link_counters){link->neighbour, (uint32_t)totals->sent, (uint32_t)totals->failed,
                              effort(totals->attempts, totals->sent),
                              effort(totals->copies_heard, totals->sent)};
}

static unsigned rank(const link_state *link) {
    return link->depth + (link->failures_in_a_row >= ALARM_FAILURES ? 256u : 0u);
}

const link_state *links_parent(const link_set *set, uint8_t depth) {
    const link_state *best = NULL;
    for (const link_state *link = set->links; link < set->links + set->count; link++)
        if (link->depth != NO_DEPTH && link->depth <= depth && (!best || rank(link) < rank(best)))
            best = link;
    return best;
}

void links_take_command(link_set *set, const bs_command *command) {
    if (command->type != BS_SURVEY || (command->node != set->address && command->node != BS_EVERY_NODE))
        return;
    if (command->as.survey.round != set->survey.round ||
        command->as.survey.neighbour != set->survey.neighbour)
        set->survey_done = false;
    set->survey = command->as.survey;
    set->survey_due = true;
}

static void probe(link_set *set, uint16_t neighbour) {
    static const uint8_t PROBE[BS_ROUTE_BYTES(0)] = {0, 0};
    traffic totals = {0, 0, 0, 0};
    while (totals.sent < set->survey.probes)
        count(&totals, air_send(set->address, neighbour, PROBE, sizeof PROBE));
    set->results[set->answer.total++] = (bs_probe_result){
        .neighbour = neighbour,
        .profile = 0,
        .sent = (uint16_t)totals.sent,
        .failed = (uint16_t)totals.failed,
        .tx_effort = effort(totals.attempts, totals.sent),
        .rx_effort = effort(totals.copies_heard, totals.sent),
    };
}

bs_neighbours *links_survey(link_set *set) {
    if (!set->survey_due)
        return NULL;
    if (!set->survey_done) {
        set->answer = (bs_neighbours){set->survey.round, set->survey.neighbour, 0, 0, set->results};
        if (set->survey.neighbour != BS_EVERY_NODE)
            probe(set, set->survey.neighbour);
        else
            for (unsigned i = 0; i < set->count; i++)
                probe(set, set->links[i].neighbour);
    }
    set->survey_due = false;
    set->survey_done = true;
    set->answer.written = 0;
    return &set->answer;
}
