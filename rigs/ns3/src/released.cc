// The first release's example on ns-3's MAC, ported as its guide asked: broadcasts are repeated after random
// waits, and surveys start after one. It blocks while it sends, so each node runs as a coroutine.
#include <ucontext.h>

#include <deque>

#include "csma.h"

extern "C" {
#include "released_firmware.h"
}

using namespace ns3;

constexpr uint64_t BROADCAST_WAIT_US = 50000, SURVEY_WAIT_US = 500000, LINK_POLL_US = 100000,
                   NEVER = UINT64_MAX;
constexpr size_t BROADCAST_COPIES = 3, FRAMES_WAITING = 16, STACK_BYTES = 1 << 17;

class Released : public Firmware {
  public:
    static inline Released *running;

    explicit Released(Board &board) : board(board), csma(board), stack(STACK_BYTES) {
        csma.on_sent = [this](LrWpanMcpsDataConfirmStatus status, uint8_t count) {
            acknowledged = status == IEEE_802_15_4_SUCCESS;
            attempts = count;
            resume_us = 0;
        };
        csma.on_heard = [this](uint16_t from, uint8_t sequence, const Bytes &payload) {
            bool is_repeat =
                std::exchange(last_heard[from], {sequence, payload}) == std::pair{sequence, payload};
            bool is_probe = payload == Bytes{0, 0};
            if (!is_repeat && !is_probe && heard.size() < FRAMES_WAITING)
                heard.emplace_back(from, payload);
        };
    }

    void boot() override {
        csma.forget();
        heard.clear();
        getcontext(&context);
        context.uc_stack = {stack.data(), 0, stack.size()};
        auto entry = +[] { running->main_loop(); };
        makecontext(&context, entry, 0);
        resume_us = 0;
    }

    uint64_t poll() override {
        if (is_idle || board.microseconds() >= resume_us) {
            running = this;
            swapcontext(&rig, &context);
        }
        return std::clamp(resume_us - std::min(resume_us, board.microseconds()), 1ul, 1000ul * CYCLE_MS);
    }

    void serial(const Bytes &bytes) override {
        uart.insert(uart.end(), bytes.begin(), bytes.end());
    }

    bool send(uint16_t to, const uint8_t *payload, size_t length) {
        note_readings(payload, length);
        csma.send(to, payload, length);
        block_until(NEVER);
        return acknowledged;
    }

    void block_until(uint64_t until_us, bool idle = false) {
        resume_us = until_us;
        is_idle = idle;
        swapcontext(&context, &rig);
    }

    uint64_t within(uint64_t most_us) {
        return board.microseconds() + board.random() % most_us;
    }

    Board &board;
    uint8_t attempts = 0;

  private:
    void main_loop() {
        const bool is_gateway = board.address == GATEWAY;
        uint64_t tick_us = board.microseconds() + (is_gateway ? 0 : 1000ul * CYCLE_MS), survey_us = NEVER;
        released_boot(board.address, NETWORK_ID, board.key.data(), uint16_t(++board.flash.boots));
        for (;;) {
            for (; !heard.empty(); heard.pop_front())
                released_hear(board.address, heard[0].first, heard[0].second.data(), heard[0].second.size());
            if (Bytes bytes = std::exchange(uart, {}); is_gateway)
                released_serial(bytes.data(), bytes.size());
            for (; board.microseconds() >= tick_us; tick_us += 1000ul * CYCLE_MS)
                released_tick(board.address);
            if (survey_us == NEVER && released_has_survey(board.address))
                survey_us = within(SURVEY_WAIT_US);
            if (survey_us == NEVER || board.microseconds() >= survey_us) {
                survey_us = NEVER;
                released_work(board.address);
            }
            if (heard.empty() && uart.empty())
                block_until(
                    std::min({tick_us, survey_us, is_gateway ? board.microseconds() + LINK_POLL_US : NEVER}),
                    true);
        }
    }

    // The example has no hook for this, so its own reports are known by their bytes.
    void note_readings(const uint8_t *payload, size_t length) const {
        constexpr size_t REPORT = 1, READING_COUNT_AT = 22;
        struct __attribute__((packed)) {
            uint8_t type;
            uint16_t node, boot_id;
            uint32_t sequence;
        } head;
        size_t route_bytes = 2 + 3 * payload[0];
        if (payload[1] & 0x80 || length <= route_bytes + READING_COUNT_AT)
            return;
        memcpy(&head, payload + route_bytes, sizeof head);
        if (head.type == REPORT && head.node == board.address && payload[route_bytes + READING_COUNT_AT])
            board.took_readings(head.boot_id, head.sequence);
    }

    Csma csma;
    Bytes stack, uart;
    ucontext_t context, rig;
    uint64_t resume_us = NEVER;
    bool is_idle = false, acknowledged = false;
    std::deque<std::pair<uint16_t, Bytes>> heard;
    std::map<uint16_t, std::pair<uint8_t, Bytes>> last_heard;
};

bool rig_send(uint16_t to, const uint8_t *payload, size_t length, uint8_t *attempts) {
    Released &node = *Released::running;
    bool acknowledged = node.send(to, payload, length);
    *attempts = node.attempts;
    return acknowledged;
}

void rig_broadcast(const uint8_t *payload, size_t length) {
    Released &node = *Released::running;
    for (size_t copy = 0; copy < BROADCAST_COPIES; copy++) {
        node.block_until(node.within(BROADCAST_WAIT_US));
        node.send(0xFFFF, payload, length);
    }
}

void rig_serial(const uint8_t *data, size_t length) {
    Bytes &output = Released::running->board.serial_output;
    output.insert(output.end(), data, data + length);
}

uint32_t rig_milliseconds(void) {
    return uint32_t(Released::running->board.microseconds() / 1000);
}

std::unique_ptr<Firmware> released_firmware(Board &board) {
    return std::make_unique<Released>(board);
}
