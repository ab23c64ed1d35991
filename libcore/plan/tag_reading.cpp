#include "plan/tag_reading.hpp"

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

Result<Value> decode_tag(const Tag& tag, Words words, const Result<std::uint16_t>& factor) {
    if (!tag.scale_factor)
        return tag.codec.decode(words);
    const Result<int> exponent = factor ? tag.codec.exponent_in(*factor) : factor.error();
    return exponent ? tag.codec.decode(words, *exponent) : exponent.error();
}

} // namespace mcm
