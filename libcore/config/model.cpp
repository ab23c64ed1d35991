#include "config/model.hpp"

namespace mcm {

std::optional<std::uint16_t> Port::enron_start() const {
    if (!enron || !enron->enabled)
        return std::nullopt;
    return static_cast<std::uint16_t>(enron->start);
}

Width Port::width_at(Address address) const {
    const auto start = enron_start();
    return start && address.table == Table::holding && address.offset >= *start ? Width::enron : Width::word;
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
    const RemoteDevice* device = device_of(command, port);
    Operation operation{static_cast<Unit>(device != nullptr ? device->unit : command.unit),
                        static_cast<Function>(command.function), static_cast<std::uint16_t>(command.address),
                        static_cast<std::uint16_t>(command.count)};
    if (operation.max_count() == 1)
        operation.count = 1; // the modules ignore the count of a single write
    const auto table = table_of(operation.function);
    if (!table || holds_bits(*table))
        return operation;
    if (command.enron.value_or(port.width_at({*table, operation.address}) == Width::enron))
        operation.width = Width::enron;
    else if (profile.habits.takes_enron_unasked && is_read(operation.function))
        operation.width = Width::either;
    return operation;
}

std::optional<Region> region_of(const Command& command, const Port& port, const Profile& profile) {
    if (!command.db)
        return std::nullopt;
    const Operation operation = operation_of(command, port, profile);
    return Region::of(operation.on_bits(), static_cast<std::size_t>(*command.db), operation.values());
}

std::size_t registers_of(const Tag& tag, const Port& port) {
    const std::size_t words = tag.codec.type.words();
    return port.width_at(tag.address) == Width::enron ? (words + 1) / 2 : words;
}

} // namespace mcm
