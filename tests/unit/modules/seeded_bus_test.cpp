// A bus whose truth is known, with all that can go wrong on one. See docs/pairing.md.

#include "engine/analyzer/bus_decoder.hpp"
#include "support.hpp"

#include <fmt/ranges.h>

#include <map>

namespace mcm::test {
namespace {

/// The chance of each, for a frame or an exchange.
struct Faults {
    double damage = 0;
    double silence = 0;
    double lateness = 0;
    double second_master = 0;
    double vendor = 0;
};

struct Tally {
    std::size_t untouched = 0;
    std::size_t paired = 0;
    std::size_t wrong = 0;
    std::string first_wrong;

    double share_paired() const { return static_cast<double>(paired) / static_cast<double>(untouched); }
};

/// Plays exchanges to a decoder, and holds each value that it shows as good to what the devices gave.
class SeededBus final : public Watcher {
public:
    SeededBus(unsigned seed, const Faults& faults, bool has_times, Tally& tally)
        : dice_(seed), faults_(faults), has_times_(has_times), tally_(tally), decoder_({}, {}, 5s, false, *this) {
        // Some buses have one unit whose reads are all alike, which is the hardest case.
        const unsigned units = 1 + below(4);
        const unsigned usual_count = 1 + below(4);
        const bool are_alike = below(3) == 0;
        for (unsigned count = 2 + below(12); count > 0; --count) {
            const unsigned function = are_alike ? 3 : std::array{1U, 2U, 3U, 3U, 3U, 4U, 4U, 6U, 16U}[below(9)];
            const unsigned most = function <= 2 ? 40 : function == 6 ? 1 : 60;
            polls_.push_back({1 + below(units), function, below(1100),
                              are_alike || below(2) == 0 ? std::min(usual_count, most) : 1 + below(most)});
        }
    }

    void play(std::size_t exchanges) {
        while (played_ < exchanges) {
            if (happens(faults_.vendor))
                play_vendor();
            else if (happens(faults_.second_master))
                play_two_masters();
            else if (happens(faults_.lateness))
                play_late();
            else
                play_plain(next_exchange());
        }
        decoder_.finish();
        for (const auto& [key, counts] : truth_) {
            tally_.untouched += counts.untouched;
            tally_.paired += std::min(counts.untouched, counts.shown);
        }
    }

    void record(const Transaction& transaction) override {
        if (transaction.status != Status::ok || transaction.values.empty())
            return;
        const Key key{number(transaction.unit),
                      number(transaction.function),
                      transaction.first(),
                      {transaction.values.begin(), transaction.values.end()}};
        const auto truth = truth_.find(key);
        if (truth == truth_.end()) {
            if (tally_.wrong++ == 0)
                tally_.first_wrong = fmt::format("unit {}, function {}, address {}: {:04X}, after\n{}",
                                                 std::get<0>(key), std::get<1>(key), std::get<2>(key),
                                                 transaction.values.front(), fmt::join(recent_, "\n"));
        } else {
            ++truth->second.shown;
        }
    }
    using Watcher::record;

private:
    struct Poll {
        unsigned unit;
        unsigned function;
        unsigned address;
        unsigned count;
    };
    /// A unit, a function, an address and the values there.
    using Key = std::tuple<unsigned, unsigned, std::size_t, WordBuffer>;
    struct Counts {
        std::size_t untouched = 0;
        std::size_t shown = 0;
    };
    struct Exchange {
        Poll poll;
        Key key;
        ByteBuffer request;
        ByteBuffer reply;
    };

    unsigned below(std::size_t limit) { return static_cast<unsigned>(dice_() % limit); }
    bool happens(double chance) { return below(1'000'000) < chance * 1e6; }
    std::uint8_t any_byte() { return low_byte(below(256)); }
    static ByteBuffer framed(unsigned unit, const Pdu& pdu) {
        return hex(with_crc(fmt::format("{:02X} {}", unit, to_hex(pdu.bytes()))));
    }

    Exchange make_exchange(const Poll& poll) {
        WordBuffer values(poll.count);
        for (std::uint16_t& value : values)
            value = static_cast<std::uint16_t>(poll.function <= 2 ? below(2)
                                               : below(4) == 0    ? below(9)
                                                                  : below(65536));
        Pdu request;
        Pdu reply;
        request.add_byte(poll.function)
            .add_word(poll.address)
            .add_word(poll.function == 6 ? values[0] : poll.count);
        if (poll.function <= 2)
            reply.add_byte(poll.function).add_bits(values);
        else if (poll.function <= 4)
            reply.add_byte(poll.function).add_registers(values);
        else
            reply = request;
        if (poll.function == 16)
            request.add_registers(values);
        ++played_;
        const Key key{poll.unit, poll.function, poll.address, values};
        truth_.try_emplace(key);
        return {poll, key, framed(poll.unit, request), framed(poll.unit, reply)};
    }
    Exchange next_exchange() { return make_exchange(polls_[next_poll_++ % polls_.size()]); }

    void damage(ByteBuffer& frame) {
        const auto at = frame.begin() + below(frame.size());
        switch (below(6)) {
        case 0: frame.erase(at); break;
        case 1: frame.insert(at, any_byte()); break;
        case 2: frame.erase(std::max(at, frame.begin() + 3), frame.end()); break;
        case 3: *at ^= low_byte(1 + below(255)); break;
        default: *at ^= low_byte(1U << below(8));
        }
    }

