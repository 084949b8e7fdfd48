#include "gateway.h"

#include "host.h"

static bool write_serial(void *board, const uint8_t *frame, size_t length) {
    (void)board;
    return host_write(frame, length);
}

static uint32_t real_milliseconds(void *board) {
    (void)board;
    return host_milliseconds();
}

void gateway_boot(gateway *self, uint32_t network_id, uint32_t boot_id) {
    self->port = (bs_base_port){
        .mesh = radio_port(&self->radio, &self->kit.mesh, GATEWAY_ADDRESS, self),
        .hello = {.gateway_id = UINT64_C(0xC0DE000000000001),
                  .network_id = network_id,
                  .boot_id = boot_id,
                  .reset_reason = BS_POWER_ON,
                  .downlink_window = 8,
                  .profile_count = 1,
                  .profiles = {{.tx_nc = 150000, .rx_nc = 170000}}},
        .uplinks = self->queue,
        .uplink_count = QUEUE_LENGTH,
        .serial = write_serial,
        .link_milliseconds = real_milliseconds,
    };
    bs_base_init(&self->kit, &self->port);
}
