// The kit on a MAC that is already there. A port on TSCH or CSL has this shape.
#include "csma.h"
#include "kit.h"

using namespace ns3;

class ListeningKit : public Kit {
  public:
    explicit ListeningKit(Board &board) : Kit(board), csma(board) {
        mac.send = [](void *radio, bs_hop to, const uint8_t *payload, size_t length, bs_sequel) {
            static_cast<Csma *>(radio)->send(to.node, payload, length);
        };
        mac.spread_ms = 100;
        mac.broadcast_copies = 3;
        mac.beacon_cycles = 10;
        csma.on_sent = [this](LrWpanMcpsDataConfirmStatus status, uint8_t attempts) {
            auto failure = status == IEEE_802_15_4_NO_ACK ? BS_UNANSWERED : BS_CHANNEL_BUSY;
            bs_mesh_sent(mesh(), status == IEEE_802_15_4_SUCCESS ? BS_ACKNOWLEDGED : failure, attempts);
        };
        csma.on_heard = [this](uint16_t from, uint8_t sequence, const Bytes &payload) {
            bs_heard frame = {from, sequence, this->board.margin_db(from), payload.data(), payload.size()};
            bs_mesh_heard(mesh(), &frame);
        };
    }

    // The receiver is always on, so a frame adds only what sending draws beyond it.
    void boot() override {
        constexpr double FRAME_MS = 3, ACKNOWLEDGEMENT_MS = 0.35, FRAMES_A_TABLE = 30;
        const uint32_t frame_nc = FRAME_MS * (TX_UA - RX_UA);
        csma.forget();
        start(&mac, &csma, {uint32_t(RX_UA * CYCLE_MS / 1000), 0, uint32_t(FRAMES_A_TABLE * frame_nc / 1000)},
              {frame_nc, uint32_t(ACKNOWLEDGEMENT_MS * (TX_UA - RX_UA))});
    }

    uint64_t poll() override {
        return poll_mesh();
    }

  private:
    Csma csma;
    bs_mac mac{};
};

std::unique_ptr<Firmware> listening_kit(Board &board) {
    return std::make_unique<ListeningKit>(board);
}
