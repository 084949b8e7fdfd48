// ns-3's own 802.15.4 MAC: CSMA/CA, acknowledgements and three retries, with the receiver always on.
#pragma once

#include <ns3/lr-wpan-net-device.h>

#include "board.h"

class Csma {
  public:
    explicit Csma(Board &);
    void send(uint16_t to, const uint8_t *payload, size_t length);
    // After a reset, the frame under way is nobody's.
    void forget() {
        handle++;
    }

    std::function<void(ns3::LrWpanMcpsDataConfirmStatus, uint8_t attempts)> on_sent;
    std::function<void(uint16_t from, uint8_t sequence, const Bytes &)> on_heard;

  private:
    void confirm(ns3::McpsDataConfirmParams);
    void indicate(ns3::McpsDataIndicationParams, ns3::Ptr<ns3::Packet>);
    void count(ns3::Ptr<const ns3::Packet>);

    Board &board;
    ns3::Ptr<ns3::LrWpanNetDevice> device;
    uint8_t handle = 0, attempts = 0;
};
