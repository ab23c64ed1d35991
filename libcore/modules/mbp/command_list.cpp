#include "modules/mbp/command_list.hpp"

#include "protocol/modbus_plus/node.hpp"

namespace mcm::bp {
namespace {

enum CommandStatus : std::uint16_t {
    no_status = 0x0000,
    completed = 0x0001,
    no_response = 0x0201,
    exception_response = 0x0204,
    invalid_route = 0x0208,
    rejected_by_slave = 0x0210,
    forgotten = 0x0220,
    unexpected_response = 0x0280,
    invalid_configuration = 0x0401,
    invalid_function = 0x0402,
};

enum EnableCode : std::uint8_t { disabled, continuous, by_event };

CommandStatus status_word(Status status, bool on_segment) {
    if (on_segment && (status == plus::bad_route || status == plus::bad_path))
        return status == plus::bad_route ? invalid_route : rejected_by_slave;
    switch (status) {
    case Status::ok: return completed;
    case Status::wrong_unit:
    case Status::wrong_function:
    case Status::wrong_length:
    case Status::bad_check: return unexpected_response;
    default: return is_exception(status) ? exception_response : no_response;
    }
}

CommandStatus fault_word(Status fault) {
    return fault == Status::bad_function ? invalid_function : invalid_configuration;
}

} // namespace

Status MbpCommandList::fault_of(const Command& command, const Port& port) {
    constexpr int most_registers = 100;
    const RemoteDevice* device = device_of(command, port);
    if (command.function != 3 && command.function != 16)
        return Status::bad_function;
    if (command.count < 1 || command.count > most_registers || command.address + command.count > 65536)
        return Status::bad_count;
    if (command.db.value_or(0) + command.count > mbp::global_in_status)
        return Status::bad_db;
    if (device == nullptr || (!device->link && (device->route.empty() || device->route.front() == 0)))
        return Status::bad_unit;
    return command.fault;
}

void MbpCommandList::forget_running(MbpMemory memory) {
    for (std::size_t command = 0; command < running_.size(); ++command)
        if (running_[command])
            finish(memory, command, forgotten);
}

void MbpCommandList::follow(MbpMemory memory, Poller& poller, Instant now) {
    for (std::size_t command = 0; command < poller.errors().size(); ++command) {
        const std::uint16_t enable = memory[mbp::commands + command * mbp::row_words + mbp::row_enable];
        const Status fault = enable > by_event ? Status::bad_enable : poller.port().commands[command].fault;
        poller.set_active(command, enable == continuous, now);
        if (fault != Status::ok && enable != disabled)
            memory.set(mbp::command_status + command, fault_word(fault));
        if (enable == by_event)
            follow_event(memory, poller, command);
    }
}

void MbpCommandList::follow_event(MbpMemory memory, Poller& poller, std::size_t command) {
    const bool wanted = memory.bit(mbp::event_bits, command);
    if (running_[command] || wanted == memory.bit(mbp::event_one_shots, command))
        return;
    if (!wanted) {
        // Clearing the event bit clears a success status. A failure status stays until the command is tried again.
        memory.set_bit(mbp::event_one_shots, command, false);
        memory.set_bit(mbp::event_done, command, false);
        if (memory[mbp::command_status + command] == completed)
            memory.set(mbp::command_status + command, no_status);
    } else if (poller.has_room()) {
        memory.set_bit(mbp::event_one_shots, command, true);
        memory.set_bit(mbp::event_errors, command, false);
        running_[command] = true;
        if (!poller.trigger(command))
            finish(memory, command, fault_word(poller.port().commands[command].fault));
    }
}

void MbpCommandList::note_result(MbpMemory memory, const Port& port, std::size_t command, Status status) {
    const auto link = own_link(port.commands[command], port);
    finish(memory, command, status_word(status, link && link->is_plus()));
}

void MbpCommandList::finish(MbpMemory memory, std::size_t command, std::uint16_t status) {
    memory.set(mbp::command_status + command, status);
    if (running_[command])
        memory.set_bit(status == completed ? mbp::event_done : mbp::event_errors, command, true);
    running_[command] = false;
}

} // namespace mcm::bp
