#pragma once

#include "values.hpp"

#include <span>

// Modbus on the wire, written from the specification. It shares no code with the product's framers.

namespace mcm::sim {

using Octets = std::vector<std::uint8_t>;

enum class Wrapping : std::uint8_t { mbap, rtu, ascii };
/// Each has the number of the function that reads it.
enum class Area : std::uint8_t { coil = 1, discrete, holding, input };

constexpr bool is_bits(Area area) {
    return area == Area::coil || area == Area::discrete;
}

struct Packet {
    int unit = 0;
    Octets pdu{};
    int transaction = 0;

    int function() const { return pdu.front() & 0x7F; }
    /// 0 unless it is an exception reply.
    int exception() const { return pdu.front() > 0x7F && pdu.size() == 2 ? pdu.back() : 0; }
    int word(std::size_t offset) const { return pdu.at(offset) << 8 | pdu.at(offset + 1); }
    Registers words(std::size_t offset) const;
    std::string text() const;
};

void add_words(Octets& bytes, std::initializer_list<int> words);
Octets read_pdu(Area area, int address, int count);
/// Function 6 for one register, and 16 for more.
Octets write_pdu(int address, const Registers& words);
/// Function 22.
Octets mask_pdu(int address, std::uint16_t mask, std::uint16_t word);

Octets wrap(Wrapping wrapping, const Packet& packet);
/// The programs send whole frames, and on a bus one at a time. Empty if the bytes are anything else.
std::vector<Packet> unwrap(Wrapping wrapping, std::span<const std::uint8_t> bytes);

} // namespace mcm::sim
