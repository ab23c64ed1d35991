#include "slave/identity.hpp"

#include "base/text.hpp"
#include "base/version.hpp"

namespace mcm {
namespace {

/// Short enough for every object to fit in one reply.
Bytes shortened(std::string_view text) {
    return bytes_of(clip(text, 40));
}

} // namespace

Status report_server_id(const Identity& identity, Unit unit, Bytes request, Pdu& reply) {
    if (request.size() != 1)
        return Status::illegal_value;
    constexpr std::uint8_t running = 0xFF;
    const Bytes name = shortened(identity.name.empty() ? "mcm" : std::string_view(identity.name));
    reply.add_byte(2 + name.size()).add_byte(number(unit)).add_byte(running).add(name);
    return Status::ok;
}

Status read_identification(const Identity& identity, Bytes request, Pdu& reply) {
    if (request.size() >= 2 && request[1] != device_identification)
        return Status::illegal_function;
    enum ReadCode : std::uint8_t { basic = 1, single = 4 };
    if (request.size() != 4 || request[2] < basic || request[2] > single)
        return Status::illegal_value;

    // By object id: vendor, product code, revision, URL, product name, model name.
    const std::array<std::string_view, 6> objects{"mcm", "mcm-slave",   mcm_version,
                                                  "",    identity.name, identity.model};
    std::size_t first = request[3];
    std::size_t end = request[2] == basic ? 3 : objects.size();
    const bool exists = first < end && !objects[first].empty();
    if (request[2] == single && !exists)
        return Status::illegal_address;
    if (request[2] == single)
        end = first + 1;
    if (!exists)
        first = 0; // the specification restarts a stream at an unknown object

    constexpr std::uint8_t regular_with_single_access = 0x82;
    const auto wanted = std::span(objects).subspan(first, end - first);
    reply.add_byte(device_identification).add_byte(request[2]).add_byte(regular_with_single_access).add_word(0);
    reply.add_byte(wanted.size() - static_cast<std::size_t>(std::ranges::count(wanted, "")));
    for (std::size_t id = first; id < end; ++id)
        if (const Bytes value = shortened(objects[id]); !value.empty())
            reply.add_byte(id).add_byte(value.size()).add(value);
    return Status::ok;
}

} // namespace mcm
