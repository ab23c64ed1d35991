#include "config/import/formats/home_assistant.hpp"

#include "base/text.hpp"
#include "config/import/register_map.hpp"
#include "config/import/vendor_terms.hpp"

#include <fmt/ranges.h>
#include <yaml-cpp/yaml.h>

#include <algorithm>
#include <set>

namespace mcm {
namespace {

/// A YAML mapping, with the keys that << merges into it. It remembers which keys were asked for.
class YamlKeys {
public:
    /// Aliases can repeat a node without end, so all mappings draw on one `budget` of keys.
    YamlKeys(const YAML::Node& node, std::size_t& budget) : line_(node.Mark().line + 1) { merge(node, budget, 0); }

    int line() const { return line_; }
    bool has(const std::string& key) const { return keys_.contains(key); }

    YAML::Node node(const std::string& key) {
        used_.insert(key);
        return has(key) ? keys_.at(key) : YAML::Node();
    }

    /// Whether the value stands in another file, as with !secret and !include.
    bool is_elsewhere(const std::string& key) const {
        return has(key) && keys_.at(key).Tag().size() > 1 && keys_.at(key).Tag().starts_with('!');
    }

    /// A value that stands elsewhere comes as "!secret name".
    std::string text(const std::string& key, std::string_view otherwise = "") {
        const YAML::Node value = node(key);
        if (!value.IsScalar())
            return std::string(otherwise);
        return is_elsewhere(key) ? value.Tag() + " " + value.Scalar() : printable(collapsed(value.Scalar()));
    }

    void add_unused(std::set<std::string>& names) const {
        for (const auto& [key, value] : keys_)
            if (!used_.contains(key))
                names.insert(key);
    }

private:
    void merge(const YAML::Node& node, std::size_t& budget, int depth) {
        if (depth > 16 || budget <= node.size())
            throw YAML::Exception(node.Mark(),
                                  "the file's aliases expand to more than the limit of a million keys");
        budget -= node.size() + 1;
        for (const auto& entry : node) {
            if (node.IsSequence())
                merge(entry, budget, depth + 1);
            else if (entry.first.Scalar() != "<<")
                keys_.emplace(entry.first.Scalar(), entry.second);
        }
        if (node.IsMap() && node["<<"].IsDefined())
            merge(node["<<"], budget, depth + 1);
    }

    int line_;
    std::map<std::string, YAML::Node> keys_;
    std::set<std::string> used_;
};

Result<> read_sensor_codec(YamlKeys& keys, Codec& codec) {
    const std::string name = keys.text("data_type", "int16");
    const auto count = parse_integer(keys.text("count"));
    const std::string format = name == "custom" ? keys.text("structure") : name;
    // The count gives the size of a string, and of the older types int, uint and float.
    const auto type = vendor_type(
        format, count >= 1 && count <= 125 ? std::optional(static_cast<std::size_t>(*count)) : std::nullopt);
    if (!type || format.starts_with('<') || keys.is_elsewhere("data_type"))
        return fail("no tag is like the type {}; add it by hand", quote(format));
    codec.type = *type;
    static constexpr std::array<std::string_view, 4> swaps{"none", "word", "byte", "word_byte"};
    const auto order = parse_choice<Order>(
        "swap", keys.text("swap", lower(keys.text("reverse_order")) == "true" ? "word" : "none"), swaps);
    if (!order)
        return order.error();
    codec.order = *order;
    if (!type->is_number())
        return {};
    for (const auto& [key, target] : {std::pair("scale", &codec.scale), {"offset", &codec.offset}}) {
        const auto number = keys.has(key) ? vendor_number(keys.text(key)) : *target;
        if (!number)
            return fail("its {} is {}, not a number", key, quote(keys.text(key)));
        *target = *number;
    }
    if (const auto marker = parse_number(keys.text("nan_value"));
        marker && codec.can_be(*marker) && !type->is_float())
        codec.missing = {*marker};
    return {};
}

class HubReader {
public:
    explicit HubReader(const MapOptions& options) : options_(options) {}

