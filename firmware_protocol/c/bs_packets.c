#include "bs_packets.h"

/* Without the CRC, and with empty lists. */
enum { SURVEY_BYTES = 9, FRAGMENT_BYTES = 13, COMMIT_BYTES = 15, REPORT_BYTES = 24, NEIGHBOURS_BYTES = 16 };
enum { READING_BYTES = 5, COUNTERS_BYTES = 14, RESULT_BYTES = 11, OVERFLOWED_BYTES = BS_DETOURS ? 2 : 0 };
enum { DETOURS_FLAG = 1 << 2 };

bs_read_status bs_read_command(const uint8_t *packet, size_t length, bs_command *command) {
    size_t known;
    if (!bs_crc_is_right(packet, length))
        return BS_READ_DAMAGED;
    length -= BS_CRC_BYTES;
    command->type = packet[0];
    if (command->type == BS_SURVEY)
        known = SURVEY_BYTES;
    else if (command->type == BS_FRAGMENT)
        known = FRAGMENT_BYTES;
    else if (command->type == BS_COMMIT)
        known = COMMIT_BYTES;
    else
        return BS_READ_UNKNOWN_TYPE;
    if (length < known)
        return BS_READ_MALFORMED;

    command->node = bs_get16(packet + 1);
    command->epoch = command->type == BS_SURVEY ? 0 : bs_get32(packet + 3);
    if (command->type == BS_SURVEY) {
        command->as.survey.round = bs_get16(packet + 3);
        command->as.survey.probes = bs_get16(packet + 5);
        command->as.survey.neighbour = bs_get16(packet + 7);
    } else if (command->type == BS_COMMIT) {
        command->as.commit_tag = packet + 7;
    } else {
        bs_fragment *fragment = &command->as.fragment;
        fragment->total = bs_get16(packet + 7);
        fragment->offset = bs_get16(packet + 9);
        fragment->length = bs_get16(packet + 11);
        fragment->data = packet + known;
        if (fragment->length > length - known)
            return BS_READ_MALFORMED;
        known += fragment->length;
    }
    command->has_appended_fields = length > known;
    return BS_READ_OK;
}

static uint8_t *put_head(uint8_t *at, uint8_t type, bs_origin *origin) {
    *at++ = type;
    at = bs_put16(at, origin->node);
    at = bs_put16(at, origin->boot_id);
    return bs_put32(at, origin->sequence++);
}

/* Takes up to `wanted` rows out of `room`. It counts because the smallest cores cannot divide. */
static uint8_t fit(size_t *room, size_t row_bytes, size_t wanted) {
    uint8_t rows = 0;
    for (; rows < wanted && rows < UINT8_MAX && *room >= row_bytes; rows++)
        *room -= row_bytes;
    return rows;
}

static void trim(bs_report *report, size_t room) {
    room -= REPORT_BYTES + OVERFLOWED_BYTES + BS_CRC_BYTES;
    if (report->alarm)
        report->counter_count = fit(&room, COUNTERS_BYTES, report->counter_count);
    report->reading_count = fit(&room, READING_BYTES, report->reading_count);
    if (!report->alarm)
        report->counter_count = fit(&room, COUNTERS_BYTES, report->counter_count);
}

#if BS_DETOURS
size_t bs_append_costs(uint8_t *packet, size_t length, const bs_costs *costs) {
    enum { FLAGS_AT = 9, COSTS_FLAG = 1 << 3 };
    uint8_t *at = bs_put32(packet + length - BS_CRC_BYTES, costs->listen_uc);
    packet[FLAGS_AT] |= COSTS_FLAG;
    return bs_add_crc(packet, bs_put32(bs_put32(at, costs->relay_uc), costs->table_uc));
}

void bs_limit_counters(bs_report *report, size_t room) {
    room -= REPORT_BYTES + OVERFLOWED_BYTES + BS_CRC_BYTES;
    fit(&room, READING_BYTES, report->reading_count);
    report->counter_count = fit(&room, COUNTERS_BYTES, report->counter_count);
}

