#include "site.h"

using namespace ns3;

// Each frame fades afresh by Nakagami's law. With this shape, one in eight arrives 4 dB or more below the
// mean.
constexpr double FADING_SHAPE = 3;
// Ten dB under the receiver's noise. Fading seldom gains more than the second figure.
constexpr double UNHEARD_DB = 118, MOST_GAIN_DB = 5;

void Site::add(Board &board) {
    owners[PeekPointer(board.phy)] = &board;
    board.phy->SetChannel(this);
}

void Site::set_loss(Board &a, Board &b, double mean_db) {
    for (auto [from, to] : {std::pair{&a, &b}, std::pair{&b, &a}}) {
        reaches[from->address].erase(to->address);
        if (mean_db < UNHEARD_DB + MOST_GAIN_DB)
            reaches[from->address][to->address] = {to, mean_db};
    }
}

// Most of the time goes on signals, so a radio that sleeps through one is spared it.
void Site::StartTx(Ptr<SpectrumSignalParameters> sent) {
    const Board &sender = *owners.at(PeekPointer(sent->txPhy));
    const Time end = Simulator::Now() + sent->duration;
    for (auto &[_, reach] : reaches[sender.address]) {
        Board &receiver = *reach.board;
        if (!sender.powered || !receiver.powered || receiver.sleeps_until(end))
            continue;
        double loss_db = reach.mean_db - 10 * log10(fading->GetValue(FADING_SHAPE, 1 / FADING_SHAPE));
        if (loss_db > UNHEARD_DB)
            continue;
        receiver.last_loss_db[sender.address] = loss_db;
        auto heard = sent->Copy();
        *heard->psd *= pow(10, -loss_db / 10);
        Simulator::ScheduleNow(&LrWpanPhy::StartRx, receiver.phy, heard);
    }
}
