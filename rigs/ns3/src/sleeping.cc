// The kit with low-power listening, on ns-3's bare PHY.
#include <ns3/lr-wpan-error-model.h>

#include "kit.h"

extern "C" {
#include "bs_lpl.h"
}

using namespace ns3;

class SleepingKit : public Kit {
  public:
    explicit SleepingKit(Board &board) : Kit(board) {
        auto phy = board.phy = CreateObject<LrWpanPhy>();
        phy->SetErrorModel(CreateObject<LrWpanErrorModel>());
        phy->TraceConnectWithoutContext("TrxState", MakeCallback(&SleepingKit::on_state, this));
        phy->SetPdDataIndicationCallback(MakeCallback(&SleepingKit::on_frame, this));
        port = {board.address, NETWORK_ID, board.address == GATEWAY, this};
        port.listen = [](void *kit, bool on) { of(kit).listen(on); };
        port.is_busy = [](void *kit) { return of(kit).state == IEEE_802_15_4_PHY_BUSY_RX; };
        port.transmit = [](void *kit, const uint8_t *frame, size_t length, uint8_t) {
            of(kit).outgoing = Create<Packet>(frame, length);
            of(kit).outgoing->AddPaddingAtEnd(CHECKSUM_BYTES);
            of(kit).steer();
        };
        port.microseconds = [](void *kit) { return uint32_t(of(kit).board.microseconds()); };
        port.random = [](void *kit) { return uint32_t(of(kit).board.random()); };
    }

    void boot() override {
        const uint32_t ua = (RX_UA + TX_UA) / 2;
        bs_lpl_init(&lpl, &port, mesh());
        start(&bs_lpl_mac, &lpl, bs_lpl_costs(RX_UA, CYCLE_MS),
              {BS_LPL_SENDER_US * ua / 1000, BS_LPL_RECEIVER_US * ua / 1000});
    }

    // Either may give the other work, so the MAC has both the first turn and the last.
    uint64_t poll() override {
        bs_lpl_poll(&lpl);
        uint64_t mesh_us = poll_mesh();
        return std::min<uint64_t>(mesh_us, bs_lpl_poll(&lpl));
    }

  private:
    static constexpr uint32_t CHECKSUM_BYTES = 2;
    static SleepingKit &of(void *kit) {
        return *static_cast<SleepingKit *>(kit);
    }

    void listen(bool on) {
        listening = on;
        steer();
    }

    // Moves the PHY towards what is wanted. It must not be stopped in the middle of a frame.
    void steer() {
        if (state == IEEE_802_15_4_PHY_BUSY_TX || state == IEEE_802_15_4_PHY_BUSY_RX)
            return;
        auto idle = listening ? IEEE_802_15_4_PHY_RX_ON : IEEE_802_15_4_PHY_TRX_OFF;
        if (outgoing && state == IEEE_802_15_4_PHY_TX_ON && Simulator::Now() >= turned)
            board.phy->PdDataRequest(outgoing->GetSize(), outgoing);
        else
            board.phy->PlmeSetTRXStateRequest(outgoing ? IEEE_802_15_4_PHY_TX_ON : idle);
    }

    // The PHY tells of a change before it has made it, so the response is a new event.
    void on_state(Time, LrWpanPhyEnumeration from, LrWpanPhyEnumeration to) {
        state = to;
        if (from == IEEE_802_15_4_PHY_BUSY_TX) {
            // ns-3 would send a second frame at once, but a chip turns round first.
            turned = Simulator::Now() + MicroSeconds(192);
            Simulator::ScheduleNow(&SleepingKit::on_transmitted, this);
        } else if (to == IEEE_802_15_4_PHY_TX_ON ||
                   (from == IEEE_802_15_4_PHY_BUSY_RX && (outgoing || !listening))) {
            Simulator::ScheduleNow(&SleepingKit::steer, this);
        }
    }

    void on_transmitted() {
        outgoing = nullptr;
        listening = true;
        bs_lpl_transmitted(&lpl);
        board.wake();
        Simulator::Schedule(outgoing ? turned - Simulator::Now() : Time(0), &SleepingKit::steer, this);
    }

    void on_frame(uint32_t, Ptr<Packet> packet, uint8_t) {
        Simulator::ScheduleNow(&SleepingKit::receive, this, packet);
    }

    void receive(Ptr<Packet> packet) {
        uint8_t frame[BS_RADIO_FRAME_BYTES];
        size_t length = packet->CopyData(frame, sizeof frame) - CHECKSUM_BYTES;
        if (board.powered)
            bs_lpl_received(&lpl, frame, length, board.margin_db(bs_get16(frame + 7)));
        board.wake();
    }

    bs_lpl_port port;
    bs_lpl lpl;
    LrWpanPhyEnumeration state = IEEE_802_15_4_PHY_TRX_OFF;
    bool listening = false;
    Ptr<Packet> outgoing;
    Time turned;
};

std::unique_ptr<Firmware> sleeping_kit(Board &board) {
    return std::make_unique<SleepingKit>(board);
}
