#include "engine/master/write_by_16.hpp"

namespace mcm {

namespace {

Request by_16(Request request, Words values) {
    request.pdu =
        encode_request({request.unit, Function::write_registers, word_at(request.pdu.bytes(), 1), 1}, values);
    return request;
}

} // namespace

std::optional<Request> WriteBy16::next_request(Instant now) {
    if (changing_)
        return std::exchange(changed_, std::nullopt);
    auto request = source_.next_request(now);
    if (!request || !port_.quirks_of(endpoint_, request->unit).has(Quirk::write_by_16))
        return request;
    const auto fields = parse_request(request->pdu.bytes());
    if (fields && fields->function == Function::write_register) {
        WordBuffer values;
        fields->written_values(values);
        return by_16(originals_[request->id] = *request, values);
    }
    if (fields && fields->function == Function::mask_write_register && !endpoint_.is_broadcast(request->unit)) {
        originals_[changing_.emplace(request->id)] = *request;
        return Request{request->id, request->unit,
                       encode_request({request->unit, Function::read_holding_registers, fields->write->address})};
    }
    return request;
}

void WriteBy16::sent(const Request& request) {
    if (changing_ != request.id || is_write(function_of(request.pdu.bytes())))
        source_.sent(request);
}

void WriteBy16::finished(const Completion& completion, Instant now) {
    const auto original = originals_.find(completion.request.id);
    if (original == originals_.end())
        return source_.finished(completion, now);
    const Request request = original->second;
    const Bytes pdu = request.pdu.bytes();
    if (completion.outcome.ok() && is_read(function_of(completion.request.pdu.bytes()))) {
        const unsigned keep = word_at(pdu, 3);
        const auto value =
            static_cast<std::uint16_t>((word_at(completion.reply, 2) & keep) | (word_at(pdu, 5) & ~keep));
        changed_ = by_16(request, {&value, 1});
        return;
    }
    originals_.erase(original);
    if (changing_ == request.id)
        changing_.reset();
    const Pdu reply = completion.reply.empty()  ? Pdu()
                      : completion.outcome.ok() ? request.pdu
                                                : exception_reply(pdu, completion.outcome.status);
    source_.finished(
        {request, completion.outcome, reply.bytes(), completion.elapsed, completion.noise, completion.heard}, now);
}

} // namespace mcm
