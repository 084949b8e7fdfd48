// The air between the boards. It only scales each signal: what is then received is up to ns-3's PHY.
#pragma once

#include <ns3/random-variable-stream.h>
#include <ns3/spectrum-channel.h>

#include "board.h"

class Site : public ns3::SpectrumChannel {
  public:
    void add(Board &);
    // The mean, in both directions.
    void set_loss(Board &, Board &, double mean_db);
    void StartTx(ns3::Ptr<ns3::SpectrumSignalParameters>) override;

    // ns-3's own way to join a channel, which knows nothing of boards.
    void AddRx(ns3::Ptr<ns3::SpectrumPhy>) override {
    }
    void RemoveRx(ns3::Ptr<ns3::SpectrumPhy>) override {
    }
    std::size_t GetNDevices() const override {
        return 0;
    }
    ns3::Ptr<ns3::NetDevice> GetDevice(std::size_t) const override {
        return nullptr;
    }

  private:
    struct Reach {
        Board *board;
        double mean_db;
    };
    std::map<const ns3::SpectrumPhy *, Board *> owners;
    // By the addresses of sender and receiver.
    std::map<uint16_t, std::map<uint16_t, Reach>> reaches;
    ns3::Ptr<ns3::GammaRandomVariable> fading = ns3::CreateObject<ns3::GammaRandomVariable>();
};