    /// Puts a frame on the wire, `pause` after the last. False if it is damaged.
    bool send(ByteBuffer frame, Duration pause) {
        const bool is_damaged = happens(faults_.damage);
        if (is_damaged && below(5) > 0) {
            damage(frame);
        } else if (is_damaged) {
            for (unsigned count = 1 + below(3); count > 0; --count)
                frame.insert(below(2) == 0 ? frame.begin() : frame.end(), below(2) == 0 ? 0x55 : any_byte());
        }
        time_ += pause + 600us * frame.size();
        const Instant now = has_times_ ? as_instant(time_) : Instant();
        recent_.push_back(
            fmt::format("+{}ms {}{}", pause / 1ms, to_hex(frame).substr(0, 40), is_damaged ? " damaged" : ""));
        if (recent_.size() > 150)
            recent_.pop_front();
        decoder_.push(frame, 0, now, has_times_ ? Stamp(time_) : std::nullopt);
        return !is_damaged;
    }
    bool ask(const ByteBuffer& request) {
        return send(request, std::exchange(is_waiting_, false) ? timeout : 25ms);
    }
    bool answer(const ByteBuffer& reply) { return send(reply, 4ms + 1ms * below(12)); }

    /// A request that the sniffer hears damaged may have reached its device whole.
    void play_plain(const Exchange& exchange) {
        const bool was_asked = ask(exchange.request);
        is_waiting_ = (!was_asked && below(2) == 0) || happens(faults_.silence);
        const bool was_answered = !is_waiting_ && answer(exchange.reply);
        if (was_asked && was_answered) {
            ++truth_[exchange.key].untouched;
        } else if (!was_answered && below(2) == 0) {
            play_plain(make_exchange(exchange.poll));
        }
    }

    /// The reply comes after the next request. A busy device misses that, and any other may stay behind for a
    /// while.
    void play_late() {
        Exchange owed = next_exchange();
        ask(owed.request);
        is_waiting_ = true;
        const bool is_busy = below(3) == 0;
        for (unsigned behind = below(4);; --behind) {
            const Exchange next = next_exchange();
            ask(next.request);
            answer(owed.reply);
            const bool is_same_unit = next.poll.unit == owed.poll.unit;
            if (is_same_unit && is_busy)
                return;
            owed = next;
            if (!is_same_unit || behind == 0)
                break;
        }
        answer(owed.reply);
    }

    void play_two_masters() {
        const Exchange first = next_exchange();
        const Exchange second = make_exchange(polls_[below(polls_.size())]);
        ask(first.request);
        send(second.request, 2ms);
        const bool is_overtaken = first.poll.unit != second.poll.unit && below(2) == 0;
        answer(is_overtaken ? second.reply : first.reply);
        answer(is_overtaken ? first.reply : second.reply);
    }

    /// With a code of its own, or with that of a read and lengths that no read has.
    void play_vendor() {
        const unsigned unit = polls_[below(polls_.size())].unit;
        const unsigned function = below(2) == 0 ? 0x41 : 3;
        const auto vendor_frame = [&] {
            Pdu pdu;
            pdu.add_byte(function).add_byte(0xA0 + below(16));
            for (unsigned count = 5 + below(20); count > 0; --count)
                pdu.add_byte(any_byte());
            return framed(unit, pdu);
        };
        ++played_;
        ask(vendor_frame());
        is_waiting_ = below(4) == 0;
        if (!is_waiting_)
            answer(vendor_frame());
    }

    static constexpr Duration timeout = 500ms;

    std::mt19937 dice_;
    Faults faults_;
    bool has_times_;
    Tally& tally_;
    BusDecoder decoder_;
    std::vector<Poll> polls_;
    /// All that the devices gave or were given.
    std::map<Key, Counts> truth_;
    std::deque<std::string> recent_;
    WallTime time_{1h};
    std::size_t next_poll_ = 0;
    std::size_t played_ = 0;
    /// The master has had no reply, and waits for its timeout.
    bool is_waiting_ = false;
};

Tally play(const Faults& faults, bool has_times, unsigned buses) {
    Tally tally;
    for (unsigned seed = 1; seed <= buses; ++seed)
        SeededBus(seed, faults, has_times, tally).play(1000);
    return tally;
}

void check_buses(unsigned buses, bool prints) {
    const std::array<std::pair<std::string_view, Faults>, 2> kinds{
        {{"damage", {.damage = 0.01}},
         {"all faults",
          {.damage = 0.01, .silence = 0.005, .lateness = 0.005, .second_master = 0.005, .vendor = 0.01}}}};
    for (const auto& [name, faults] : kinds) {
        for (const bool has_times : {true, false}) {
            const Tally tally = play(faults, has_times, buses);
            const std::string line = fmt::format("{}, {} times: {} wrong, {:.2f}% of {} untouched exchanges paired",
                                                 name, has_times ? "with" : "without", tally.wrong,
                                                 tally.share_paired() * 100, tally.untouched);
            if (prints)
                fmt::print("{}\n", line);
            INFO(line);
            CHECK(tally.share_paired() >= 0.97);
            INFO(tally.first_wrong);
            CHECK(tally.wrong == 0);
        }
    }
}

} // namespace

TEST_CASE("on a seeded bus, no value is shown at a wrong place, and nearly all that is untouched is paired") {
    check_buses(20, false);
}

TEST_CASE("the same in a million exchanges of each kind", "[.million]") {
    check_buses(1000, true);
}

} // namespace mcm::test
