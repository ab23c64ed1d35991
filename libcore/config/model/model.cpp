#include "config/model/model.hpp"

#include "base/text.hpp"

namespace mcm {

std::vector<Address> Tag::companions() const {
    std::vector<Address> all;
    if (registers_apart)
        std::ranges::remove_copy(*registers_apart, std::back_inserter(all), address);
    for (const std::optional<Address>& each : {scale_factor, valid_if})
        if (each)
            all.push_back(*each);
    return all;
}

bool Tag::reads_like(const Tag& other) const {
    const auto keys_of = [](const Tag& tag) {
        return std::tie(tag.address, tag.registers_apart, tag.codec, tag.scale_factor, tag.valid_if, tag.valid);
    };
    return keys_of(*this) == keys_of(other);
}

std::optional<std::uint16_t> Port::enron_start() const {
    if (!enron || !enron->enabled)
        return std::nullopt;
    return static_cast<std::uint16_t>(enron->start);
}

Width Port::width_at(Address address) const {
    const auto start = enron_start();
    return start && address.table == Table::holding && address.offset >= *start ? Width::enron : Width::word;
}

QuirkSet Port::own_quirks(const Endpoint& at, Unit device) const {
    const auto own = device_quirks.find({is_master() ? format_endpoint(at) : "", device});
    return own == device_quirks.end() ? QuirkSet() : own->second;
}

QuirkSet Port::all_quirks() const {
    QuirkSet all = quirks;
    for (const auto& [place, own] : device_quirks)
        all |= own;
    return all;
}

bool Port::uses_tls() const {
    const auto is_tls = [](const auto& each) { return each.link && each.link->tls; };
    return is_tls(*this) || std::ranges::any_of(commands, is_tls) || std::ranges::any_of(devices, is_tls) ||
           std::ranges::any_of(tags, is_tls);
}

MaxGap Port::max_gap_of(const Tag& tag) const {
    return tag.device ? devices[*tag.device].in_effect.max_gap.value_or(master.max_gap) : master.max_gap;
}

std::size_t Port::max_count_of(const Tag& tag) const {
    // The port's limit may be a gateway's, so a template cannot raise it.
    const RemoteDevice* device = tag.device ? &devices[*tag.device] : nullptr;
    if (device == nullptr)
        return static_cast<std::size_t>(master.max_count);
    const int of_template = std::min(master.max_count, device->in_effect.max_count.value_or(master.max_count));
    return static_cast<std::size_t>(device->keys.max_count.value_or(of_template));
}

std::size_t Config::user_words() const {
    if (!module.database_size)
        return profile().user_words;
    return std::min(profile().user_words, static_cast<std::size_t>(*module.database_size));
}

std::size_t Config::database_words() const {
    return profile().database_words > profile().user_words ? profile().database_words : user_words();
}

std::vector<std::size_t> Config::slots() const {
    std::vector<std::size_t> slots;
    std::size_t next = 0;
    for (const Port& port : ports) {
        if (profile().serves_any_unit && !port.is_master()) {
            slots.push_back(profile().max_masters + (port.link && port.link->framing != Framing::mbap ? 1 : 0));
            continue;
        }
        if (port.number && profile().habits.numbers_ports)
            next = static_cast<std::size_t>(std::max(*port.number - (profile().serial ? 1 : 0), 0));
        slots.push_back(next++);
    }
    return slots;
}

const RemoteDevice* device_of(const Command& command, const Port& port) {
    if (!command.device || *command.device >= std::ssize(port.devices))
        return nullptr;
    return &port.devices[static_cast<std::size_t>(*command.device)];
}

std::optional<Endpoint> own_link(const Command& command, const Port& port) {
    const RemoteDevice* device = device_of(command, port);
    if (command.link || device == nullptr)
        return command.link;
    if (device->link || !port.is_node())
        return device->link;
    Endpoint link = port.link.value();
    link.route = device->route.empty() ? std::vector{0} : device->route;
    return link;
}

Operation operation_of(const Command& command, const Port& port, const Profile& profile) {
    if (command.fault != Status::ok)
        return {static_cast<Unit>(command.unit), Function::read_holding_registers, 0, 1};
    const RemoteDevice* device = device_of(command, port);
    Operation operation{device != nullptr ? first_unit(device->unit) : static_cast<Unit>(command.unit),
                        static_cast<Function>(command.function), static_cast<std::uint16_t>(command.address),
                        static_cast<std::uint16_t>(command.count)};
    if (operation.max_count() == 1)
        operation.count = 1; // the modules ignore the count of a single write
    const auto table = table_of(operation.function);
    if (!table || holds_bits(*table))
        return operation;
    const bool follows_port = !profile.reads_ignore_enron || !is_read(operation.function);
    if (command.enron.value_or(follows_port && port.width_at({*table, operation.address}) == Width::enron))
        operation.width = Width::enron;
    else if (profile.habits.takes_enron_unasked && is_read(operation.function))
        operation.width = Width::either;
    return operation;
}

std::optional<Region> region_of(const Command& command, const Port& port, const Profile& profile) {
    if (!command.db || command.fault != Status::ok)
        return std::nullopt;
    const Operation operation = operation_of(command, port, profile);
    return Region::of(operation.on_bits(), static_cast<std::size_t>(*command.db), operation.values());
}

std::size_t registers_of(const Tag& tag, const Port& port) {
    const std::size_t words = tag.words_at_address();
    return port.width_at(tag.address) == Width::enron ? (words + 1) / 2 : words;
}

Result<> check_range(const Tag& tag, const Value& value) {
    if (as_number(tag.min) && is_less(value, tag.min))
        return fail("{} is below its min of {}", format_value(value), format_value(tag.min));
    if (as_number(tag.max) && is_less(tag.max, value))
        return fail("{} is above its max of {}", format_value(value), format_value(tag.max));
    return {};
}

Result<Value> value_to_write(const Tag& tag, const Value& given) {
    if (!is_writable(tag.address.table))
        return fail("tag {} is at {}, which cannot be written", quote(tag.name), format_address(tag.address));
    if (tag.registers_apart)
        return fail("the registers of tag {} lie apart, so no one request can write it", quote(tag.name));
    if (tag.read_only)
        return fail("tag {} is read_only", quote(tag.name));
    const Result<Value> value = tag.codec.resolve(given);
    Result<> allowed = !value ? value.error() : as_number(*value) ? check_range(tag, *value) : Result<>();
    if (allowed && (!tag.scale_factor || !as_number(*value)))
        if (const auto words = words_to_write(tag, *value); !words)
            allowed = words.error();
    return allowed ? value : fail("tag {}: {}", quote(tag.name), allowed.error().message);
}

Result<WordBuffer> words_to_write(const Tag& tag, const Value& value, std::uint16_t factor) {
    const Result<int> exponent = tag.codec.exponent_in(factor);
    Result<WordBuffer> words = exponent ? tag.codec.encode(value, 0, *exponent) : exponent.error();
    if (const Result<Value> held = words ? tag.codec.decode(*words, *exponent) : words.error();
        held && !tag.codec.type.is_float())
        if (const Result<> allowed = check_range(tag, *held); !allowed)
            return fail("once rounded, {}", allowed.error().message);
    return words;
}

} // namespace mcm
