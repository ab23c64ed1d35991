#pragma once

#include "base/time.hpp"

#include <cstdint>
#include <string>

namespace mcm {

/// In the order of the modules' codes.
enum class Parity : std::uint8_t { none, odd, even, mark, space };

struct SerialFormat {
    int baud = 19200;
    int data_bits = 8;
    Parity parity = Parity::even;
    int stop_bits = 1;

    bool operator==(const SerialFormat&) const = default;

    int bits_per_character() const { return 1 + data_bits + (parity == Parity::none ? 0 : 1) + stop_bits; }

    Duration wire_time(std::size_t characters) const {
        return Duration(1s) * static_cast<std::int64_t>(characters) * bits_per_character() / baud;
    }

    /// 3.5 characters; above 19200 baud the specification fixes it at 1.75 ms.
    Duration silence() const { return baud > 19200 ? Duration(1750us) : wire_time(7) / 2; }

    /// "8E1".
    std::string frame_text() const {
        return fmt::format("{}{}{}", data_bits, std::string_view("NOEMS")[static_cast<std::size_t>(parity)],
                           stop_bits);
    }
};

} // namespace mcm
