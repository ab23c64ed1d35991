#include "engine/slave/diagnostics.hpp"

namespace mcm {
namespace {

enum SubFunction : std::uint8_t {
    loop_back = 0,
    restart = 1,
    diagnostic_register = 2,
    force_listen_only = 4,
    clear_counters = 10,
    bus_message_count,
    bus_error_count,
    exception_count,
    server_message_count,
    no_response_count,
    nak_count,
    busy_count,
    overrun_count,
    clear_overruns = 20,
};

} // namespace

bool Diagnostics::is_restart(Bytes request) {
    return request.size() == 5 && request[0] == number(Function::diagnostics) && word_at(request, 1) == restart;
}

void Diagnostics::note_reply(Function function, Status status) {
    constexpr std::array<unsigned, 8> exception_bits{0, 1, 1, 1, 2, 4, 4, 8};
    log(0x40U |
        (code(status) >= 0 && code(status) < 8 ? exception_bits[static_cast<std::size_t>(code(status))] : 0));
    if (status == Status::ok && function != Function::get_event_counter && function != Function::get_event_log)
        ++completed;
}

Status Diagnostics::report_events(Bytes request, Pdu& reply) const {
    if (request.size() != 1)
        return Status::illegal_value;
    const bool with_log = function_of(request) == Function::get_event_log;
    const std::size_t count = with_log ? std::min(logged, events.size()) : 0;
    if (with_log)
        reply.add_byte(6 + count);
    reply.add_word(0).add_word(completed);
    if (with_log)
        reply.add_word(bus_messages);
    for (std::size_t age = 1; age <= count; ++age)
        reply.add_byte(events[(logged - age) % events.size()]);
    return Status::ok;
}

Status Diagnostics::handle(Bytes request, Pdu& reply, bool may_mute) {
    if (request.size() < 3)
        return Status::illegal_value;
    const std::uint16_t sub_function = word_at(request, 1);
    if (sub_function == loop_back) {
        reply.add(request.subspan(1));
        return Status::ok;
    }
    std::uint16_t result = 0;
    switch (sub_function) {
    case bus_message_count: result = bus_messages; break;
    case bus_error_count: result = bus_errors; break;
    case exception_count: result = exceptions; break;
    case server_message_count: result = own_messages; break;
    case no_response_count: result = unanswered; break;
    case busy_count: result = busy; break;
    case restart:
    case diagnostic_register:
    case clear_counters:
    case nak_count:
    case overrun_count:
    case clear_overruns: break;
    default:
        if (sub_function != force_listen_only || !may_mute)
            return Status::illegal_function;
    }
    constexpr std::uint16_t also_clear_log = 0xFF00;
    const bool clears_log = request.size() == 5 && sub_function == restart && word_at(request, 3) == also_clear_log;
    if (request.size() != 5 || (word_at(request, 3) != 0 && !clears_log))
        return Status::illegal_value;

    if (sub_function == restart || sub_function == clear_counters)
        *this = {.events = events, .logged = clears_log ? 0 : logged};
    if (sub_function == restart || sub_function == force_listen_only)
        log(sub_function == restart ? 0 : 4);
    listen_only = sub_function == force_listen_only;
    reply.add_word(sub_function).add_word(clears_log ? also_clear_log : result);
    return Status::ok;
}

} // namespace mcm
