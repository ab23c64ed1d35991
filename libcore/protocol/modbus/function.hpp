#pragma once

#include "base/bytes.hpp"
#include "protocol/modbus/address.hpp"

#include <optional>

namespace mcm {

/// Any byte is a Function; these are the ones with names.
enum class Function : std::uint8_t {
    read_coils = 1,
    read_discrete_inputs = 2,
    read_holding_registers = 3,
    read_input_registers = 4,
    write_coil = 5,
    write_register = 6,
    read_exception_status = 7,
    diagnostics = 8,
    get_event_counter = 11,
    get_event_log = 12,
    write_coils = 15,
    write_registers = 16,
    report_server_id = 17,
    read_file_record = 20,
    write_file_record = 21,
    mask_write_register = 22,
    read_write_registers = 23,
    read_fifo = 24,
    encapsulated = 43,
};

constexpr std::uint8_t number(Function function) {
    return static_cast<std::uint8_t>(function);
}

inline constexpr std::uint8_t exception_flag = 0x80;
inline constexpr std::uint8_t device_identification = 14; ///< The interface type under function 43.
inline constexpr std::uint16_t coil_on = 0xFF00;

/// The function that a request asks for, or that a reply or exception answers.
constexpr Function function_of(Bytes pdu) {
    return static_cast<Function>(pdu[0] & 0x7FU);
}
constexpr bool is_exception(Bytes pdu) {
    return (pdu[0] & exception_flag) != 0;
}

enum class Direction : std::uint8_t { request, reply };

/// A PDU has `fixed` bytes. If it is `counted`, the last of them gives the number that follow.
struct PduShape {
    std::uint8_t fixed = 0;
    bool counted = false;
};

struct FunctionInfo {
    std::uint8_t code;
    std::string_view name;
    PduShape request;
    PduShape reply;
    std::optional<Table> table{};
    /// The most registers or bits that one request reads, and writes.
    std::uint16_t max_read = 0;
    std::uint16_t max_write = 0;
};

/// Null for a function that the specification does not define.
const FunctionInfo* find_function(Function function);

std::string_view name_of(Function function);
std::optional<Table> table_of(Function function);
bool is_write(Function function);
constexpr bool is_read(Function function) {
    return number(function) >= 1 && number(function) <= 4;
}

Function read_function(Table table);
Function write_function(Table table, bool several);

/// What the first bytes of a PDU say about its length.
struct PduLength {
    enum class Kind : std::uint8_t {
        known,      ///< `bytes` is the length.
        need_more,  ///< The bytes that would tell have not come.
        open,       ///< Nothing in the PDU tells; only its frame does.
        impossible, ///< No valid PDU starts like this.
    };
    Kind kind{};
    std::size_t bytes = 0;
};

/// With `two_byte_count`, a byte count of 0 in the reply to a read is the first byte of two.
PduLength pdu_length(Bytes start, Direction direction, bool two_byte_count = false);

} // namespace mcm
