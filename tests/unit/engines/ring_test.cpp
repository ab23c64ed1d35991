#include "protocol/modbus_plus/node.hpp"
#include "support.hpp"

#include <set>

namespace mcm::plus {
namespace {

/// A segment on a made-up clock. A packet takes no time, and waits while its receiver is stalled.
class Segment {
public:
    struct Member final : Cable {
        Member(Segment& whole, int address) : segment(whole), node(address, "", *this, whole.now_) {
            node.watch({.on_global = [this](const plus::Member& other) { heard[other.node] = other.global; },
                        .on_passed = [this] { segment.passes.push_back(node.address()); }});
            node.set_global(WordBuffer{static_cast<std::uint16_t>(address * 10)});
        }
        bool send(const std::string& /*segment*/, int to, Bytes packet) override {
            const auto found = segment.members.find(to);
            if (found != segment.members.end())
                found->second.inbox.emplace_back(packet.begin(), packet.end());
            return found != segment.members.end();
        }
        std::optional<std::string> beyond(const std::string& /*segment*/, int /*node*/) override { return {}; }
        void wake_at(Instant when) override { wake = when; }

        Segment& segment;
        Node node;
        std::deque<ByteBuffer> inbox;
        std::map<int, WordBuffer> heard;
        Instant wake = never;
        Instant stalled_until{};
    };

    void join(int address) {
        members.try_emplace(address, *this, address).first->second.node.set_unique(true, now_);
    }

    void run(Duration span) {
        for (const Instant end = now_ + span; now_ < end; now_ += 1ms)
            for (auto& [address, member] : members) {
                for (; now_ >= member.stalled_until && !member.inbox.empty(); member.inbox.pop_front())
                    member.node.receive(member.inbox.front(), now_);
                if (now_ >= std::max(member.wake, member.stalled_until))
                    member.node.step(now_);
            }
    }

    Instant now() const { return now_; }

    std::map<int, Member> members;
    std::vector<int> passes;

private:
    Instant now_ = Instant() + 1h;
};

TEST_CASE("Whoever joins, stalls or is killed, one token ends up going round in address order") {
    test::Dice dice(GENERATE(range(1U, 25U)));
    Segment segment;
    for (int change = 0; change < 30; ++change) {
        const int address = dice.between(1, 8) * 8;
        if (!segment.members.contains(address))
            segment.join(address);
        else if (dice.coin())
            segment.members.at(address).stalled_until = segment.now() + dice.between(1, 600) * 1ms;
        else
            segment.members.erase(address);
        segment.run(dice.between(0, 150) * 1ms);
    }
    segment.join(1);
    segment.join(2);
    segment.run(2s);
    segment.passes.clear();
    for (auto& [address, member] : segment.members)
        member.heard.clear();
    segment.run(200ms);

    REQUIRE(segment.passes.size() > segment.members.size());
    for (std::size_t turn = 1; turn < segment.passes.size(); ++turn) {
        const auto next = segment.members.upper_bound(segment.passes[turn - 1]);
        REQUIRE(segment.passes[turn] == (next == segment.members.end() ? 1 : next->first));
    }
    for (const auto& [address, member] : segment.members) {
        CHECK(member.node.ring().state() == PeerState::normal);
        CHECK(member.heard.size() == segment.members.size() - 1);
    }
    CHECK(segment.members.at(1).heard.at(2) == WordBuffer{20});
}

TEST_CASE("A sole station needs no timer") {
    Segment segment;
    segment.join(5);
    segment.run(1s);
    CHECK(segment.members.at(5).node.ring().state() == PeerState::sole);
    CHECK(segment.members.at(5).wake == never);
}

TEST_CASE("A request waits for a master path, and is not sent once its time is up") {
    Segment segment;
    segment.join(1);
    segment.join(2);
    std::vector<std::uint16_t> asked;
    segment.members.at(2).node.serve([&asked](std::uint16_t number, Bytes /*pdu*/) { asked.push_back(number); });
    Node& master = segment.members.at(1).node;
    master.set_paths(2);
    int replies = 0;
    for (int request = 0; request < 4; ++request)
        master.ask({2, 1}, ByteBuffer{7}, 100ms, [&replies](Bytes /*reply*/) { ++replies; }, segment.now());
    segment.run(10ms);
    REQUIRE(asked.size() == 2);
    segment.members.at(2).node.answer(asked[0], ByteBuffer{7, 0});
    segment.run(1s);
    segment.members.at(2).node.answer(asked[1], ByteBuffer{7, 0});
    segment.run(10ms);
    CHECK(asked.size() == 3);
    CHECK(replies == 1);
    CHECK(master.counters().no_response == 2);
}

} // namespace
} // namespace mcm::plus
