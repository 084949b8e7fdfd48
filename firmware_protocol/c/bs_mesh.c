#include "bs_codec.h"
#include "bs_config.h"

#if BS_DETOURS

#include <string.h>

#include "bs_mesh.h"

/* As long as a report, since short frames get through where long ones do not. */
enum { PROBE_BYTES = BS_PAYLOAD_BYTES < 64 ? BS_PAYLOAD_BYTES : 64, PROBE_GAP_MS = 4 };
/* A busy channel says nothing of the link, so the frame is offered again, after waits that double. */
enum { MOST_BUSY = 7, FIRST_BACK_OFF_MS = 8 };
/* In spreads. Every node answers a flooded survey, so they need longer to take turns. */
enum { FLOODED_SURVEY_WAIT = 8 };

void bs_mesh_init(bs_mesh *mesh, const bs_mesh_port *port, bs_mesh_handler *handler,
                  bs_forwarder *forwarder) {
    memset(mesh, 0, sizeof *mesh);
    mesh->port = *port;
    mesh->handler = handler;
    mesh->forwarder = forwarder;
    mesh->clock.random = port->random;
    mesh->clock.board = port->board;
    bs_mesh_read_clock(mesh);
    mesh->tree = (bs_tree){.mac = port->mac,
                           .links = &mesh->links,
                           .queue = &mesh->queue,
                           .clock = &mesh->clock,
                           .cycle_ms = port->cycle_ms,
                           .is_root = !forwarder};
    bs_tree_start(&mesh->tree);
}

void bs_mesh_read_clock(bs_mesh *mesh) {
    mesh->clock.now_ms = mesh->port.milliseconds(mesh->port.board);
    mesh->clock.sleep_ms = mesh->port.cycle_ms;
}

/* Hearing */

/* The MAC's number alone comes round too soon. */
static bool is_repeat(bs_link *sender, const bs_heard *frame) {
    uint16_t digest = (uint16_t)(frame->sequence ^ bs_crc32(frame->payload, frame->length)) | 0x8000u;
    bool is_same = sender->last_frame == digest;
    sender->last_frame = digest;
    return is_same;
}

void bs_mesh_heard(bs_mesh *mesh, const bs_heard *frame) {
    if (frame->from == BS_BROADCAST || frame->from == mesh->port.address)
        return;
    bs_mesh_read_clock(mesh);
    bs_link *sender = bs_links_hear(&mesh->links, frame->from, frame->margin_db);
    bs_route_action action = bs_route_read(frame->payload, frame->length, mesh->port.address);
    /* A repeat of an upward frame is known for certain by the forwarder, or by the station. */
    bool is_upward = action != BS_ROUTE_IGNORE && action != BS_ROUTE_FLOOD &&
                     frame->payload[bs_route_bytes(frame->payload)] < BS_SURVEY;
    bs_queue_wake(&mesh->queue, frame->from, mesh->clock.now_ms);
    if (sender && is_repeat(sender, frame) && !is_upward)
        return;
    /* Its way to the gateway is through this node, so it must not be this node's. */
    if (sender && action == BS_ROUTE_FALLBACK)
        sender->depth = BS_NO_DEPTH;
    if (action == BS_ROUTE_IGNORE)
        bs_tree_hear_local(&mesh->tree, sender, frame);
    else if (action != BS_ROUTE_FLOOD ||
             bs_tree_hear_flood(&mesh->tree, sender, frame->payload, frame->length))
        mesh->handler(mesh, action, frame->payload, frame->length);
}

void bs_mesh_take_survey(bs_mesh *mesh, const bs_command *command) {
    bool is_flooded = command->node == BS_EVERY_NODE;
    if (command->type != BS_SURVEY || !(is_flooded || command->node == mesh->port.address))
        return;
    if (!bs_prober_ask(&mesh->prober, &command->as.survey))
        return;
    uint32_t wait_ms = is_flooded ? FLOODED_SURVEY_WAIT * mesh->port.mac->spread_ms : 0;
    /* The gateway waits longest, since its answer tells the station how slow the mesh is. */
    mesh->survey_ms = mesh->tree.is_root ? mesh->clock.now_ms + wait_ms : bs_within(&mesh->clock, wait_ms);
    mesh->is_survey_flooded = is_flooded;
}

bool bs_mesh_send_down(bs_mesh *mesh, const uint8_t *payload, size_t length) {
    /* The station repeats itself when answers are slow, and copies in the queue would slow them more. */
    BS_EACH_ENTRY(entry, &mesh->queue)
        if (entry->kind == BS_DOWNWARD && entry->length == length && !memcmp(entry->payload, payload, length))
            return true;
    bs_entry *entry = bs_queue_add(&mesh->queue, BS_DOWNWARD, payload, length, mesh->clock.now_ms);
    if (entry)
        entry->to = bs_route_hop(payload).node;
    return entry != NULL;
}

/* Sending */

static void offer_to_radio(bs_mesh *mesh) {
    bs_sequel sequel = BS_PROBES_FOLLOW;
    if (mesh->entry)
        sequel =
            bs_queue_next(&mesh->queue, &mesh->clock, mesh->entry) ? BS_FRAME_FOLLOWS : BS_NOTHING_FOLLOWS;
    mesh->radio = BS_RADIO_SENDING;
    mesh->port.mac->send(mesh->port.radio, mesh->to, mesh->frame, mesh->length, sequel);
}

