#include "config/plan/tag_reading.hpp"

namespace mcm {

namespace {

/// A companion that is part of the value, and so must not have changed. `role` names it in the error.
Result<std::uint16_t> steady_word(const FindCompanion& find, Address address, std::string_view role) {
    const Result<Companion> companion = find(address);
    if (!companion)
        return fail("its {} at {} {}", role, format_address(address), companion.error().message);
    if (companion->before != companion->after)
        return fail("its {} changed during the read", role);
    return companion->before;
}

Result<> check_vouched(const Tag& tag, const FindCompanion& find) {
    if (!tag.valid_if)
        return {};
    const Result<Companion> voucher = find(*tag.valid_if);
    if (!voucher)
        return fail("its valid_if at {} {}", format_address(*tag.valid_if), voucher.error().message);
    if (voucher->before == 0 || voucher->after == 0)
        return fail("not valid, since {} is 0", format_address(*tag.valid_if));
    return {};
}

} // namespace

Decoded judge_reading(const Tag& tag, Words words, const FindCompanion& find) {
    if (const Result<> vouched = check_vouched(tag, find); !vouched)
        return {vouched.error()};
    WordBuffer gathered;
    for (const Address address : tag.registers_apart ? tag.addresses() : std::span<const Address>()) {
        const Result<std::uint16_t> word =
            address == tag.address ? words.front() : steady_word(find, address, "word");
        if (!word)
            return {word.error()};
        gathered.push_back(*word);
    }
    const Words all = tag.registers_apart ? Words(gathered) : words;
    const auto factor =
        tag.scale_factor ? steady_word(find, *tag.scale_factor, "scale factor") : Result<std::uint16_t>();

    Decoded decoded{decode_tag(tag, all, factor)};
    if (tag.scale_factor && factor)
        decoded.factor = *factor;
    if (decoded.value && tag.valid && !tag.valid->holds(*decoded.value, tag.codec))
        decoded.value = fail("{} is not valid ({})", format_value(*decoded.value), tag.valid->typed());
    if (decoded.value)
        decoded.exact = exact_form(tag, all);
    return decoded;
}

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

std::vector<TagInfo> polled_values(const Config& config, bool with_all) {
    std::vector<TagInfo> all;
    for (const Port& port : config.ports) {
        if (!port.is_master() || !port.enabled)
            continue;
        for (std::size_t index = 0; index < port.commands.size(); ++index) {
            const Operation operation = operation_of(port.commands[index], port, config.profile());
            const bool is_polled =
                port.commands[index].enable == Enable::continuous && !is_write(operation.function);
            if (is_polled || with_all)
                all.push_back({.port = port.name, .command = index, .values = is_polled ? operation.values() : 0});
        }
        for (const Tag& tag : port.tags)
            all.push_back(info_of(tag, port));
    }
    return all;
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