const uint8_t *bs_find_readings(const uint8_t *packet, size_t length) {
    enum { REPORT_FLAGS_AT = 21, REPORT_READINGS_AT = 22, HELD_READINGS_AT = 14 };
    if (!bs_crc_is_right(packet, length) || (packet[0] != BS_REPORT && packet[0] != BS_HELD))
        return NULL;
    length -= BS_CRC_BYTES;
    size_t list = packet[0] == BS_HELD ? HELD_READINGS_AT : REPORT_READINGS_AT;
    if (list >= length)
        return NULL;
    size_t end = list + 1 + READING_BYTES * (size_t)packet[list];
    if (packet[0] == BS_REPORT) {
        if (end >= length)
            return NULL;
        end += 1 + COUNTERS_BYTES * (size_t)packet[end];
        end += packet[REPORT_FLAGS_AT] & DETOURS_FLAG ? OVERFLOWED_BYTES : 0;
    }
    return end <= length ? packet + list : NULL;
}
#endif

size_t bs_write_report(uint8_t *packet, size_t room, bs_origin *origin, bs_report *report) {
    uint8_t *at = put_head(packet, BS_REPORT, origin);
    trim(report, room);
    at = bs_put32(at, report->epoch);
    at = bs_put32(at, report->table_hash);
    at = bs_put32(at, report->charge_uah);
    *at++ = (uint8_t)(report->on_trial | report->alarm << 1 | (BS_DETOURS ? DETOURS_FLAG : 0));
    *at++ = report->reading_count;
    for (unsigned i = 0; i < report->reading_count; i++) {
        *at++ = report->readings[i].channel;
        at = bs_put32(at, (uint32_t)report->readings[i].milli);
    }
    *at++ = report->counter_count;
    for (unsigned i = 0; i < report->counter_count; i++) {
        const bs_link_counters *link = &report->counters[i];
        at = bs_put16(at, link->neighbour);
        at = bs_put32(at, link->sent);
        at = bs_put32(at, link->failed);
        at = bs_put16(at, link->tx_effort);
        at = bs_put16(at, link->rx_effort);
    }
#if BS_DETOURS
    at = bs_put16(at, report->overflowed);
#endif
    return bs_add_crc(packet, at);
}

size_t bs_write_description(uint8_t *packet, bs_origin *origin, const bs_description *description) {
    uint8_t *at = put_head(packet, BS_DESCRIPTION, origin);
    *at++ = (uint8_t)(description->mains | description->has_position << 1 | (BS_DETOURS ? DETOURS_FLAG : 0));
    at = bs_put32(at, description->capacity_uah);
    at = bs_put32(at, description->charge_uah);
    at = bs_put32(at, description->quiescent_nc);
    at = bs_put32(at, description->messages_milli);
    at = bs_put32(at, (uint32_t)description->x_cm);
    at = bs_put32(at, (uint32_t)description->y_cm);
    return bs_add_crc(packet, at);
}

size_t bs_write_neighbours(uint8_t *packet, size_t room, bs_origin *origin, bs_neighbours *neighbours) {
    uint8_t *at = put_head(packet, BS_NEIGHBOURS, origin);
    at = bs_put16(at, neighbours->round);
    at = bs_put16(at, neighbours->neighbour);
    at = bs_put16(at, neighbours->total);
    room -= NEIGHBOURS_BYTES + BS_CRC_BYTES;
    *at = fit(&room, RESULT_BYTES, (size_t)(neighbours->total - neighbours->written));
    for (unsigned left = *at++; left; left--) {
        const bs_probe_result *result = &neighbours->results[neighbours->written++];
        at = bs_put16(at, result->neighbour);
        *at++ = result->profile;
        at = bs_put16(at, result->sent);
        at = bs_put16(at, result->failed);
        at = bs_put16(at, result->tx_effort);
        at = bs_put16(at, result->rx_effort);
    }
    return bs_add_crc(packet, at);
}

size_t bs_write_refusal(uint8_t *packet, bs_origin *origin, uint32_t epoch, uint8_t reason) {
    uint8_t *at = bs_put32(put_head(packet, BS_REFUSAL, origin), epoch);
    *at++ = reason;
    return bs_add_crc(packet, at);
}
