#include "sensor.h"

#include <stdio.h>
#include <string.h>

#include "aes.h"

enum { CAPACITY_UAH = 2200000, QUIESCENT_NC = 600000, CYCLES_CHANNEL = 3 };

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

static const uint8_t *print_hops(const uint8_t *at) {
    for (unsigned hops = *at++; hops; hops--, at += 3)
        printf(">%04x", bs_get16(at));
    return at;
}

static void print_table(const sensor_flash *flash) {
    const uint8_t *at = flash->table + 1;
    printf("%04x stores", flash->address);
    for (unsigned paths = flash->table[0]; paths; paths--) {
        printf(" %u", bs_get16(at));
        at = print_hops(at + 2);
    }
    for (unsigned spares = at < flash->table + flash->table_length ? *at++ : 0; spares; spares--) {
        printf(" spare");
        at = print_hops(at);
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

/* The third channel counts cycles, which shows when readings that come late were taken. */
static uint8_t measure(void *board, bs_reading *readings) {
    (void)board;
    readings[0] = (bs_reading){BS_TEMPERATURE, 21500};
    readings[1] = (bs_reading){BS_HUMIDITY, 48000};
    readings[2] = (bs_reading){CYCLES_CHANNEL, (int32_t)(radio_now_ms / CYCLE_MS * 1000)};
    return 3;
}

static uint32_t charge_uah(void *board) {
    (void)board;
    return CAPACITY_UAH - radio_now_ms / CYCLE_MS / 4;
}

void sensor_boot(sensor *self, sensor_flash *flash) {
    self->flash = flash;
    self->port = (bs_sensor_port){
        .mesh = radio_port(&self->radio, &self->kit.mesh, flash->address, self),
        .network_id = flash->network_id,
        .description = {.capacity_uah = CAPACITY_UAH, .quiescent_nc = QUIESCENT_NC},
        .costs = {.listen_uc = 500, .relay_uc = 500, .table_uc = 2000},
        .store = self->store,
        .store_bytes = sizeof self->store,
        .aes = encrypt_block,
        .load_epoch = load_epoch,
        .save_epoch = save_epoch,
        .load_table = load_table,
        .save_table = save_table,
        .measure = measure,
        .charge_uah = charge_uah,
    };
    bs_sensor_init(&self->kit, &self->port, ++flash->boots);
}
