#pragma once

#include "base/text.hpp"
#include "protocol/modbus/address.hpp"
#include "protocol/modbus/file_record.hpp"

namespace mcm {

/// What read and write take as an address: one of a table, a record of a file, or a FIFO queue.
struct Place {
    /// A record or a queue's pointer counts as a holding register's.
    Address address;
    std::optional<std::uint16_t> file{};
    bool is_fifo = false;

    std::size_t end() const { return file ? file_records : table_size; }
};

inline Result<Place> parse_place(std::string_view text) {
    const auto parts = split(text, ':');
    const std::string kind = lower(parts.front());
    if (kind != "file" && kind != "fifo") {
        const Result<Address> address = parse_address(text);
        return address ? Result<Place>(Place{*address}) : address.error();
    }
    const std::int64_t first = parts.size() > 1 ? parse_integer(parts[1]).value_or(-1) : -1;
    const std::int64_t last = parse_integer(parts.back()).value_or(-1);
    const Address address{Table::holding, static_cast<std::uint16_t>(last)};
    if (kind == "fifo" && parts.size() == 2 && last >= 0 && last <= 65535)
        return Place{.address = address, .is_fifo = true};
    if (kind == "file" && parts.size() == 3 && first >= 1 && first <= 65535 && last >= 0 &&
        std::cmp_less(last, file_records))
        return Place{address, static_cast<std::uint16_t>(first)};
    return fail("{} is no place; write fifo:POINTER, or file:FILE:RECORD with a file from 1 to 65535 and a record "
                "from 0 to 9999",
                quote(text));
}

} // namespace mcm
