#pragma once

#include <cstdint>
#include <span>
#include <string>
#include <string_view>

namespace mcm {

/// How a command ended, in the modules' codes. Values from 1 to 252 are a device's exception.
enum class Status : std::int16_t {
    ok = 0,
    illegal_function = 1,
    illegal_address = 2,
    illegal_value = 3,
    device_failure = 4,
    acknowledge = 5,
    busy = 6,
    gateway_path = 10,
    gateway_target = 11,
    wrong_unit = 253,
    wrong_function = 254,
    bad_check = 255,
    no_cts = -1,
    send_timeout = -2,
    no_reply = -11,
    cannot_connect = -33,
    wrong_length = -35,
    connection_lost = -37,
    too_few_parameters = -40,
    bad_enable = -41,
    bad_db = -42,
    bad_unit = -43,
    bad_count = -44,
    bad_function = -45,
    bad_swap = -46,
    blank_row = -47,
    // The rest are ours: no module holds a command back.
    source_unknown = -50,
    unit_disabled = -51,
    cancelled = -52,
};

constexpr int code(Status status) {
    return static_cast<int>(status);
}
constexpr bool is_exception(Status status) {
    return code(status) > 0 && code(status) < code(Status::wrong_unit);
}

/// A status and, for a failure, what happened in words.
struct Outcome {
    Status status = Status::ok;
    std::string error;

    bool ok() const { return status == Status::ok; }

    /// The device gave a valid reply, if only to refuse.
    bool answered() const { return ok() || is_exception(status); }
    /// The same, but a gateway's word that the unit cannot be reached does not count.
    bool unit_answered() const {
        return answered() && status != Status::gateway_path && status != Status::gateway_target;
    }
};

/// The outcome on a reply that carries this exception code.
Outcome exception_outcome(std::uint8_t exception);

struct StatusInfo {
    int code;
    std::string_view title;
    std::string_view cause;
    std::string_view cure;
};

std::span<const StatusInfo> all_statuses();
const StatusInfo* find_status(int code);

/// What the modules count for each port.
struct PortCounters {
    std::uint64_t command_requests = 0;
    std::uint64_t command_responses = 0;
    std::uint64_t command_errors = 0;
    std::uint64_t requests = 0;
    std::uint64_t responses = 0;
    std::uint64_t errors_sent = 0;
    std::uint64_t errors_received = 0;
    std::uint64_t noise_bytes = 0;
    /// The status of the latest exchange, and of the latest that failed.
    Status current_error = Status::ok;
    Status last_error = Status::ok;
    /// The latest failure before the latest exchange.
    Status previous_error = Status::ok;
    /// On a master, the list index of the latest command, and of the latest that failed.
    int current_command = 0;
    int last_failed_command = 0;

    void note(Status status) {
        previous_error = last_error;
        current_error = status;
        if (status != Status::ok)
            last_error = status;
    }
};

} // namespace mcm
