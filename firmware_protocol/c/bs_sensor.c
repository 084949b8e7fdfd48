#include "bs_codec.h"
#include "bs_config.h"

#if BS_DETOURS

#include <string.h>

#include "bs_sensor.h"

/* A node listens as a relay for this long after it has passed a frame on. */
enum { RELAY_CYCLES = 30 };
enum { HELD_GAP_MS = 250, MOST_COUNTERS = (BS_PACKET_ROOM(1) - 30) / 14 };
/* In spreads. When a whole mesh boots, every node has a Description to send. */
enum { INTRODUCTION_WAIT = 8 };
/* By how much a fallback route may be longer than the node's depth. */
enum { SPARE_HOPS = 4 };

/* Frames for the gateway */

static bs_entry *queue_upward(bs_sensor *self, const uint8_t *payload, size_t length) {
    uint32_t now_ms = self->mesh.clock.now_ms;
    bs_entry *entry = bs_queue_add(&self->mesh.queue, BS_UPWARD, payload, length, now_ms);
    if (!entry)
        bs_forward_hold(&self->forwarder, payload, length, now_ms);
    self->may_have_held = true;
    return entry;
}

static void send_own(void *sensor, uint8_t *payload, size_t length) {
    bs_sensor *self = sensor;
    bs_entry *entry = queue_upward(self, payload, length);
    if (entry)
        bs_forward_own(&entry->visit, entry->payload, length, bs_tree_parent(&self->mesh.tree));
}

static bool has_upward_frame(bs_sensor *self) {
    BS_EACH_ENTRY(entry, &self->mesh.queue)
        if (entry->kind == BS_UPWARD)
            return true;
    return false;
}

/* Only when nothing else is on its way up, and after a pause, so that a backlog does not crowd the air. */
static void send_held(bs_sensor *self) {
    bs_clock *clock = &self->mesh.clock;
    if (has_upward_frame(self) || !bs_queue_is_roomy(&self->mesh.queue)) {
        self->held_ms = bs_within(clock, HELD_GAP_MS) + HELD_GAP_MS;
        return;
    }
    if (!self->may_have_held || !self->forwarder.store.used || !bs_is_due(clock, self->held_ms))
        return;
    bs_entry *entry = bs_queue_add(&self->mesh.queue, BS_UPWARD, self->mesh.frame, 0, clock->now_ms);
    self->may_have_held = bs_forward_held(&self->forwarder, &entry->visit, entry->payload,
                                          bs_tree_parent(&self->mesh.tree), clock->now_ms);
    self->held_ms = bs_within(clock, HELD_GAP_MS) + HELD_GAP_MS;
    if (!self->may_have_held)
        entry->kind = BS_FREE;
}

/* bs_node's port */

static void encrypt(void *sensor, uint8_t block[BS_BLOCK_BYTES]) {
    const bs_sensor_port *port = ((bs_sensor *)sensor)->port;
    port->aes(port->mesh.board, block);
}

static uint32_t load_epoch(void *sensor) {
    const bs_sensor_port *port = ((bs_sensor *)sensor)->port;
    return port->load_epoch(port->mesh.board);
}

static bool save_epoch(void *sensor, uint32_t epoch) {
    const bs_sensor_port *port = ((bs_sensor *)sensor)->port;
    return port->save_epoch(port->mesh.board, epoch);
}

static size_t load_table(void *sensor, uint8_t *table) {
    const bs_sensor_port *port = ((bs_sensor *)sensor)->port;
    return port->load_table(port->mesh.board, table);
}

static bool save_table(void *sensor, const uint8_t *table, size_t length) {
    const bs_sensor_port *port = ((bs_sensor *)sensor)->port;
    return port->save_table(port->mesh.board, table, length);
}

static uint32_t cycle(void *sensor) {
    return ((bs_sensor *)sensor)->cycle;
}

static const bs_node_port NODE_PORT = {encrypt,    load_epoch, save_epoch, load_table,
                                       save_table, send_own,   cycle};

/* The node's own packets */

static uint32_t charge_uah(const bs_sensor *self) {
    return self->port->charge_uah(self->port->mesh.board);
}

/* Where frames are short or routes may be long, only nodes nearer the gateway have room for them. */
static bool tells_costs(const bs_sensor *self, size_t description_bytes) {
    const bs_costs *costs = &self->port->costs;
    size_t hops = (size_t)self->mesh.tree.depth + SPARE_HOPS;
    size_t route_bytes = BS_ROUTE_BYTES(hops < BS_MAX_HOPS ? hops : BS_MAX_HOPS);
    return (costs->listen_uc | costs->relay_uc | costs->table_uc) &&
           route_bytes + description_bytes + BS_COSTS_BYTES <= BS_PAYLOAD_BYTES;
}

static void describe(bs_sensor *self) {
    uint8_t payload[BS_PAYLOAD_BYTES] = {0, BS_FALLBACK}, *packet = payload + BS_ROUTE_BYTES(0);
    bs_description description = self->port->description;
    description.charge_uah = charge_uah(self);
    description.messages_milli = 1000;
    size_t length = bs_write_description(packet, &self->node.origin, &description);
    if (tells_costs(self, length))
        length = bs_append_costs(packet, length, &self->port->costs);
    send_own(self, payload, BS_ROUTE_BYTES(0) + length);
}

