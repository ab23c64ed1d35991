#include "config/model/status_block.hpp"

#include "base/version.hpp"

namespace mcm {
namespace {

using enum StatusField::Kind;
using Layout = std::vector<StatusField>;

void add(Layout& layout, std::initializer_list<StatusField::Kind> kinds, std::size_t index = 0) {
    for (const StatusField::Kind kind : kinds)
        layout.push_back({kind, index});
}

void add_text(Layout& layout, std::initializer_list<StatusField::Kind> kinds) {
    for (const StatusField::Kind kind : kinds)
        layout.insert(layout.end(), {{kind, 0}, {kind, 1}});
}

void add_commands(Layout& layout, std::size_t port) {
    add(layout, {command_requests, command_responses, command_errors, requests, responses}, port);
}

void add_blocks(Layout& layout) {
    add(layout, {blocks_read, blocks_written, blocks_parsed, event_blocks, command_blocks, block_errors});
}

/// Two characters, the first in the low byte, as a little-endian processor stores text.
std::uint16_t text_word(std::string_view text, std::size_t word) {
    const Bytes bytes = bytes_of(text);
    return make_word(bytes[word * 2 + 1], bytes[word * 2]);
}

std::int64_t port_value(StatusField::Kind kind, const StatusSource::PortState& port) {
    const PortCounters& counters = *port.counters;
    const auto count = [](std::uint64_t value) { return static_cast<std::int64_t>(value & 0xFFFFU); };
    switch (kind) {
    case command_requests: return count(counters.command_requests);
    case command_responses: return count(counters.command_responses);
    case command_errors: return count(counters.command_errors);
    case requests: return count(counters.requests);
    case responses: return count(counters.responses);
    case errors_sent: return count(counters.errors_sent);
    case errors_received: return count(counters.errors_received);
    case configuration_errors: return port.configuration_errors;
    case current: return port.master ? counters.current_command : code(counters.current_error);
    case last: return port.master ? counters.last_failed_command : code(counters.last_error);
    case current_error: return code(counters.current_error);
    default: return code(counters.last_error);
    }
}

} // namespace

std::string StatusField::name() const {
    constexpr auto names = std::to_array<std::string_view>(
        {"spare",         "scan_count",       "product_code",         "version",        "system",
         "run_number",    "command_requests", "command_responses",    "command_errors", "requests",
         "responses",     "errors_sent",      "errors_received",      "current_error",  "last_error",
         "current_error", "last_error",       "configuration_errors", "command_bits",   "read_blocks",
         "write_blocks",  "parsed_blocks",    "event_blocks",         "command_blocks", "block_errors"});
    const std::string_view base = names[static_cast<std::size_t>(kind)];
    return is_per_port() ? fmt::format("port{}_{}", index + 1, base) : std::string(base);
}

std::vector<StatusField> status_layout(const Profile& profile, std::size_t ports) {
    Layout layout{{scan_count}};
    switch (profile.status_layout) {
    case StatusLayout::ports:
        ports = profile.max_ports == unlimited ? std::max<std::size_t>(ports, 2) : 2;
        add_text(layout, {product, version, system, run});
        for (std::size_t port = 0; port < ports; ++port) {
            add_commands(layout, port);
            add(layout, {errors_sent, errors_received}, port);
        }
        add_blocks(layout);
        for (std::size_t port = 0; port < ports; ++port)
            add(layout, {current, last}, port);
        break;
    case StatusLayout::mvi94:
        add_text(layout, {product, version, system, run});
        add_commands(layout, 0);
        add(layout, {errors_received, errors_sent});
        add_blocks(layout);
        break;
    case StatusLayout::mnetc:
        add_blocks(layout);
        for (std::size_t client = 0; client < profile.max_masters; ++client)
            add(layout, {command_bits}, client);
        add_text(layout, {product});
        add(layout, {version, spare, spare, spare, spare, spare});
        break;
    }
    return layout;
}

std::vector<StatusField> port_status_layout(std::size_t port) {
    Layout layout;
    add_commands(layout, port);
    add(layout, {errors_sent, errors_received, configuration_errors, current_error, last_error}, port);
    return layout;
}

std::uint16_t StatusSource::value(const StatusField& field) const {
    if (field.kind == command_bits)
        return field.index < ports.size() ? ports[field.index].command_bits : 0;
    if (field.kind == last_error && profile->status_layout == StatusLayout::mnetc && runs(field.index))
        return static_cast<std::uint16_t>(ports[field.index].counters->previous_error);
    if (field.is_per_port())
        return runs(field.index) ? static_cast<std::uint16_t>(port_value(field.kind, ports[field.index])) : 0;
    switch (field.kind) {
    case scan_count: return static_cast<std::uint16_t>(scans);
    case product: return text_word(profile->product_code, field.index);
    case version: return text_word(mcm_version, field.index);
    case system: return text_word("LINX", field.index);
    case run: return text_word("0001", field.index);
    case blocks_read: return static_cast<std::uint16_t>(blocks.read);
    case blocks_written: return static_cast<std::uint16_t>(blocks.written);
    case blocks_parsed: return static_cast<std::uint16_t>(blocks.parsed);
    case event_blocks: return static_cast<std::uint16_t>(blocks.events);
    case command_blocks: return static_cast<std::uint16_t>(blocks.commands);
    case block_errors: return static_cast<std::uint16_t>(blocks.errors);
    default: return 0;
    }
}

WordBuffer StatusSource::values(std::span<const StatusField> layout) const {
    WordBuffer words;
    for (const StatusField& field : layout)
        words.push_back(value(field));
    return words;
}

} // namespace mcm