    Result<ImportedMap> read(const YAML::Node& root) && {
        result_.remark(0, "read as Home Assistant's configuration");
        YamlKeys top = keys_of(root.IsMap() ? root : YAML::Node());
        if (top.is_elsewhere("modbus"))
            return fail("the modbus section is {}; import that file", quote(top.text("modbus")));
        const YAML::Node section = top.has("modbus") ? top.node("modbus") : root;
        if (top.has("modbus"))
            top.add_unused(left_);
        std::vector<Tag> bare;
        for (const YAML::Node& item : items_of(section)) {
            YamlKeys keys = keys_of(item);
            if (keys.has("address"))
                add_entity(keys, keys.has("write_type") || keys.has("command_on") ? "switches" : "sensors", bare);
            else
                read_hub(keys);
        }
        result_.add_port("device", options_.link, std::move(bare));
        if (result_.config.ports.empty() && result_.remarks.back().line == 0)
            return fail("this seems to be YAML, but has none of Home Assistant's Modbus sensors{}",
                        top.has("modbus_controller") ? "; ESPHome's format is not read" : "");
        if (!left_.empty())
            result_.remark(0, "left behind: {}", fmt::join(left_, ", "));
        return std::move(result_).finish();
    }

private:
    YamlKeys keys_of(const YAML::Node& node) { return {node, budget_}; }

    static std::vector<YAML::Node> items_of(const YAML::Node& node) {
        std::vector<YAML::Node> items;
        if (node.IsMap())
            items.push_back(node);
        else
            for (const auto& item : node)
                items.push_back(item);
        return items;
    }

    std::optional<Endpoint> link_of(YamlKeys& hub) {
        const std::string type = hub.text("type");
        const std::string host = hub.text("host");
        const std::string port = hub.text("port", "502");
        const std::string text =
            type == "serial"
                ? fmt::format("{}:{},{},{}{}{}", hub.text("method", "rtu"), port, hub.text("baudrate", "9600"),
                              hub.text("bytesize", "8"), hub.text("parity", "N"), hub.text("stopbits", "1"))
                : fmt::format("{}://{}:{}", type == "rtuovertcp" ? "rtu+tcp" : type,
                              host.find(':') != std::string::npos ? "[" + host + "]" : host, port);
        if (!options_.link && type.empty() && !host.empty())
            result_.remark(hub.line(), "the hub has no type, so its host and port were left behind; give --link");
        if (options_.link || type.empty())
            return options_.link;
        if (const auto link = parse_endpoint(text); link && !hub.is_elsewhere("host") && !hub.is_elsewhere("port"))
            return *link;
        result_.remark(hub.line(), "the hub's link was left behind: {}", text);
        return std::nullopt;
    }

    void read_hub(YamlKeys& hub) {
        std::vector<Tag> tags;
        for (const std::string kind : {"sensors", "binary_sensors", "switches", "lights", "fans"}) {
            if (hub.is_elsewhere(kind))
                result_.remark(hub.line(), "its {} are {}; import that file", kind, quote(hub.text(kind)));
            for (const YAML::Node& item : items_of(hub.node(kind))) {
                YamlKeys keys = keys_of(item);
                add_entity(keys, kind, tags);
            }
        }
        const std::string name = hub.text("name");
        result_.add_port(name.empty() || hub.is_elsewhere("name") ? "device" : name, link_of(hub), std::move(tags));
        hub.add_unused(left_);
    }

    Result<> read_unit(YamlKeys& keys, Tag& tag) {
        const std::string key = keys.has("slave") ? "slave" : "device_address";
        const std::string text = keys.text(key, "1");
        const auto unit = parse_integer(text);
        if (options_.unit) {
            tag.unit = options_.unit;
        } else if (keys.is_elsewhere(key)) {
            add_comment(tag, "its unit is " + text);
            if (secrets_.insert(text).second)
                result_.remark(0, "assumed unit 1 for {}; if not, give --unit", quote(text));
        } else if (unit >= 0 && unit <= 255) {
            tag.unit = static_cast<int>(*unit);
        } else {
            return fail("{} is not a unit", quote(text));
        }
        return {};
    }

