// The keys of devices, templates and tags.

#include "config/model/key_makers.hpp"

namespace mcm {
namespace {

using namespace key_makers;

/// One address, or a list with one for each register of the value.
Key<Tag> address_key(KeyInfo info) {
    info.kind = KeyKind::addresses;
    return {info,
            [](Tag& tag, const Setting& setting, const KeyInfo& self) -> Result<> {
                const auto addresses = KeyType<std::vector<Address>>::read(setting, self);
                if (!addresses || addresses->empty())
                    return addresses ? fail("is empty; give one such as \"hr:0\"") : addresses.error();
                tag.address = addresses->front();
                tag.registers_apart = addresses->size() > 1 ? std::optional(*addresses) : std::nullopt;
                return {};
            },
            [](const Tag& tag) {
                return tag.registers_apart ? KeyType<std::vector<Address>>::write(*tag.registers_apart)
                                           : KeyType<Address>::write(tag.address);
            }};
}

/// `keys`, and then those that a template and a device both have.
template <typename Table>
std::vector<Key<Table>> with_device_keys(std::vector<Key<Table>> keys) {
    keys.insert(
        keys.end(),
        {key<&Table::keys, &DeviceKeys::order>({.name = "order", .help = "For each tag that gives none."}),
         key<&Table::keys, &DeviceKeys::interval>({.name = "interval", .help = "For each tag that gives none."}),
         key<&Table::keys, &DeviceKeys::max_gap>(
             {.name = "max_gap", .help = "In place of the port's.", .most = 2000}),
         key<&Table::keys, &DeviceKeys::max_count>(
             {.name = "max_count",
              .help = "In place of the port's. A template can only lower that.",
              .least = 1,
              .most = 2000}),
         key<&Table::keys, &DeviceKeys::quirks>(
             {.name = "quirks", .help = "Added to the port's, for this device alone."})});
    return keys;
}

} // namespace

template <>
const Section<Template>& section_of() {
    static const auto keys =
        with_device_keys<Template>({key<&Template::comment>({.name = "comment", .help = "Free text."})});
    static const Section<Template> section{"template", "a template", keys};
    return section;
}

template <>
const Section<RemoteDevice>& section_of() {
    static const auto keys = with_device_keys<RemoteDevice>({
        key<&RemoteDevice::name>({.name = "name",
                                  .help = "Its tags are named NAME.TAG. {unit} stands for the unit. Without it, "
                                          "the template's name, and with several units the unit after that."}),
        key<&RemoteDevice::template_name>(
            {.name = "template",
             .help = "A file, from this file's folder, or the name of a template that comes with mcm.",
             .rule = "bad-template"}),
        key<&RemoteDevice::chosen>(
            {.name = "tags",
             .help =
                 "The template's tags that it has, by name or by a pattern such as \"energy*\". Without it, all."}),
        key<&RemoteDevice::comment>({.name = "comment", .help = "Free text."}),
        key<&RemoteDevice::route>(
            {.name = "route",
             .help = "On Modbus Plus: any bridges, the node, and its slave path from 1 to 8, as in [24, 5, "
                     "1]. Node 255 is a broadcast.",
             .rule = "bad-route"}),
        key<&RemoteDevice::link>({.name = "link",
                                  .help = "An endpoint to use in place of the port's, or of the route.",
                                  .rule = "bad-link"}),
        key<&RemoteDevice::unit>(
            {.name = "unit",
             .help = "The unit at that endpoint, or several alike: a list, or ranges such as \"1-12\".",
             .rule = "unit-range"}),
        key<&RemoteDevice::global_length>(
            {.name = "global_length",
             .help = "The words of the node's global data that an mvi56-mbp takes, 0 to 32."}),
        key<&RemoteDevice::global_db>(
            {.name = "global_db", .help = "The database word at which they land.", .rule = "db-range"}),
    });
    static const Section<RemoteDevice> section{"device", "[[port.device]]", keys};
    return section;
}

template <>
const Section<Tag>& section_of() {
    static const std::array keys{
        key<&Tag::name>({.name = "name", .help = "The tag's name in records and feeds.", .required = true}),
        key<&Tag::comment>({.name = "comment", .help = comment_help}),
        key<&Tag::link>({.name = "link",
                         .help = "On a master, this tag's own endpoint, in place of the port's.",
                         .rule = "bad-link"}),
        key<&Tag::unit>({.name = "unit",
                         .help = "The device. Without it, 1 on a master, and a slave's first unit.",
                         .most = 255,
                         .rule = "unit-range"}),
        address_key({.name = "address",
                     .help =
                         R"("hr:N", "ir:N", "coil:N", "di:N", or a reference such as "40001". For a value whose )"
                         R"(registers lie apart, a list of them as order counts them: ["hr:78", "hr:80"].)",
                     .required = true,
                     .rule = "address-range"}),
        key<&Tag::codec, &Codec::type>(
            {.name = "type",
             .help = "One of those under TYPES in mcm.toml(5). A coil or discrete input is a bool."}),
        key<&Tag::codec, &Codec::order>(
            {.name = "order", .help = "The bytes on the wire, A the most significant, before any swap."}),
        key<&Tag::codec, &Codec::scale>({.name = "scale", .help = "The value is raw * scale + offset."}),
        key<&Tag::codec, &Codec::offset>({.name = "offset", .help = "Added after scaling."}),
        key<&Tag::scale_factor>({.name = "scale_factor",
                                 .help = "A register that holds a power of ten, from -10 to 10, by which the raw "
                                         "value is multiplied first.",
                                 .rule = "address-range"}),
        key<&Tag::codec, &Codec::enumeration>(
            {.name = "enum", .help = R"(What the numbers stand for, as in { 1 = "off", 4 = "running" }.)"}),
        key<&Tag::codec, &Codec::flags>(
            {.name = "flags", .help = R"(The names of the bits, as in { 0 = "fault" }.)"}),
        key<&Tag::uom>({.name = "uom", .help = "The unit of measure."}),
        key<&Tag::interval>({.name = "interval", .help = "The time between polls, if no command covers the tag."}),
        key<&Tag::codec, &Codec::missing>(
            {.name = "missing",
             .help =
                 R"(The raw value that means no data, or its bits: -1, 0x8000, "0xFFFFFFFFFFFFFFFF". Or a list of them.)"}),
        key<&Tag::valid>(
            {.name = "valid",
             .help =
                 R"(A reading that fails this condition is null, as in "0..200" or "<253", in the tag's own units.)"}),
        key<&Tag::valid_if>({.name = "valid_if",
                             .help = "A register or bit of the same unit. The reading is null while that is 0.",
                             .rule = "address-range"}),
        key<&Tag::deadband>({.name = "deadband",
                             .help = "Under --changes, how far the value must move from the one last printed, in "
                                     "the tag's own units."}),
        key<&Tag::min>({.name = "min", .help = "The least value that may be written, in the tag's own units."}),
        key<&Tag::max>({.name = "max", .help = "The greatest value that may be written."}),
        key<&Tag::read_only>(
            {.name = "read_only", .help = "A write to the tag is refused before anything is sent."}),
        key<&Tag::writable>(
            {.name = "writable",
             .help = "On a slave's linked tag: a client's write goes to the device, and the device's answer is the "
                     "client's. On a master's tag: it can be set through MQTT."}),
        key<&Tag::value>({.name = "value", .help = "On a slave, the starting value."}),
        key<&Tag::signal, &Signal::kind>({.name = "signal.kind",
                                          .help = "On a slave, what the value follows; see mcm-slave(1).",
                                          .always = true}),
        key<&Tag::signal, &Signal::from>(
            {.name = "signal.from", .help = "Its least value. Without it, the tag's min, or 0."}),
        key<&Tag::signal, &Signal::to>(
            {.name = "signal.to",
             .help = "Its greatest. Without it, the tag's max, or 100; a counter then has no end."}),
        key<&Tag::signal, &Signal::period>(
            {.name = "signal.period",
             .help = "The time of one ramp or wave, by default a minute; or of one step, by default a second."}),
        key<&Tag::signal, &Signal::step>(
            {.name = "signal.step",
             .help =
                 "A counter's step, by default 1; or a walk's usual one, by default a hundredth of its range."}),
        key<&Tag::signal, &Signal::seed>({.name = "signal.seed",
                                          .help = "With the tag's name, it fixes a walk's course.",
                                          .most = 2'000'000'000}),
        key<&Tag::allow>({.name = "allow", .help = allow_help}),
    };
    static const Section<Tag> section{"tag", "[[port.tag]]", keys};
    return section;
}

} // namespace mcm
