#include "protocol/ethernet_ip/forward_open.hpp"

namespace mcm::enip {
namespace {

constexpr std::uint16_t assembly_class = 4;
constexpr Duration shortest_rpi = 1ms;
constexpr Duration longest_rpi = 10s;

// The fields of a direction's parameters.
constexpr unsigned size_mask = 0x1FF;
constexpr unsigned variable_size = 0x200;
constexpr unsigned type_mask = 0x6000;
constexpr unsigned point_to_point = 0x4000;
constexpr unsigned redundant = 0x8000;

/// A zero matches anything.
std::optional<Refusal> check_key(Reader key, const Identity& identity) {
    const auto differs = [](unsigned asked, unsigned ours) { return asked != 0 && asked != ours; };
    const std::uint16_t vendor = key.u16();
    const std::uint16_t type = key.u16();
    const std::uint16_t product = key.u16();
    const unsigned major = key.u8() & 0x7FU; // the top bit asks for a compatible revision, and we have only one
    const unsigned minor = key.u8();
    if (differs(vendor, identity.vendor) || differs(product, Identity::product_code))
        return Refusal{Fault::vendor_or_product, "its key names another vendor or product; disable keying"};
    if (differs(type, Identity::device_type))
        return Refusal{Fault::device_type, "its key names another device type; disable keying"};
    if (differs(major, Identity::major_revision) || (major != 0 && differs(minor, Identity::minor_revision)))
        return Refusal{Fault::revision, "its key names another revision; disable keying"};
    return std::nullopt;
}

std::optional<Refusal> check_path(Reader path, const Identity& identity) {
    const bool has_key = path.accept(key_segment);
    const bool is_usual_key = has_key && path.accept(4);
    const Bytes key = path.take(has_key ? 8 : 0);
    const auto object = path.segment(class_segment);
    const auto configuration = path.segment(instance_segment);
    const auto output = path.segment(point_segment);
    const auto input = path.segment(point_segment);
    const Bytes data = path.accept(data_segment) ? path.take(std::size_t{path.u8()} * 2) : Bytes();
    if (!path.done() || has_key != is_usual_key || object != assembly_class || !configuration || !output || !input)
        return Refusal{Fault::bad_segment,
                       "its path does not name a configuration, an output and an input assembly"};
    if (auto refusal = check_key(Reader(key), identity))
        return refusal;

    const auto wrong = [](Fault fault, std::string_view name, unsigned asked, unsigned ours) {
        return Refusal{fault, fmt::format("its {} instance is {}; set it to {}", name, asked, ours)};
    };
    if (*configuration != configuration_instance)
        return wrong(Fault::configuration_path, "configuration", *configuration, configuration_instance);
    if (*output != output_instance)
        return wrong(Fault::output_path, "output", *output, output_instance);
    if (*input != input_instance)
        return wrong(Fault::input_path, "input", *input, input_instance);
    if (!data.empty())
        return Refusal{Fault::configuration_size, "it has configuration data; set that size to 0", 0};
    return std::nullopt;
}

std::optional<Refusal> check_direction(const ForwardOpen::Direction& direction, bool is_input, std::size_t words) {
    const std::string_view name = is_input ? "input" : "output";
    if ((direction.parameters & type_mask) != point_to_point)
        return Refusal{is_input ? Fault::input_type : Fault::output_type,
                       fmt::format("its {} is not unicast; choose a unicast connection", name)};
    if ((direction.parameters & variable_size) != 0)
        return Refusal{is_input ? Fault::variable_input : Fault::variable_output,
                       fmt::format("its {} has a variable size; choose a fixed one", name)};
    const std::size_t header = is_input ? input_header : output_header;
    const std::size_t asked = direction.parameters & size_mask;
    if (asked != header + words * 2)
        return Refusal{is_input ? Fault::input_size : Fault::output_size,
                       fmt::format("its {} size is {} bytes; set it to {} INT, which is {} bytes", name,
                                   asked - std::min(asked, header), words, words * 2),
                       static_cast<std::uint16_t>(header + words * 2)};
    if (direction.rpi < shortest_rpi || direction.rpi > longest_rpi)
        return Refusal{Fault::rpi, fmt::format("its RPI is {}; give {} to {}", format_duration(direction.rpi),
                                               format_duration(shortest_rpi), format_duration(longest_rpi))};
    return std::nullopt;
}

} // namespace

CipReply Refusal::reply(const Triad& triad) const {
    WordBuffer extended{static_cast<std::uint16_t>(fault)};
    if (size)
        extended.push_back(*size);
    return {CipStatus::connection_failure, Writer().bytes(triad.encode()).u16(0).finish(), std::move(extended)};
}

ForwardOpen ForwardOpen::read(Reader& reader) {
    ForwardOpen request;
    reader.take(6); // the request's own timeout, and an id for the output, which is ours to choose
    request.input_id = reader.u32();
    request.triad = Triad::read(reader);
    request.multiplier = reader.u8();
    reader.take(3);
    for (Direction* direction : {&request.output, &request.input})
        *direction = {std::chrono::microseconds(reader.u32()), reader.u16()};
    request.transport = reader.u8();
    request.path = reader.take(std::size_t{reader.u8()} * 2);
    return request;
}

std::optional<Refusal> ForwardOpen::check(const Identity& identity, Sizes sizes) const {
    if ((transport & 0x0FU) != 1)
        return Refusal{Fault::transport_class, "it is not a class 1 connection; add a Generic Ethernet Module"};
    if ((transport & 0x70U) != 0)
        return Refusal{Fault::trigger, "it is not cyclic; choose a cyclic connection"};
    if (auto refusal = check_path(Reader(path), identity))
        return refusal;
    if ((output.parameters & redundant) != 0)
        return Refusal{Fault::redundant_owner, "it is for redundant owners; choose an exclusive owner"};
    if (multiplier > 7)
        return Refusal{Fault::multiplier, "its timeout multiplier is reserved; give 4 to 512 times the RPI"};
    if (auto refusal = check_direction(output, false, sizes.output))
        return refusal;
    return check_direction(input, true, sizes.input);
}

} // namespace mcm::enip
