#include "board.h"

using namespace ns3;

// ns-3's figure for its own receiver, with frames sent at 0 dBm.
constexpr double SENSITIVITY_DBM = -106.58;
// ns-3 counts a receiver as off while it starts, but a chip draws current then.
constexpr double START_SECONDS = 192e-6;

static bool is_rx(LrWpanPhyEnumeration state) {
    return state == IEEE_802_15_4_PHY_RX_ON || state == IEEE_802_15_4_PHY_BUSY_RX;
}

static bool is_tx(LrWpanPhyEnumeration state) {
    return state == IEEE_802_15_4_PHY_TX_ON || state == IEEE_802_15_4_PHY_BUSY_TX;
}

static double now_seconds() {
    return double(Simulator::Now().GetTimeStep()) * 1e-9;
}

void Meter::change(Time, LrWpanPhyEnumeration from, LrWpanPhyEnumeration to) {
    rx = rx_seconds() + (from == IEEE_802_15_4_PHY_TRX_OFF && is_rx(to) ? START_SECONDS : 0);
    tx = tx_seconds();
    state = to;
    since = now_seconds();
}

double Meter::rx_seconds() const {
    return rx + (is_rx(state) ? now_seconds() - since : 0);
}

double Meter::tx_seconds() const {
    return tx + (is_tx(state) ? now_seconds() - since : 0);
}

double Meter::used_uc() const {
    return rx_seconds() * RX_UA + tx_seconds() * TX_UA + now_seconds() * SLEEP_UA;
}

uint64_t Board::microseconds() const {
    return uint64_t(now_seconds() * (1e6 + drift_ppm));
}

void Board::wake() {
    timer.Cancel();
    if (!powered)
        return;
    polled = Simulator::Now();
    double seconds = double(firmware->poll()) / (1e6 + drift_ppm);
    timer = Simulator::Schedule(TimeStep(uint64_t(seconds * 1e9) + 1), &Board::wake, this);
}

bool Board::sleeps_until(Time end) const {
    // Just after a poll, the radio may be starting.
    bool has_settled = Simulator::Now() > polled + Seconds(START_SECONDS);
    return meter.is_off() && has_settled && timer.GetTs() > uint64_t(end.GetTimeStep());
}

int8_t Board::margin_db(uint16_t from) const {
    auto found = last_loss_db.find(from);
    return found == last_loss_db.end() ? 0 : int8_t(std::lround(-found->second - SENSITIVITY_DBM));
}

uint32_t Board::charge_uah() const {
    return uint32_t(std::max(0.0, CAPACITY_UAH - meter.used_uc() / 3600));
}

void Board::took_readings(uint16_t boot_id, uint32_t sequence) const {
    printf("taken %u %u %u %.3f\n", address, boot_id, sequence, now_seconds());
}
