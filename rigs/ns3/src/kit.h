// The kit on a board, whatever its MAC: a sensor, or at address 1 the gateway.
#pragma once

#include "board.h"

extern "C" {
#include "bs_base.h"
#include "bs_sensor.h"
}

class Kit : public Firmware {
  public:
    explicit Kit(Board &board) : board(board) {
    }
    void serial(const Bytes &bytes) override {
        bs_base_receive(&base, bytes.data(), bytes.size());
    }

  protected:
    // `attempt` is what one attempt costs each end.
    void start(const bs_mac *mac, void *radio, bs_costs costs, bs_profile attempt);
    uint64_t poll_mesh() {
        return 1000ull * (board.address == GATEWAY ? bs_base_poll(&base) : bs_sensor_poll(&sensor));
    }
    bs_mesh *mesh() {
        return board.address == GATEWAY ? &base.mesh : &sensor.mesh;
    }

    Board &board;

  private:
    void start_sensor(const bs_mesh_port &, bs_costs);
    void start_gateway(const bs_mesh_port &, bs_profile);
    static Board &of(void *kit) {
        return static_cast<Kit *>(kit)->board;
    }

    bs_sensor_port sensor_port;
    bs_sensor sensor;
    uint8_t store[1024];
    bs_base_port base_port;
    bs_base base;
    bs_uplink uplinks[256];
};
