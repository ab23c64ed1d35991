#include "config/plan/tag_reading.hpp"

namespace mcm {

TagReading reading_of(const Tag& tag, const Port& port, Status status, std::string_view error,
                      const Result<Value>& decoded) {
    TagReading reading{.port = port.name,
                       .name = tag.name,
                       .unit = port.unit_of(tag),
                       .address = tag.address,
                       .uom = tag.uom,
                       .status = status,
                       .error = error,
                       .device = tag.device_name()};
    if (status == Status::ok && decoded) {
        reading.value = *decoded;
        reading.text = tag.codec.text_of(*decoded);
    } else if (status == Status::ok) {
        reading.error = decoded.error().message;
    }
    return reading;
}

TagInfo info_of(const Tag& tag, const Port& port) {
    return {port.name,
            tag.name,
            std::string(tag.device_name()),
            port.unit_of(tag),
            port.link_for(tag) != port.link ? format_endpoint(*tag.link) : "",
            tag.uom};
}

std::vector<TagInfo> polled_tags(const Config& config) {
    std::vector<TagInfo> tags;
    for (const Port& port : config.ports) {
        if (!port.is_master() || !port.enabled)
            continue;

        for (const Tag& tag : port.tags)
            tags.push_back(info_of(tag, port));
    }
    return tags;
}

Result<Value> decode_tag(const Tag& tag, Words words, const Result<std::uint16_t>& factor) {
    if (!tag.scale_factor)
        return tag.codec.decode(words);
    const Result<int> exponent = factor ? tag.codec.exponent_in(*factor) : factor.error();
    return exponent ? tag.codec.decode(words, *exponent) : exponent.error();
}

Result<Value> decode_to_convert(const Tag& tag, Words words, const Result<std::uint16_t>& factor) {
    const Result<Value> value = decode_tag(tag, words, factor);
    const Value exact = exact_form(tag, words);
    return value && !is_null(exact) ? exact : value;
}

} // namespace mcm
