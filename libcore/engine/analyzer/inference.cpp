#include "engine/analyzer/inference.hpp"

#include "base/text.hpp"

namespace mcm {
namespace {

constexpr std::size_t gaps_kept = 31;

/// To two significant digits, since an interval that was set to a second is never measured as exactly that.
Duration rounded_interval(Duration gap) {
    Duration step = 1ms;
    while (gap >= step * 100)
        step *= 10;
    return (gap + step / 2) / step * step;
}

} // namespace

std::optional<std::size_t> Inference::port_for(std::string_view link) {
    if (const auto known = ports_.find(link); known != ports_.end())
        return known->second;
    const auto endpoint = parse_endpoint(link.empty() ? unknown_link : link);
    if (!endpoint || ports_.size() >= most_commands)
        return std::nullopt;
    const auto same_line = [&endpoint](const Port& port) {
        return endpoint->is_serial() && port.link->path == endpoint->path;
    };
    const auto index =
        static_cast<std::size_t>(std::ranges::find_if(config_.ports, same_line) - config_.ports.begin());
    if (index == config_.ports.size())
        config_.ports.push_back({.name = fmt::format("port{}", index + 1), .link = *endpoint});
    return ports_[std::string(link)] = index;
}

std::optional<Inference::Place> Inference::observe(const Transaction& transaction) {
    const Operation operation{
        transaction.unit, transaction.function, transaction.address.value_or(Address{}).offset,
        static_cast<std::uint16_t>(transaction.count), transaction.enron ? Width::enron : Width::word};
    const bool possible = transaction.address && is_list_function(number(operation.function), generic_profile()) &&
                          transaction.count > 0 && transaction.count <= operation.max_count() &&
                          operation.address + transaction.count <= table_size;
    const auto port = possible ? port_for(transaction.link) : std::nullopt;
    const std::tuple key(port.value_or(0), operation.unit, operation.function, operation.address,
                         transaction.count);
    if (!port || (config_.ports[*port].link->is_broadcast(operation.unit) && !is_write(operation.function)) ||
        (histories_.size() >= most_commands && !histories_.contains(key))) {
        ++left_out_;
        return std::nullopt;
    }

    std::vector<Command>& commands = config_.ports[*port].commands;
    const auto [entry, added] = histories_.try_emplace(key, History{{*port, commands.size()}});
    if (added)
        commands.push_back({.enable = is_write(operation.function) ? Enable::off : Enable::continuous,
                            .unit = number(operation.unit),
                            .function = number(operation.function),
                            .address = operation.address,
                            .count = operation.count});
    History& history = entry->second;
    Command& command = commands[history.place.command];
    const bool widens = transaction.enron && !operation.on_bits() && !command.enron;
    if (widens)
        command.enron = true;
    if (added || widens) {
        const std::size_t words = operation.on_bits() ? (transaction.count + 15) / 16 : operation.values();
        command.db.reset();
        if (next_word_ + words <= config_.database_words())
            command.db =
                static_cast<int>(std::exchange(next_word_, next_word_ + words) * (operation.on_bits() ? 16 : 1));
    }

    if (history.last && transaction.time && *transaction.time >= *history.last) {
        if (history.gaps.size() < gaps_kept)
            history.gaps.emplace_back();
        history.gaps[history.gaps.size() < gaps_kept ? history.gaps.size() - 1 : history.seen % gaps_kept] =
            *transaction.time - *history.last;
    }
    history.last = transaction.time;
    ++history.seen;
    history.succeeded += transaction.status == Status::ok ? 1U : 0U;
    return history.place;
}

Result<> Inference::observe(JsonRecord& record, const std::function<void(Place, const Transaction&)>& then) {
    if (record.text("type") != "transaction")
        return record.problem() ? *record.problem() : Result<>();
    Transaction transaction{.time = parse_time(record.text_or("time")),
                            .link = record.text_or("link"),
                            .unit = static_cast<Unit>(record.integer("unit", 0, 255)),
                            .function = static_cast<Function>(record.integer("function", 0, 255)),
                            .count = static_cast<std::size_t>(record.integer_or("count", 0, 65535, 0)),
                            .enron = record.has("enron") && record.flag("enron"),
                            .status = static_cast<Status>(record.integer_or("status", -32768, 32767, 0))};
    if (const auto table = table_of(transaction.function); table && record.has("address"))
        transaction.address = {*table, static_cast<std::uint16_t>(record.integer("address", 0, 65535))};
    const WordBuffer values = then && record.has("values") ? record.words("values") : WordBuffer();
    transaction.values = values;
    if (const auto& problem = record.problem())
        return *problem;
    if (const auto place = observe(transaction); place && then)
        then(*place, transaction);
    return {};
}

void Inference::describe(const History& history) {
    Command& command = config_.ports[history.place.port].commands[history.place.command];
    std::vector<Duration> gaps = history.gaps;
    std::ranges::sort(gaps);
    if (!gaps.empty())
        command.interval = rounded_interval(std::min<Duration>(gaps[gaps.size() / 2], 24h));
    command.comment = fmt::format("seen {}{}{}", counted(history.seen, "time"),
                                  history.succeeded == 0 ? ", never with success" : "",
                                  gaps.empty() ? "; the interval is a guess" : "");
    // An address such as 40001 was really sent, so the linter must not take it for a mistyped reference.
    const auto reference = parse_reference(std::to_string(command.address));
    if (reference && reference->table == table_of(static_cast<Function>(command.function)))
        command.allow = {"reference-as-offset"};
}

std::optional<Region> Inference::region_at(Place place) const {
    const Port& port = config_.ports[place.port];
    return region_of(port.commands[place.command], port, config_.profile());
}

const Config& Inference::config() {
    for (const auto& [key, history] : histories_)
        describe(history);
    return config_;
}

} // namespace mcm
