#include "protocol/ethernet_ip/io_connection.hpp"

#include <algorithm>

namespace mcm::enip {
namespace {

/// A scanner has at least this long for its first packet.
constexpr Duration first_timeout = 10s;

} // namespace

IoConnection::IoConnection(const ForwardOpen& request, std::uint32_t output_id, Sizes sizes, const Route& route,
                           std::uint16_t port, Instant now)
    : triad_(request.triad), route_(route), port_(port), rpi_(request.input.rpi),
      timeout_(request.output.rpi * (4U << request.multiplier)), next_packet_(now),
      deadline_(now + std::max(timeout_, first_timeout)), input_id_(request.input_id), input_(sizes.input),
      output_id_(output_id), output_(sizes.output) {}

bool IoConnection::receive(Bytes datagram, const IpAddress& from, Instant now) {
    const std::vector<Item> items = parse_items(datagram);
    if (from != route_.scanner || items.size() != 2 || items[0].type != sequenced_address_item ||
        items[1].type != connected_data_item || items[1].data.size() != output_header + output_.size() * 2)
        return false;
    Reader address(items[0].data);
    const std::uint32_t id = address.u32();
    const std::uint32_t sequence = address.u32();
    const bool is_later = !running_.has_value() || static_cast<std::int32_t>(sequence - output_sequence_) > 0;
    if (!address.done() || id != output_id_ || !is_later)
        return false;

    Reader data(items[1].data);
    const std::uint16_t count = data.u16();
    const bool running = (data.u32() & 1U) != 0;
    // A repeated count marks old data. But what came while the scanner was idle must not stand in for its first
    // image in run mode.
    if (count != output_count_ || running_ != running)
        std::ranges::generate(output_, [&data] { return data.u16(); });
    output_sequence_ = sequence;
    output_count_ = count;
    running_ = running;
    deadline_ = now + timeout_;
    return true;
}

Datagram IoConnection::produce(Words input, Instant now) {
    if (++input_sequence_ == 1 || !std::ranges::equal(input, input_))
        ++input_count_;
    input_.assign(input.begin(), input.end());
    // Packets keep to a grid, and those that a stall has missed are not made up for.
    next_packet_ += rpi_ * ((now - next_packet_) / rpi_ + 1);

    Writer packet;
    packet.u16(2).u16(sequenced_address_item).u16(8).u32(input_id_).u32(input_sequence_);
    packet.u16(connected_data_item).u16(input_header + input.size() * 2).u16(input_count_);
    for (const std::uint16_t word : input)
        packet.u16(word);
    return {route_, port_, packet.finish()};
}

} // namespace mcm::enip