static void begin(bs_mesh *mesh, bs_entry *entry, bs_hop to, size_t length) {
    mesh->entry = entry;
    mesh->to = to;
    mesh->length = (uint16_t)length;
    mesh->busy_count = mesh->attempts = 0;
    offer_to_radio(mesh);
}

static void send_entry(bs_mesh *mesh, bs_entry *entry) {
    size_t length = entry->length;
    if (entry->kind == BS_UPWARD)
        length = bs_forward_next(mesh->forwarder, &entry->visit, mesh->frame, mesh->clock.now_ms);
    else if (entry->kind == BS_LOCAL && !entry->sendings && !bs_tree_stamp(&mesh->tree, entry->payload))
        length = 0;
    else
        memcpy(mesh->frame, entry->payload, length);
    if (!length) {
        entry->kind = BS_FREE;
        return;
    }
    entry->sendings++;
    begin(mesh, entry,
          entry->kind == BS_LOCAL ? (bs_hop){entry->to, BS_ANY_PROFILE} : bs_route_hop(mesh->frame), length);
}

static bool probe(bs_mesh *mesh) {
    bs_prober *prober = &mesh->prober;
    /* Until its flood has passed, the neighbours are not all known and the air is full. */
    bool is_too_soon = mesh->is_survey_flooded && mesh->tree.is_settling;
    if (prober->state == BS_SURVEY_WAITS && bs_is_due(&mesh->clock, mesh->survey_ms) && !is_too_soon) {
        bs_prober_start(prober, &mesh->links, mesh->port.mac->profile);
        return true;
    }
    if (prober->state != BS_PROBING || !bs_is_due(&mesh->clock, mesh->survey_ms))
        return false;
    memset(mesh->frame, 0, PROBE_BYTES);
    begin(mesh, NULL, (bs_hop){bs_prober_target(prober), mesh->port.mac->profile}, PROBE_BYTES);
    return true;
}

bool bs_mesh_step(bs_mesh *mesh) {
    bs_tree_poll(&mesh->tree);
    if (mesh->radio == BS_RADIO_BACKING_OFF && bs_is_due(&mesh->clock, mesh->retry_ms)) {
        offer_to_radio(mesh);
        return true;
    }
    if (mesh->radio != BS_RADIO_FREE)
        return false;
    bs_entry *entry = bs_queue_next(&mesh->queue, &mesh->clock, NULL);
    if (entry)
        send_entry(mesh, entry);
    return entry || probe(mesh);
}

/* Outcomes */

static void end_probe(bs_mesh *mesh, bs_send_status status) {
    bs_link *link = bs_links_find(&mesh->links, mesh->to.node);
    mesh->survey_ms = bs_within(&mesh->clock, PROBE_GAP_MS);
    if (status == BS_CHANNEL_BUSY)
        return;
    bs_prober_count(&mesh->prober, status == BS_ACKNOWLEDGED, mesh->attempts);
    if (link)
        bs_link_rate(link, status == BS_ACKNOWLEDGED, mesh->attempts);
}

static void end_local(bs_mesh *mesh, bs_entry *entry) {
    if (entry->to == BS_BROADCAST && entry->sendings < mesh->port.mac->broadcast_copies)
        entry->due_ms = bs_within(&mesh->clock, mesh->port.mac->spread_ms);
    else
        entry->kind = BS_FREE;
}

static void end_message(bs_mesh *mesh, bs_entry *entry, bs_send_status status) {
    bool acknowledged = status == BS_ACKNOWLEDGED;
    bool is_last_hop = entry->payload[1] + 1 == entry->payload[0];
    if (entry->kind == BS_DOWNWARD && !acknowledged && is_last_hop && entry->sendings == 1) {
        entry->kind = BS_PARKED;
        entry->due_ms = mesh->clock.now_ms + mesh->port.cycle_ms;
        return;
    }
    if (status != BS_CHANNEL_BUSY)
        bs_links_count(&mesh->links, mesh->to.node, acknowledged, mesh->attempts);
    if (entry->kind == BS_UPWARD) {
        bs_forward_outcome(mesh->forwarder, &entry->visit, acknowledged);
        return;
    }
    if (mesh->forwarder && status != BS_CHANNEL_BUSY)
        bs_health_count(&mesh->forwarder->health, mesh->to.node, acknowledged);
    entry->kind = BS_FREE;
}

void bs_mesh_sent(bs_mesh *mesh, bs_send_status status, uint8_t attempts) {
    if (mesh->radio != BS_RADIO_SENDING)
        return;
    mesh->clock.now_ms = mesh->port.milliseconds(mesh->port.board);
    mesh->attempts = (uint8_t)(attempts < UINT8_MAX - mesh->attempts ? mesh->attempts + attempts : UINT8_MAX);
    if (status == BS_CHANNEL_BUSY && mesh->busy_count < MOST_BUSY) {
        mesh->retry_ms = bs_within(&mesh->clock, (uint32_t)FIRST_BACK_OFF_MS << mesh->busy_count++) + 1;
        mesh->radio = BS_RADIO_BACKING_OFF;
        return;
    }
    mesh->radio = BS_RADIO_FREE;
    if (!mesh->entry)
        end_probe(mesh, status);
    else if (mesh->entry->kind == BS_LOCAL)
        end_local(mesh, mesh->entry);
    else
        end_message(mesh, mesh->entry, status);
}

#endif
