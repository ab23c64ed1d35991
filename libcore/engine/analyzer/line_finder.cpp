#include "engine/analyzer/line_finder.hpp"

namespace mcm {
namespace {

/// How long to try a format while nothing arrives. A wrong rate can make a busy line seem silent.
constexpr Duration silence_timeout = 3s;

/// How long to try a format after its first byte: long enough for a request and its reply.
constexpr Duration traffic_timeout = 300ms;

} // namespace

LineFinder::LineFinder(Framing framing, Instant now) : framing_(framing), deadline_(now + silence_timeout) {
    // The likeliest first. A receiver set to one stop bit also reads characters that have two.
    const auto add = [this](std::initializer_list<int> rates, std::initializer_list<Parity> parities) {
        for (const int baud : rates)
            for (const Parity parity : parities)
                candidates_.push_back(
                    {baud, framing_ == Framing::ascii && parity != Parity::none ? 7 : 8, parity, 1});
    };
    add({9600, 19200, 38400, 115200, 57600, 4800, 2400, 1200}, {Parity::none, Parity::even});
    add({9600, 19200, 38400, 115200, 57600, 4800, 2400, 1200}, {Parity::odd});
    add({14400, 28800, 230400, 600, 300}, {Parity::none, Parity::even, Parity::odd});
}

void LineFinder::hear(Bytes bytes, Instant now) {
    if (heard_.empty())
        deadline_ = now + traffic_timeout + format().wire_time(64);
    append(heard_, bytes);
}

LineFinder::Decision LineFinder::decide(Instant now) {
    const auto framer = make_framer(framing_, {});
    framer->push(heard_, {});
    std::size_t frames = 0;
    std::size_t framed_bytes = 0;
    while (const auto piece = framer->next(never)) {
        if (piece->kind != Piece::Kind::frame || find_function(function_of(piece->frame.pdu)) == nullptr)
            continue;
        ++frames;
        framed_bytes += piece->raw.size();
    }
    const bool overdue = now >= deadline_ || heard_.size() > 1024;
    if (frames >= 2 || (frames == 1 && overdue && framed_bytes * 2 >= heard_.size()))
        return Decision::found;
    if (!overdue)
        return Decision::undecided;
    pass_over(now);
    return Decision::next_format;
}

void LineFinder::pass_over(Instant now) {
    current_ = (current_ + 1) % candidates_.size();
    heard_.clear();
    deadline_ = now + silence_timeout;
}

} // namespace mcm
