#include "engine/slave/identity.hpp"

#include "base/text.hpp"
#include "base/version.hpp"

namespace mcm {
namespace {

/// Short enough for our own objects to fit in one reply.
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
    enum ReadCode : std::uint8_t { basic = 1, regular = 2, single = 4 };
    if (request.size() != 4 || request[2] < basic || request[2] > single)
        return Status::illegal_value;

    // By object id: vendor, product code, revision, URL, product name, model name.
    const std::array<std::string_view, 6> own{"mcm", "mcm-slave", mcm_version, "", identity.name, identity.model};
    ValueNames::Table objects = identity.objects.table();
    for (std::size_t id = 0; id < own.size(); ++id)
        objects.emplace(id, text_of(shortened(own[id])));
    std::erase_if(objects, [](const auto& object) { return object.second.empty(); });
    const bool has_extended = objects.lower_bound(128) != objects.end();

    auto next = objects.find(request[3]);
    if (request[2] == single && next == objects.end())
        return Status::illegal_address;
    const std::int64_t end = request[2] == single    ? request[3] + 1
                             : request[2] == basic   ? 3
                             : request[2] == regular ? 128
                                                     : 256;
    if (next == objects.end() || next->first >= end)
        next = objects.begin(); // the specification restarts a stream at an unknown object

    Pdu page;
    std::size_t count = 0;
    for (; next != objects.end() && next->first < end && page.size() + next->second.size() + 9 <= Pdu::max_size;
         ++next, ++count)
        page.add_byte(static_cast<std::size_t>(next->first))
            .add_byte(next->second.size())
            .add(bytes_of(next->second));
    const bool more = next != objects.end() && next->first < end;
    // The conformity level, with the bit that says that single objects can be read.
    reply.add_byte(device_identification).add_byte(request[2]).add_byte(has_extended ? 0x83 : 0x82);
    reply.add_byte(more ? 0xFF : 0)
        .add_byte(more ? static_cast<std::size_t>(next->first) : 0)
        .add_byte(count)
        .add(page.bytes());
    return Status::ok;
}

} // namespace mcm
