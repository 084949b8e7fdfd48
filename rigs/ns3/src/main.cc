// A mesh on ns-3's IEEE 802.15.4, steered a line at a time from standard input by rigs/ns3/mesh.py. Each
// answer ends with a line that starts with "done". Time passes only in "run".
#include <ns3/rng-seed-manager.h>

#include <unistd.h>

#include <deque>
#include <iostream>
#include <sstream>

#include "site.h"

using namespace ns3;

static std::deque<Board> boards;
static Ptr<Site> site;
static struct {
    uint64_t unicast, probes;
} data_frames;

static Bytes from_hex(const std::string &hex) {
    Bytes bytes;
    for (size_t at = 0; at + 1 < hex.size(); at += 2)
        bytes.push_back(uint8_t(std::stoul(hex.substr(at, 2), nullptr, 16)));
    return bytes;
}

static void count_frame(Ptr<const Packet> packet) {
    uint8_t frame[11] = {};
    packet->CopyData(frame, sizeof frame);
    bool is_data = (frame[0] & 7) == 1, is_broadcast = frame[5] == 0xFF && frame[6] == 0xFF;
    data_frames.unicast += is_data && !is_broadcast;
    data_frames.probes += is_data && !is_broadcast && !frame[9] && !frame[10];
}

static void add_board(std::istream &words) {
    Board &board = boards.emplace_back();
    std::string firmware, key;
    uint32_t seed;
    words >> firmware >> board.drift_ppm >> seed >> key;
    board.address = uint16_t(boards.size());
    board.random.seed(seed);
    board.flash.boots = uint16_t(board.random());
    std::copy_n(from_hex(key).begin(), board.key.size(), board.key.begin());
    auto make = firmware == "sleeping"    ? sleeping_kit
                : firmware == "listening" ? listening_kit
                                          : released_firmware;
    board.firmware = make(board);
    board.phy->TraceConnectWithoutContext("TrxState", MakeCallback(&Meter::change, &board.meter));
    board.phy->TraceConnectWithoutContext("PhyTxBegin", MakeCallback(count_frame));
    site->add(board);
}

static void set_loss(std::istream &words) {
    size_t a, b;
    double mean_db;
    words >> a >> b >> mean_db;
    site->set_loss(boards.at(a - 1), boards.at(b - 1), mean_db);
}

static void set_power(std::istream &words) {
    size_t address;
    double delay_seconds;
    bool on;
    words >> address >> on >> delay_seconds;
    Simulator::Schedule(Seconds(delay_seconds), [&board = boards.at(address - 1), on] {
        if ((board.powered = on))
            board.firmware->boot();
        board.wake();
    });
}

static void run(std::istream &words) {
    Board &gateway = boards.at(0);
    double until_seconds;
    std::string hex;
    words >> until_seconds >> hex;
    if (gateway.powered && !hex.empty()) {
        gateway.firmware->serial(from_hex(hex));
        gateway.wake();
    }
    if (Seconds(until_seconds) > Simulator::Now()) {
        Simulator::Stop(Seconds(until_seconds) - Simulator::Now());
        Simulator::Run();
    }
    printf("serial ");
    for (uint8_t byte : std::exchange(gateway.serial_output, {}))
        printf("%02x", byte);
    printf("\n");
}

static void read_meters(std::istream &) {
    printf("frames %lu %lu\n", data_frames.unicast, data_frames.probes);
    for (const Board &board : boards)
        printf("meter %u %.6f %.3f\n", board.address, board.meter.rx_seconds() + board.meter.tx_seconds(),
               board.meter.used_uc());
}

int main(int, char **argv) {
    const std::map<std::string, void (*)(std::istream &)> commands = {{"board", add_board},
                                                                      {"loss", set_loss},
                                                                      {"power", set_power},
                                                                      {"run", run},
                                                                      {"meters", read_meters}};
    RngSeedManager::SetRun(std::stoul(argv[1]));
    Simulator::SetScheduler(ObjectFactory("ns3::PriorityQueueScheduler"));
    site = CreateObject<Site>();
    for (std::string line, name; std::getline(std::cin, line);) {
        std::istringstream words(line);
        words >> name;
        commands.at(name)(words);
        printf("done\n");
        fflush(stdout);
    }
    // ns-3's objects would be destroyed in no useful order.
    _exit(0);
}
