#pragma once

#include "protocol/modbus/function.hpp"
#include "protocol/modbus/pdu.hpp"
#include "protocol/modbus/status.hpp"

namespace mcm {

/// How much one register holds.
enum class Width : std::uint8_t {
    word,
    enron,  ///< Two words: the Enron or Daniel convention for floats.
    either, ///< A word is asked for, but a reply of two a register is taken too, as the modules take it.
    any,    ///< A word is asked for, and any number a register is taken: the quirk wide-registers.
};

/// A read or write of one range of a device, by functions 1 to 7, 15 or 16.
struct Operation {
    Unit unit = Unit::usual;
    Function function = Function::read_holding_registers;
    std::uint16_t address = 0;
    std::uint16_t count = 1;
    Width width = Width::word;

    bool on_bits() const;
    std::size_t words_per_count() const { return width == Width::enron ? 2 : 1; }

    /// The number of words or bits that move.
    std::size_t values() const { return count * words_per_count(); }

    /// The largest count that one frame holds.
    std::size_t max_count() const;
    bool operator==(const Operation&) const = default;
};

/// `values` are the words or bits of a write.
Pdu encode_request(const Operation& operation, Words values = {});

/// Function 22: gives the bits of `mask` those of `value`, and leaves the rest of the register.
Pdu encode_mask_write(std::uint16_t address, unsigned mask, unsigned value);

/// The size of the reply that `request` calls for, or the largest possible if it cannot be known.
std::size_t reply_size(Bytes request, Width width);

/// Whether `reply` is a success that answers exactly `request`: function, length, and for a write its echo.
Outcome check_reply(Bytes request, Bytes reply, Width width);

/// Whether a reply to one request would pass check_reply for the other.
bool replies_look_alike(Bytes a, Width width_a, Bytes b, Width width_b);

/// Replaces `values` with the words, or the first `bits` bits, in `data`.
void unpack_registers(Bytes data, WordBuffer& values);
void unpack_bits(Bytes data, std::size_t bits, WordBuffer& values);

/// Replaces `values` with what a reply that passed check_reply has read; leaves them empty for any other function.
void reply_values(Bytes request, Bytes reply, WordBuffer& values);

/// A range of a table that a request names.
struct Access {
    std::uint16_t address = 0;
    std::uint16_t count = 0;

    bool overlaps(Access other) const {
        return address < other.address + other.count && other.address < address + count;
    }
};

/// The fields of a request to read or write a table.
struct RequestFields {
    Function function{};
    Table table{};
    std::optional<Access> read;
    std::optional<Access> write;
    /// What is written, as on the wire; for function 22, the two masks.
    Bytes data;

    /// Whether `data` has the length that the write's count calls for.
    bool carries(Width width) const;

    /// Replaces `values` with the words or bits in `data`. It must carry them.
    void written_values(WordBuffer& values) const;
};

/// Empty if the function touches no table, or the PDU's length disagrees with its own fields.
std::optional<RequestFields> parse_request(Bytes pdu);

/// The reply that refuses a request.
Pdu exception_reply(Bytes request, Status exception);
/// Whether the request is well formed, and known to change nothing in a device.
bool is_known_read(Bytes request);
/// False if the PDU has another length than its own fields call for.
bool is_well_formed(Bytes request);

} // namespace mcm
