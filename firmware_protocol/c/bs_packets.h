/* Packets as a node sees them: it reads the station's commands and writes its own. */
#ifndef BS_PACKETS_H
#define BS_PACKETS_H

#include "bs_codec.h"
#include "bs_config.h"

#define BS_EVERY_NODE 0xFFFFu
#define BS_EFFORT_SCALE 1024

enum { BS_REPORT = 0x01, BS_DESCRIPTION, BS_NEIGHBOURS, BS_REFUSAL, BS_HELD };
enum { BS_SURVEY = 0x81, BS_FRAGMENT, BS_COMMIT };
enum { BS_TEMPERATURE = 1, BS_HUMIDITY };

typedef struct {
    uint16_t round, probes, neighbour;
} bs_survey;

typedef struct {
    uint16_t total, offset, length;
    const uint8_t *data;
} bs_fragment;

/* Its pointers lead into the packet that it was read from. */
typedef struct {
    uint8_t type;
    bool has_appended_fields;
    uint16_t node;
    uint32_t epoch; /* of a fragment or a commit */
    union {
        bs_survey survey;
        bs_fragment fragment;
        const uint8_t *commit_tag;
    } as;
} bs_command;

typedef enum { BS_READ_OK, BS_READ_DAMAGED, BS_READ_UNKNOWN_TYPE, BS_READ_MALFORMED } bs_read_status;

bs_read_status bs_read_command(const uint8_t *packet, size_t length, bs_command *command);

typedef struct {
    uint16_t node, boot_id;
    uint32_t sequence;
} bs_origin;

typedef struct {
    uint8_t channel;
    int32_t milli;
} bs_reading;

typedef struct {
    uint16_t neighbour;
    uint32_t sent, failed;
    uint16_t tx_effort, rx_effort;
} bs_link_counters;

typedef struct {
    uint32_t epoch, table_hash, charge_uah;
    bool on_trial, alarm;
    uint8_t reading_count, counter_count;
    const bs_reading *readings;
    const bs_link_counters *counters;
#if BS_DETOURS
    uint16_t overflowed;
#endif
} bs_report;

typedef struct {
    bool mains, has_position;
    uint32_t capacity_uah, charge_uah, quiescent_nc, messages_milli;
    int32_t x_cm, y_cm;
} bs_description;

/* What the radio costs beyond messages, in microcoulombs. */
typedef struct {
    uint32_t listen_uc; /* a cycle, for listening and beacons, while the node relays for nobody */
    uint32_t relay_uc;  /* a cycle on top of that, while it relays */
    uint32_t table_uc;  /* for taking one table */
} bs_costs;

typedef struct {
    uint16_t neighbour;
    uint8_t profile;
    uint16_t sent, failed, tx_effort, rx_effort;
} bs_probe_result;

/* `written` starts at 0. */
typedef struct {
    uint16_t round, neighbour, total, written;
    const bs_probe_result *results;
} bs_neighbours;

/* Each writer needs room for BS_LEAST_PACKET_BYTES at least, advances the origin's sequence, and returns
 * the packet's length. */

/* Lowers the report's two counts to what fitted. Readings come first, except in an alarm. */
size_t bs_write_report(uint8_t *packet, size_t room, bs_origin *origin, bs_report *report);
size_t bs_write_description(uint8_t *packet, bs_origin *origin, const bs_description *description);
/* Writes the next results that fit. Repeat until `written` is `total`. */
size_t bs_write_neighbours(uint8_t *packet, size_t room, bs_origin *origin, bs_neighbours *neighbours);
size_t bs_write_refusal(uint8_t *packet, bs_origin *origin, uint32_t epoch, uint8_t reason);

#if BS_DETOURS
#define BS_COSTS_BYTES 12
/* Adds them to a Description that has just been written, and returns its new length. */
size_t bs_append_costs(uint8_t *packet, size_t length, const bs_costs *costs);
/* Lowers the count of counters to what fits in `room` beside all the readings. */
void bs_limit_counters(bs_report *report, size_t room);
/* The list of readings in a Report or Held that is whole and has the right CRC. Otherwise NULL. */
const uint8_t *bs_find_readings(const uint8_t *packet, size_t length);
#endif

#endif
