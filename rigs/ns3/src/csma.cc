#include "csma.h"

#include <ns3/node.h>

using namespace ns3;

constexpr uint32_t ACKNOWLEDGEMENT_BYTES = 5;

static Mac16Address short_address(uint16_t address) {
    const uint8_t bytes[] = {uint8_t(address >> 8), uint8_t(address)};
    Mac16Address result;
    result.CopyFrom(bytes);
    return result;
}

Csma::Csma(Board &board) : board(board), device(CreateObject<LrWpanNetDevice>()) {
    CreateObject<Node>()->AddDevice(device);
    board.phy = device->GetPhy();
    board.phy->TraceConnectWithoutContext("PhyTxBegin", MakeCallback(&Csma::count, this));
    auto mac = device->GetMac();
    mac->SetPanId(NETWORK_ID);
    mac->SetShortAddress(short_address(board.address));
    mac->SetMcpsDataConfirmCallback(MakeCallback(&Csma::confirm, this));
    mac->SetMcpsDataIndicationCallback(MakeCallback(&Csma::indicate, this));
}

void Csma::send(uint16_t to, const uint8_t *payload, size_t length) {
    McpsDataRequestParams request;
    request.m_dstPanId = NETWORK_ID;
    request.m_dstAddr = short_address(to);
    request.m_txOptions = to == 0xFFFF ? TX_OPTION_NONE : TX_OPTION_ACK;
    request.m_msduHandle = ++handle;
    attempts = 0;
    device->GetMac()->McpsDataRequest(request, Create<Packet>(payload, length));
}

void Csma::count(Ptr<const Packet> frame) {
    attempts += frame->GetSize() > ACKNOWLEDGEMENT_BYTES;
}

// The MAC calls these two before it has finished with the frame, so the firmware runs as a new event.

void Csma::confirm(McpsDataConfirmParams outcome) {
    Simulator::ScheduleNow([this, outcome] {
        if (board.powered && outcome.m_msduHandle == handle)
            on_sent(outcome.m_status, attempts);
        board.wake();
    });
}

void Csma::indicate(McpsDataIndicationParams frame, Ptr<Packet> packet) {
    uint8_t from[2];
    frame.m_srcAddr.CopyTo(from);
    Bytes payload(packet->GetSize());
    packet->CopyData(payload.data(), payload.size());
    Simulator::ScheduleNow([this, from = uint16_t(from[0] << 8 | from[1]), sequence = frame.m_dsn, payload] {
        if (board.powered)
            on_heard(from, sequence, payload);
        board.wake();
    });
}
