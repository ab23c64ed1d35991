#include "engine/master/echo_check.hpp"

#include "protocol/modbus/framing.hpp"

namespace mcm {

namespace {

/// If the copy was an echo, the device's own reply is still to come, and the read should not run into it.
constexpr Duration pause_before_echo_check = 100ms;

} // namespace

bool EchoCheck::came_too_soon(const Completion& completion) const {
    const Bytes request = completion.request.pdu.bytes();
    if (!is_enabled_ || history_.echo != Echo::unknown || is_known_read(request) ||
        !std::ranges::equal(request, completion.reply))
        return false;
    return completion.elapsed < endpoint_.format.wire_time(2 * frame_size(endpoint_.framing, request.size()));
}

std::optional<Request> EchoCheck::next_request(Instant now) {
    if (!doubt_)
        return source_.next_request(now);
    if (now < doubt_->read_at)
        return std::nullopt;
    doubt_->read_at = never;
    const Request& write = doubt_->write;
    Operation read{write.unit, Function::read_holding_registers};
    if (const auto fields = parse_request(write.pdu.bytes()); fields && fields->write) {
        read.function = read_function(fields->table);
        read.address = fields->write->address;
    }
    return Request{write.id, write.unit, encode_request(read), Width::either};
}

void EchoCheck::sent(const Request& request) {
    if (!doubt_)
        source_.sent(request);
}

void EchoCheck::finished(const Completion& completion, Instant now) {
    if (!doubt_ && came_too_soon(completion)) {
        doubt_ =
            std::make_unique<Doubt>(Doubt{completion.request, completion.elapsed, now + pause_before_echo_check});
        return;
    }
    if (!doubt_)
        return source_.finished(completion, now);

    const std::unique_ptr<Doubt> doubt = std::move(doubt_);
    // A line that stays silent has no echo either.
    if (completion.outcome.status == Status::no_reply && completion.heard.empty())
        history_.echo = Echo::absent;
    if (history_.echo == Echo::absent)
        source_.finished({doubt->write, {}, doubt->write.pdu.bytes(), doubt->elapsed}, now);
    else
        source_.finished({doubt->write, completion.outcome}, now);
}

} // namespace mcm
