#include "engine/analyzer/record_filter.hpp"

#include "base/text.hpp"
#include "config/plan/tag_reading.hpp"

namespace mcm {

RecordFilter::RecordFilter(Options options, Watcher& next) : options_(std::move(options)), next_(next) {
    if (options_.host) {
        host_ = format_peer(format_ip(*options_.host), 0);
        host_.pop_back(); // leaves what every peer of that host starts with
    }
    for (const Port& port : options_.config.ports) {
        for (const Tag& tag : port.tags) {
            const auto& link = port.link_for(tag);
            const std::string server = link && !link->is_serial()
                                           ? format_peer(link->host.empty() ? "127.0.0.1" : link->host, link->port)
                                           : "";
            tags_.emplace(std::pair(port.unit_of(tag), tag.address), NamedValue{&port, &tag, server});
            for (const auto& address : {tag.scale_factor, tag.valid_if})
                if (address)
                    remembered_places_.emplace(port.unit_of(tag), *address);
            servers_.push_back(server);
        }
    }
    std::ranges::sort(servers_);
    servers_.erase(std::ranges::unique(servers_).begin(), servers_.end());
}

bool RecordFilter::wants(Unit unit, Function function) const {
    return (!options_.units || (*options_.units)[number(unit)]) &&
           (!options_.functions || (*options_.functions)[number(function)]);
}

bool RecordFilter::wants(std::string_view client, std::string_view server) const {
    return client.starts_with(host_) || server.starts_with(host_);
}

void RecordFilter::saw(const WireEvent& event) {
    const Frame* frame = event.frame;
    const bool narrowed = options_.units || options_.functions;
    const bool wanted = frame != nullptr ? wants(frame->unit, function_of(frame->pdu)) &&
                                               (!options_.errors_only || is_exception(frame->pdu))
                                         : !narrowed;
    if (wanted && wants(event.route.client, event.route.server))
        next_.saw(event);
}

void RecordFilter::record(const Transaction& transaction) {
    if (!wants(transaction.unit, transaction.function) || !wants(transaction.client, transaction.server))
        return;
    if (options_.errors_only && transaction.status == Status::ok)
        return;
    next_.record(transaction);
    if (!tags_.empty() && transaction.address)
        add_tags(transaction);
}

void RecordFilter::record(const Row& row) {
    const auto unit = parse_integer(row.text_of("unit"));
    const auto function = parse_integer(row.text_of("function"));
    const bool wanted = unit && function ? wants(static_cast<Unit>(*unit), static_cast<Function>(*function))
                                         : !options_.units && !options_.functions;
    if (wanted && wants(row.text_of("client"), row.text_of("server")))
        next_.record(row);
}

void RecordFilter::remember(const Transaction& transaction) {
    constexpr std::size_t most_remembered = 100'000;
    if (last_seen_.size() > most_remembered)
        last_seen_.clear();
    const Address start = transaction.address.value_or(Address{});
    for (auto place = remembered_places_.lower_bound({transaction.unit, start}); place != remembered_places_.end();
         ++place) {
        const auto [unit, address] = *place;
        const std::size_t offset = std::size_t{address.offset} - start.offset;
        if (unit != transaction.unit || address.table != start.table || offset >= transaction.count)
            break;
        const std::tuple key(std::string(transaction.server), unit, address);
        if (transaction.status == Status::ok && transaction.values.size() == transaction.count)
            last_seen_[key] = transaction.values[offset];
        else
            last_seen_.erase(key);
    }
}

/// The words of one value must be in one reply. Any other companion holds what it was last seen to.
Result<Companion> RecordFilter::find_companion(const Tag& tag, Address address,
                                               const Transaction& transaction) const {
    if (std::ranges::count(tag.addresses(), address) > 0) {
        const std::size_t offset = std::size_t{address.offset} - transaction.first();
        if (offset >= transaction.count || transaction.values.size() != transaction.count)
            return fail("is not in the same reply");
        return Companion{transaction.values[offset], transaction.values[offset]};
    }
    const auto seen = last_seen_.find({std::string(transaction.server), transaction.unit, address});
    return seen != last_seen_.end() ? Result<Companion>({seen->second, seen->second}) : fail("has not been seen");
}

void RecordFilter::add_tags(const Transaction& transaction) {
    const Address start = transaction.address.value_or(Address{});
    const bool known_server = std::ranges::binary_search(servers_, transaction.server);
    const std::size_t words_per_register = transaction.enron ? 2 : 1;
    remember(transaction);
    for (auto entry = tags_.lower_bound({transaction.unit, start}); entry != tags_.end(); ++entry) {
        const auto& [port, tag, server] = entry->second;
        const std::size_t offset = (std::size_t{tag->address.offset} - start.offset) * words_per_register;
        if (entry->first.first != transaction.unit || tag->address.table != start.table ||
            offset >= transaction.count * words_per_register)
            break;
        const std::size_t words = transaction.status == Status::ok
                                      ? transaction.values.size()
                                      : transaction.count * (port->width_at(start) == Width::enron ? 2 : 1);
        if ((known_server && server != transaction.server) || offset + tag->words_at_address() > words)
            continue;

        const auto find = [&, named = tag](Address address) {
            return find_companion(*named, address, transaction);
        };
        const Decoded decoded =
            transaction.status == Status::ok
                ? judge_reading(*tag, transaction.values.subspan(offset, tag->words_at_address()), find)
                : Decoded();
        TagReading reading = reading_of(*tag, *port, transaction.status, transaction.error, decoded.value);
        reading.time = transaction.time;
        next_.record(reading);
    }
}

} // namespace mcm
