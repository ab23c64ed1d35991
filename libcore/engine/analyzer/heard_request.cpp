#include "engine/analyzer/heard_request.hpp"

#include "protocol/modbus/bent_reply.hpp"
#include "protocol/modbus/operation.hpp"

namespace mcm {

bool has_valid_length(Bytes pdu, Direction direction) {
    const PduLength length = pdu_length(pdu, direction);
    const bool is_enron_single =
        pdu.size() == 7 && function_of(pdu) == Function::write_register && !is_exception(pdu);
    return length.kind == PduLength::Kind::open || is_enron_single ||
           (length.kind == PduLength::Kind::known && length.bytes == pdu.size());
}

bool is_vendor_form(Bytes request) {
    return !is_exception(request) && !has_valid_length(request, Direction::request);
}

Outcome judge_reply(Bytes request, Bytes reply, const Route& route) {
    if (is_vendor_form(request) && reply[0] == request[0])
        return {};
    const Width width = reply_width(Width::either, route.quirks);
    if (route.quirks.empty())
        return check_reply(request, reply, width);
    Pdu scratch;
    return check_reply(request, straighten_reply(request, reply, width, route.quirks, scratch), width);
}

std::string describe_request(Bytes request) {
    const auto fields = parse_request(request);
    if (!fields)
        return to_hex(request);
    const Access range = fields->read.value_or(fields->write.value_or(Access{}));
    const std::string first = format_address({fields->table, range.address});
    return range.count > 1 ? fmt::format("{}-{}", first, range.address + range.count - 1) : first;
}

} // namespace mcm
