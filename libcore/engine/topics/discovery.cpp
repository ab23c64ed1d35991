#include "engine/topics/discovery.hpp"

#include "base/text.hpp"
#include "base/version.hpp"
#include "data/records/json_writer.hpp"

#include <cctype>
#include <cmath>

namespace mcm {

namespace {

/// Home Assistant's ids take few characters. The others become their codes, so that no two topics share an id.
std::string object_id(std::string_view topic) {
    std::string id = "mcm-";
    for (const char c : topic)
        id += c == '/'                                      ? "--"
              : (c > 0 && std::isalnum(c) != 0) || c == '_' ? std::string(1, c)
                                                            : fmt::format("-{:02X}", static_cast<unsigned char>(c));
    return id;
}

std::string_view device_class(std::string_view uom) {
    constexpr auto classes =
        std::to_array<std::pair<std::string_view, std::string_view>>({{"V mV", "voltage"},
                                                                      {"A mA", "current"},
                                                                      {"W kW", "power"},
                                                                      {"VA", "apparent_power"},
                                                                      {"var", "reactive_power"},
                                                                      {"Hz", "frequency"},
                                                                      {"°C °F", "temperature"},
                                                                      {"Wh kWh MWh", "energy"},
                                                                      {"Pa hPa kPa bar mbar psi", "pressure"}});
    for (const auto& [units, name] : classes)
        if (std::ranges::count(words_of(units), uom) > 0)
            return name;
    return {};
}

std::string_view component_of(const Tag& tag) {
    if (!tag.codec.type.is_number() && !tag.codec.type.is_text())
        return tag.writable ? "switch" : "binary_sensor";
    if (tag.writable && !tag.codec.enumeration.empty())
        return "select";
    // Without a range of its own, a number would be held to Home Assistant's 1 to 100.
    return tag.writable && as_number(tag.min) && as_number(tag.max) && tag.codec.flags.empty() ? "number"
                                                                                               : "sensor";
}

void add_value_keys(const Tag& tag, std::string_view component, JsonObject& object) {
    const Codec& codec = tag.codec;
    if (component == "switch" || component == "binary_sensor") {
        object.text("payload_on", "true");
        object.text("payload_off", "false");
    } else if (component == "select") {
        std::string& list = object.key("options");
        char separator = '[';
        for (const auto& [value, text] : codec.enumeration.table())
            append_json_string(list += std::exchange(separator, ','), text);
        list += ']';
    } else if (codec.type.is_number() && codec.enumeration.empty() && codec.flags.empty()) {
        const std::string_view kind = device_class(tag.uom);
        object.text("unit_of_measurement", tag.uom);
        object.text("device_class", kind);
        object.text("state_class", component != "sensor" ? ""
                                   : kind == "energy"    ? "total_increasing"
                                                         : "measurement");
    }
    if (component != "number")
        return;
    append_json_value(object.key("min"), tag.min);
    append_json_value(object.key("max"), tag.max);
    append_json_value(object.key("step"),
                      codec.type.is_float() || tag.scale_factor ? 0.001 : std::max(std::abs(codec.scale), 0.001));
}

} // namespace

Message discovery_message(const Tag& tag, const TagTopics& topics) {
    const std::string_view component = component_of(tag);
    const std::string id = object_id(topics.value);
    std::string text;
    JsonObject object(text);
    object.text("name", std::string_view(tag.name).substr(tag.device_name().empty() ? 0 : tag.device_length + 1));
    object.text("unique_id", id);
    object.text("state_topic",
                topics.value + (tag.codec.enumeration.empty() && tag.codec.flags.empty() ? "" : "/text"));
    // An empty payload would be passed over, and leave the last value standing.
    object.text("value_template", "{{ value if value != '' else 'None' }}");
    object.text("command_topic", component.ends_with("sensor") ? "" : topics.value + "/set");
    add_value_keys(tag, component, object);
    object.key("availability") +=
        fmt::format("[{},{}]", json_object(Row().text("topic", topics.availability[0]).fields).text,
                    json_object(Row().text("topic", topics.availability[1]).fields).text);
    object.text("availability_mode", "all");
    const std::string_view device =
        std::string_view(topics.availability[1]).substr(0, topics.availability[1].rfind('/'));
    object.key("device") += json_object(Row()
                                            .add("identifiers", JsonText{"[\"" + object_id(device) + "\"]"})
                                            .text("name", tag.device_name().empty() ? device : tag.device_name())
                                            .fields)
                                .text;
    object.key("origin") += json_object(Row().text("name", "mcm").text("sw_version", mcm_version).fields).text;
    object.close();
    return {fmt::format("homeassistant/{}/{}/config", component, id), text};
}

} // namespace mcm
