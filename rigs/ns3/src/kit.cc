#include "kit.h"

extern "C" {
#include "aes.h"
}

void Kit::start(const bs_mac *mac, void *radio, bs_costs costs, bs_profile attempt) {
    bs_mesh_port port = {board.address, CYCLE_MS, mac, radio, this};
    port.milliseconds = [](void *kit) { return uint32_t(of(kit).microseconds() / 1000); };
    port.random = [](void *kit) { return uint32_t(of(kit).random()); };
    board.flash.boots++;
    if (board.address == GATEWAY)
        start_gateway(port, attempt);
    else
        start_sensor(port, costs);
}

void Kit::start_sensor(const bs_mesh_port &mesh, bs_costs costs) {
    bs_sensor_port &port = sensor_port = {mesh, NETWORK_ID, {}, costs, store, sizeof store};
    port.description.capacity_uah = CAPACITY_UAH;
    port.description.quiescent_nc = uint32_t(SLEEP_UA * CYCLE_MS);
    port.aes = [](void *kit, uint8_t *block) { aes_encrypt(of(kit).key.data(), block); };
    port.load_epoch = [](void *kit) { return of(kit).flash.epoch; };
    port.save_epoch = [](void *kit, uint32_t epoch) {
        of(kit).flash.epoch = epoch;
        return true;
    };
    port.load_table = [](void *kit, uint8_t *table) {
        std::copy(of(kit).flash.table.begin(), of(kit).flash.table.end(), table);
        return of(kit).flash.table.size();
    };
    port.save_table = [](void *kit, const uint8_t *table, size_t length) {
        of(kit).flash.table.assign(table, table + length);
        return true;
    };
    port.measure = [](void *kit, bs_reading *readings) -> uint8_t {
        const bs_origin &next = static_cast<Kit *>(kit)->sensor.node.origin;
        of(kit).took_readings(next.boot_id, next.sequence);
        readings[0] = {BS_TEMPERATURE, 21500};
        readings[1] = {BS_HUMIDITY, 48000};
        return 2;
    };
    port.charge_uah = [](void *kit) { return of(kit).charge_uah(); };
    bs_sensor_init(&sensor, &port, uint16_t(board.flash.boots));
}

void Kit::start_gateway(const bs_mesh_port &mesh, bs_profile attempt) {
    bs_base_port &port = base_port = {mesh, {}, uplinks, uint16_t(std::size(uplinks))};
    port.hello.gateway_id = 0xC0DE000000000003;
    port.hello.network_id = NETWORK_ID;
    port.hello.boot_id = board.flash.boots;
    port.hello.reset_reason = BS_POWER_ON;
    port.hello.downlink_window = 8;
    port.hello.profile_count = 1;
    port.hello.profiles[0] = attempt;
    port.serial = [](void *kit, const uint8_t *frame, size_t length) {
        of(kit).serial_output.insert(of(kit).serial_output.end(), frame, frame + length);
        return true;
    };
    bs_base_init(&base, &port);
}
