#include "sensor.h"

#include <stdio.h>
#include <string.h>

#include "aes.h"

enum { CAPACITY_UAH = 2200000, QUIESCENT_NC = 600000, FLOOD_NUMBERS = 128 };

/* The port */

static void encrypt_block(void *board, uint8_t block[BS_BLOCK_BYTES]) {
    aes_encrypt(((sensor *)board)->flash->key, block);
}

static uint32_t load_epoch(void *board) {
    return ((sensor *)board)->flash->epoch;
}

static bool save_epoch(void *board, uint32_t epoch) {
    ((sensor *)board)->flash->epoch = epoch;
    return true;
}

static size_t load_table(void *board, uint8_t *table) {
    const sensor_flash *flash = ((sensor *)board)->flash;
    memcpy(table, flash->table, flash->table_length);
    return flash->table_length;
}

static void print_table(const sensor_flash *flash) {
    const uint8_t *at = flash->table + 1;
    printf("%04x stores", flash->address);
    for (unsigned paths = flash->table[0]; paths; paths--) {
        unsigned hops = at[2];
        printf(" %u", bs_get16(at));
        for (at += 3; hops; hops--, at += 3)
            printf(">%04x", bs_get16(at));
    }
    printf("\n");
}

static bool save_table(void *board, const uint8_t *table, size_t length) {
    sensor_flash *flash = ((sensor *)board)->flash;
    memcpy(flash->table, table, length);
    flash->table_length = length;
    print_table(flash);
    return true;
}

static void send_to_parent(sensor *self, uint8_t *payload, size_t length) {
    const link_state *parent = links_parent(&self->links, self->depth);
    length = parent ? bs_route_extend(payload, length, parent->neighbour) : 0;
    if (length)
        links_send(&self->links, payload, length);
}

static void transmit(void *board, uint8_t *payload, size_t length) {
    sensor *self = board;
    if (payload[0])
        links_send(&self->links, payload, length);
    else
        send_to_parent(self, payload, length);
}

static uint32_t cycle(void *board) {
    return ((sensor *)board)->cycle;
}

static const bs_node_port PORT = {encrypt_block, load_epoch, save_epoch, load_table,
                                  save_table,    transmit,   cycle};

/* Packets of our own */

static uint32_t charge_uah(const sensor *self) {
    return CAPACITY_UAH - self->cycle / 4 % CAPACITY_UAH;
}

static void describe(sensor *self) {
    bs_description description = {.capacity_uah = CAPACITY_UAH,
                                  .charge_uah = charge_uah(self),
                                  .quiescent_nc = QUIESCENT_NC,
                                  .messages_milli = 1000};
    bs_node_describe(&self->node, &description);
}

static void report(sensor *self) {
    const link_set *set = &self->links;
    bs_reading readings[] = {{BS_TEMPERATURE, 21500}, {BS_HUMIDITY, 48000}};
    bs_link_counters counters[MAX_LINKS];
    bs_report report = {
        .charge_uah = charge_uah(self), .reading_count = 2, .readings = readings, .counters = counters};
    /* Offer them all, starting where the last report ran out of room. */
    for (unsigned i = 0; i < set->count; i++)
        counters[report.counter_count++] = links_counters(&set->links[(self->next_link + i) % set->count]);
    bs_node_report(&self->node, &report);
    self->next_link += report.counter_count;
}

static void raise_alarms(sensor *self) {
    for (link_state *link = self->links.links; link < self->links.links + self->links.count; link++) {
        if (link->failures_in_a_row < link->alarm_at)
            continue;
        bs_link_counters counters = links_counters(link);
        bs_report alarm = {
            .charge_uah = charge_uah(self), .alarm = true, .counter_count = 1, .counters = &counters};
        link->alarm_at *= 2;
        bs_node_report(&self->node, &alarm);
    }
}

/* Packets of others */

static void obey(sensor *self, const air_frame *frame) {
    size_t route_bytes = bs_route_bytes(frame->payload);
    bs_command command;
    if (bs_read_command(frame->payload + route_bytes, frame->length - route_bytes, &command) != BS_READ_OK)
        return;
    links_take_command(&self->links, &command);
    bs_outcome outcome = bs_node_receive(&self->node, &command);
    if (outcome >= BS_STALE)
        report(self);
    else if (outcome != BS_NOTHING)
        bs_node_refuse(&self->node, command.epoch, outcome);
}

static void hear_flood(sensor *self, air_frame *frame, link_state *sender) {
    uint8_t depth = frame->payload[0], number = frame->payload[1] % FLOOD_NUMBERS;
    unsigned ahead = (uint8_t)(number - self->flood_number) % FLOOD_NUMBERS;
    /* After a quiet cycle any number is new, for the gateway may have restarted. */
    bool is_new = self->depth == NO_DEPTH || self->cycle - self->flood_cycle > 1 ||
                  (ahead && ahead < FLOOD_NUMBERS / 2);
    if (depth >= BS_MAX_HOPS)
        return;
    if (is_new) {
        self->flood_number = number;
        self->flood_cycle = self->cycle;
        self->depth = frame->payload[0] = (uint8_t)(depth + 1);
        for (unsigned i = 0; i < self->links.count; i++)
            self->links.links[i].depth = NO_DEPTH;
        air_broadcast(self->links.address, frame->payload, frame->length);
    }
    if (sender && number == self->flood_number)
        sender->depth = depth;
    if (is_new)
        obey(self, frame);
}

void sensor_hear(sensor *self, air_frame *frame) {
    link_state *sender = links_meet(&self->links, frame->from);
    switch (bs_route_read(frame->payload, frame->length, self->links.address)) {
    case BS_ROUTE_FLOOD:
        hear_flood(self, frame, sender);
        break;
    case BS_ROUTE_FORWARD:
        bs_route_advance(frame->payload);
        links_send(&self->links, frame->payload, frame->length);
        break;
    case BS_ROUTE_FALLBACK:
        send_to_parent(self, frame->payload, frame->length);
        break;
    case BS_ROUTE_ARRIVED:
        obey(self, frame);
        break;
    case BS_ROUTE_IGNORE:
        break;
    }
}

void sensor_boot(sensor *self, sensor_flash *flash) {
    *self = (sensor){.flash = flash, .links.address = flash->address, .depth = NO_DEPTH};
    bs_node_init(&self->node, &PORT, self, flash->network_id, flash->address, ++flash->boots);
}

void sensor_work(sensor *self) {
    /* All of it needs the fallback route, and so waits until a flood has shown the node a parent. */
    if (self->depth == NO_DEPTH)
        return;
    if (!self->introduced) {
        self->introduced = true;
        describe(self);
        report(self);
    }
    bs_neighbours *answer = links_survey(&self->links);
    if (answer && answer->neighbour == BS_EVERY_NODE)
        describe(self);
    if (answer)
        bs_node_send_neighbours(&self->node, answer);
    raise_alarms(self);
}

void sensor_tick(sensor *self) {
    self->cycle++;
    /* The report below tells the station of a return to the committed table. */
    bs_node_end_overdue_trial(&self->node);
    if (self->introduced || self->node.table_hash)
        report(self);
}
