#include "protocol/modbus/status.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <array>

namespace mcm {
namespace {

constexpr auto statuses = std::to_array<StatusInfo>({
    {0, "success", "The device did what was asked.", "Nothing to do."},
    {1, "illegal function", "The device does not have this function, or is read-only.",
     "Try the other register table (function 3 or 4), or write with function 16 in place of 6."},
    {2, "illegal data address", "Part of the range does not exist in the device.",
     "Check for an address that is off by one (40001 is hr:0). Read less at once: lower count, max_count or "
     "max_gap."},
    {3, "illegal data value", "The device refused the quantity or a value.",
     "Read fewer registers at once, or check the permitted range of the value."},
    {4, "device failure", "The device failed while carrying out the request.", "See the device's own diagnostics."},
    {5, "acknowledge", "The device took the request and needs a long time for it.", "Ask for the result later."},
    {6, "device busy", "The device cannot take the request now. mcm-slave says so when it cannot pass a write on.",
     "Send it again later. For mcm-slave, see why its output is not being read."},
    {7, "negative acknowledge", "The device cannot carry out a programming request.", "See the device's manual."},
    {8, "memory parity error", "The device found an error in its file memory.", "Have the device serviced."},
    {10, "gateway path unavailable", "A gateway has no route for this unit.", "Check the gateway's unit mapping."},
    {11, "gateway target failed to respond",
     "A gateway passed the request on and got no reply, or the server has no such unit.",
     "Check the unit, and the line behind the gateway."},
    {253, "wrong unit", "Another unit replied and ours did not.",
     "Lengthen timeout if the other unit is slow. Look for a second master."},
    {254, "wrong function", "The unit replied to a different function.",
     "Lengthen timeout. Look for a second master."},
    {255, "bad CRC or LRC", "Bytes came back, but no intact frame.",
     "Check baud rate, parity and RTU against ASCII; then termination, bias, and two devices with one address."},
    {-1, "no CTS", "CTS stayed low, so nothing was sent.", "Check the modem and its cable, or set cts = false."},
    {-2, "send timeout", "The line never fell silent, or the port did not take the bytes.",
     "Look for a second master or a device that never stops sending."},
    {-11, "no reply", "Nothing came back within the timeout.",
     "Check the unit, the baud rate and parity, and the polarity of A and B. mcm-master scan shows who answers."},
    {-33, "cannot connect or open",
     "The host refused or could not be reached, or the serial port could not be opened.",
     "The error text names the cause. Check the host and port, or the path and the dialout group."},
    {-35, "wrong reply length",
     "The reply is intact but does not fit the request: another length, address or count, or the request itself.",
     "For four bytes a register, set enron. If the adapter echoes, set echo."},
    {-36, "no reply", "The MVI56E-MNETC's second code for -11.", "See -11."},
    {-37, "connection lost", "The connection or the serial adapter went away during the exchange.",
     "It is reopened by itself; set retries to repeat the command. Check how many clients the device takes."},
    {-40, "too few parameters", "A command lacks a field.", "Complete the command."},
    {-41, "invalid enable code", "The enable mode is unknown, or does not suit the function.",
     "Use on-change only for writes, and on_error only for reads."},
    {-42, "invalid database address", "The command's data does not fit in the database.",
     "Lower db or count. For functions 1, 2, 5 and 15, db counts bits."},
    {-43, "invalid unit", "The unit is outside 0 to 255, or a read is broadcast.",
     "Give the device's own address."},
    {-44, "invalid count", "The count is zero, or more than a frame holds.", "Split the command."},
    {-45, "invalid function", "The command list cannot run this function.", "Use 1 to 6, 15 or 16."},
    {-46, "invalid swap code", "The swap is unknown. On an MVI94-MCM: the row is all zeros.",
     "Use none, words, words-bytes or bytes; remove an empty row."},
    {-47, "blank row or unresolved host",
     "On an MVI94-MCM the row is all -1. On an MVI56E-MNETC the IP address cannot be resolved.",
     "Remove the row, or correct the address."},
    {-48, "no ARP reply", "On an MVI56E-MNETC, no station answered for the server's IP address. mcm gives -33.",
     "Check the address, the subnet mask and the cable."},
    {-50, "source never fed", "A write was held back, because nothing has fed or read the words it would send.",
     "Feed them with a set record, or read them with another command."},
    {-51, "unit disabled", "A queued command was not sent, because its unit is disabled.",
     "Enable the unit with a slave record."},
    {-52, "cancelled",
     "A reload, a boot or the end of the program came before a queued command was sent or answered.",
     "The error text says whether it was sent. If it is still wanted, queue it again."},
});

} // namespace

std::span<const StatusInfo> all_statuses() {
    return statuses;
}

const StatusInfo* find_status(int code) {
    const auto* found = std::ranges::find(statuses, code, &StatusInfo::code);
    return found == statuses.end() ? nullptr : found;
}

Outcome exception_outcome(std::uint8_t exception) {
    const auto status = static_cast<Status>(exception);
    // As statuses, 0 would read as success and 253 upward as faults of the line.
    if (!is_exception(status))
        return {Status::device_failure, fmt::format("exception {}, which is not a valid code", exception)};
    const StatusInfo* info = find_status(exception);
    return {status,
            fmt::format("exception {}: {}", exception, info != nullptr ? info->title : "defined by the vendor")};
}

} // namespace mcm
