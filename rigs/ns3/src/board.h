// One node's hardware: a radio on ns-3's channel, a clock that drifts, a timer, flash and a battery gauge.
#pragma once

#include <ns3/lr-wpan-phy.h>
#include <ns3/packet.h>
#include <ns3/simulator.h>

#include <array>
#include <functional>
#include <map>
#include <memory>
#include <random>
#include <vector>

using Bytes = std::vector<uint8_t>;

constexpr uint16_t GATEWAY = 1, NETWORK_ID = 7;
constexpr uint32_t CYCLE_MS = 60000, CAPACITY_UAH = 2200000;
// Nordic's nRF52840 at 3 V with its DC/DC converter: receiving, sending at 0 dBm, and asleep with its clock
// on.
constexpr double RX_UA = 4600, TX_UA = 4800, SLEEP_UA = 1.5;

struct Firmware {
    virtual ~Firmware() = default;
    virtual void boot() = 0;
    // Does what is due, and returns the microseconds until more is.
    virtual uint64_t poll() = 0;
    virtual void serial(const Bytes &) = 0;
};

// Time in each of ns-3's radio states.
class Meter {
  public:
    void change(ns3::Time, ns3::LrWpanPhyEnumeration from, ns3::LrWpanPhyEnumeration to);
    double rx_seconds() const;
    double tx_seconds() const;
    double used_uc() const;
    bool is_off() const {
        return state == ns3::IEEE_802_15_4_PHY_TRX_OFF;
    }

  private:
    ns3::LrWpanPhyEnumeration state = ns3::IEEE_802_15_4_PHY_TRX_OFF;
    double since = 0, rx = 0, tx = 0;
};

struct Board {
    uint16_t address;
    double drift_ppm;
    std::mt19937 random;
    std::array<uint8_t, 16> key;
    struct {
        uint32_t boots, epoch;
        Bytes table;
    } flash{};
    ns3::Ptr<ns3::LrWpanPhy> phy;
    Meter meter;
    std::unique_ptr<Firmware> firmware;
    bool powered = false;
    Bytes serial_output;

    // By the board's own clock.
    uint64_t microseconds() const;
    // Polls the firmware, and sets the timer for the next time.
    void wake();
    // Whether its radio is sure to stay off until then.
    bool sleeps_until(ns3::Time) const;
    // How far the last frame from that node was above the sensitivity.
    int8_t margin_db(uint16_t from) const;
    uint32_t charge_uah() const;
    // Logs that a report with readings has been made.
    void took_readings(uint16_t boot_id, uint32_t sequence) const;

    std::map<uint16_t, double> last_loss_db;
    ns3::EventId timer;
    ns3::Time polled;
};

// Each gives the board a PHY, which is then joined to the channel.
std::unique_ptr<Firmware> sleeping_kit(Board &);
std::unique_ptr<Firmware> listening_kit(Board &);
std::unique_ptr<Firmware> released_firmware(Board &);