/* It offers the counters of the links that have been used, from where the last report ran out of room. */
static void report(bs_sensor *self, const bs_reading *readings, uint8_t reading_count) {
    const bs_links *table = &self->mesh.links;
    bs_link_counters counters[MOST_COUNTERS];
    uint8_t places[MOST_COUNTERS];
    bs_report packet = {.charge_uah = charge_uah(self),
                        .reading_count = reading_count,
                        .readings = readings,
                        .counters = counters};
    for (unsigned i = 0; i < table->count && packet.counter_count < MOST_COUNTERS; i++) {
        uint8_t place = (uint8_t)((self->next_link + i) % table->count);
        if (!table->links[place].efforts.count)
            continue;
        places[packet.counter_count] = place;
        counters[packet.counter_count++] = bs_link_read(&table->links[place]);
    }
    bs_node_report(&self->node, &packet);
    if (packet.counter_count)
        self->next_link = (uint8_t)(places[packet.counter_count - 1] + 1);
}

static void set_relaying(bs_sensor *self, uint8_t cycles) {
    const bs_mesh_port *port = &self->mesh.port;
    if (port->mac->set_relaying && !cycles != !self->relay_cycles_left)
        port->mac->set_relaying(port->radio, cycles != 0);
    self->relay_cycles_left = cycles;
}

static void end_cycle(bs_sensor *self) {
    bs_reading readings[BS_MOST_READINGS];
    self->cycle++;
    /* After a stall, the cycles that were missed are not made up. */
    while (bs_is_due(&self->mesh.clock, self->report_ms))
        self->report_ms += self->mesh.port.cycle_ms;
    if (self->relay_cycles_left)
        set_relaying(self, (uint8_t)(self->relay_cycles_left - 1));
    /* The report below tells the station of a return to the committed table. */
    bs_node_end_overdue_trial(&self->node);
    report(self, readings, self->port->measure(self->port->mesh.board, readings));
}

/* These take the fallback route and are never held, so they wait for a parent and go one at a time. */
static void send_news(bs_sensor *self) {
    bs_mesh *mesh = &self->mesh;
    const bs_link *link;
    if (bs_tree_parent(&mesh->tree) == BS_NO_PARENT) {
        self->introduce_ms = bs_within(&mesh->clock, INTRODUCTION_WAIT * mesh->port.mac->spread_ms);
    } else if (has_upward_frame(self) || !bs_queue_is_roomy(&mesh->queue)) {
        return;
    } else if (!self->introduced && bs_is_due(&mesh->clock, self->introduce_ms)) {
        self->introduced = true;
        describe(self);
        report(self, NULL, 0);
    } else if ((link = bs_links_take_alarm(&mesh->links))) {
        bs_link_counters counters = bs_link_read(link);
        bs_report alarm = {
            .charge_uah = charge_uah(self), .alarm = true, .counter_count = 1, .counters = &counters};
        bs_node_report(&self->node, &alarm);
    } else if (mesh->prober.state == BS_ANSWER_DUE) {
        uint8_t payload[BS_PAYLOAD_BYTES] = {0, BS_FALLBACK};
        if (mesh->prober.survey.neighbour == BS_EVERY_NODE && !mesh->prober.answer.written)
            describe(self);
        size_t length = bs_prober_answer(&mesh->prober, payload + BS_ROUTE_BYTES(0),
                                         BS_PACKET_ROOM(BS_MAX_HOPS), &self->node.origin);
        send_own(self, payload, BS_ROUTE_BYTES(0) + length);
    }
}

/* Frames of others */

static void obey(bs_sensor *self, const uint8_t *packet, size_t length) {
    bs_command command;
    if (bs_read_command(packet, length, &command) != BS_READ_OK)
        return;
    bs_mesh_take_survey(&self->mesh, &command);
    bs_outcome outcome = bs_node_receive(&self->node, &command);
    if (outcome >= BS_STALE)
        report(self, NULL, 0);
    else if (outcome != BS_NOTHING)
        bs_node_refuse(&self->node, command.epoch, outcome);
}

static void take_frame(bs_mesh *mesh, bs_route_action action, const uint8_t *payload, size_t length) {
    bs_sensor *self = (bs_sensor *)mesh;
    size_t route_bytes = bs_route_bytes(payload);
    if (action == BS_ROUTE_FLOOD || action == BS_ROUTE_ARRIVED) {
        obey(self, payload + route_bytes, length - route_bytes);
        return;
    }
    set_relaying(self, RELAY_CYCLES);
    if (action == BS_ROUTE_FORWARD && payload[route_bytes] >= BS_SURVEY) {
        uint8_t onward[BS_PAYLOAD_BYTES];
        memcpy(onward, payload, length);
        bs_route_advance(onward);
        bs_mesh_send_down(mesh, onward, length);
        return;
    }
    bs_entry *entry = queue_upward(self, payload, length);
    if (entry)
        bs_forward_heard(&self->forwarder, &entry->visit, entry->payload, length,
                         bs_tree_parent(&mesh->tree));
}

void bs_sensor_init(bs_sensor *self, const bs_sensor_port *port, uint16_t boot_id) {
    memset(self, 0, sizeof *self);
    self->port = port;
    bs_mesh_init(&self->mesh, &port->mesh, take_frame, &self->forwarder);
    bs_node_init(&self->node, &NODE_PORT, self, port->network_id, port->mesh.address, boot_id);
    bs_forward_init(&self->forwarder, &self->node, port->mesh.cycle_ms, port->store, port->store_bytes);
    /* Nodes that boot together must not report together. */
    self->report_ms = bs_within(&self->mesh.clock, port->mesh.cycle_ms - 1);
    self->introduce_ms = self->held_ms = self->mesh.clock.now_ms;
}

uint32_t bs_sensor_poll(bs_sensor *self) {
    bs_mesh_read_clock(&self->mesh);
    if (bs_is_due(&self->mesh.clock, self->report_ms))
        end_cycle(self);
    do {
        send_news(self);
        send_held(self);
    } while (bs_mesh_step(&self->mesh));
    return self->mesh.clock.sleep_ms;
}

#endif