    Result<Tag> tag_of(YamlKeys& keys, std::string_view kind) {
        const bool is_sensor = kind == "sensors";
        const bool is_binary = kind == "binary_sensors";
        const std::string table_name = is_sensor || is_binary
                                           ? keys.text("input_type", is_sensor ? "holding" : "coil")
                                           : keys.text("write_type", "holding");
        const auto table = vendor_table(table_name);
        const auto address = parse_integer(keys.text("address"));
        if (!table || table_name.starts_with('!') || !(address >= 0 && address <= 65535))
            return fail("{} {} is not a table and an address", quote(table_name), quote(keys.text("address")));
        Tag tag{.name = keys.text("name"), .address = {*table, static_cast<std::uint16_t>(*address)}};
        Result<> read = read_unit(keys, tag);
        if (holds_bits(*table))
            tag.codec.type = {ValueType::Kind::boolean};
        else if (is_binary)
            tag.codec.type = {ValueType::Kind::bit, 0};
        else if (is_sensor && read)
            read = read_sensor_codec(keys, tag.codec);
        else if (const auto on = parse_integer(keys.text("command_on", "1")),
                 off = parse_integer(keys.text("command_off", "0"));
                 on && off)
            tag.codec.enumeration = ValueNames({{*on, "on"}, {*off, "off"}});
        if (!read)
            return read.error();
        tag.uom = keys.text("unit_of_measurement");
        if (const auto seconds = parse_integer(keys.text("scan_interval")); seconds > 0 && seconds <= 86400)
            tag.interval = std::chrono::seconds(*seconds);
        return tag;
    }

    /// A sensor may stand for several at consecutive addresses.
    void add_entity(YamlKeys& keys, std::string_view kind, std::vector<Tag>& tags) {
        const Result<Tag> first = tag_of(keys, kind);
        if (!first)
            return result_.remark(keys.line(), "{} not used: {}", quote(keys.text("name")), first.error().message);
        const auto more = std::clamp<std::int64_t>(
            parse_integer(keys.text("virtual_count", keys.text("slave_count"))).value_or(0), 0, 2000);
        for (std::size_t index = 0; std::cmp_less_equal(index, more); ++index) {
            Tag tag = *first;
            const std::size_t offset = tag.address.offset + index * tag.codec.type.words();
            tag.address.offset = static_cast<std::uint16_t>(std::min<std::size_t>(offset, 65535));
            if (index > 0)
                tag.name += fmt::format(" {}", index);
            if (++tag_count_ > most_map_rows)
                throw YAML::Exception(YAML::Mark::null_mark(),
                                      fmt::format("the file has more than the limit of {} tags", most_map_rows));
            if (offset > 65535 || !check_readable(tag))
                return result_.remark(keys.line(), "{} not used: its address or scale is out of range",
                                      quote(tag.name));
            tags.push_back(std::move(tag));
        }
        keys.add_unused(left_);
    }

    const MapOptions& options_;
    ImportedMap result_;
    std::size_t budget_ = 1'000'000;
    std::size_t tag_count_ = 0;
    std::set<std::string> left_;
    std::set<std::string> secrets_;
};

} // namespace

Result<ImportedMap> import_home_assistant(const std::string& text, const MapOptions& options) {
    try {
        return HubReader(options).read(YAML::Load(text));
    } catch (const YAML::Exception& error) {
        return fail("this seems to be YAML, but cannot be read: {}{}",
                    error.mark.is_null() ? "" : fmt::format("line {}: ", error.mark.line + 1),
                    printable(error.msg));
    }
}

} // namespace mcm
