// The part of Server that serves file records and FIFO queues.

#include "data/records/exchange_details.hpp"
#include "engine/slave/server.hpp"

#include <set>

namespace mcm {

namespace {

constexpr std::size_t most_files = 100;
constexpr std::size_t longest_fifo = 31;

Status check_ranges(const std::optional<std::vector<FileRange>>& ranges) {
    if (!ranges || std::ranges::count(*ranges, 0, &FileRange::count) > 0)
        return Status::illegal_value;
    const auto exists = [](const FileRange& range) {
        return range.reference_type == 6 && range.file != 0 &&
               std::size_t{range.record} + range.count <= file_records;
    };
    return std::ranges::all_of(*ranges, exists) ? Status::ok : Status::illegal_address;
}

} // namespace

/// The queue is the holding registers after the one at the pointer, which has their number.
Status Server::read_fifo(Bytes pdu, Unit unit, Pdu& reply) {
    if (pdu.size() != 3)
        return Status::illegal_value;
    std::size_t count = 0;
    for (const bool whole : {false, true}) {
        const auto place = tables_.locate(unit, {Table::holding, word_at(pdu, 1)}, 1 + count);
        if (!place || place->width != Width::word ||
            (port_.slave.strict && options_.served_tags != nullptr && !options_.served_tags->defines(*place)))
            return Status::illegal_address;
        if (options_.served_tags != nullptr)
            options_.served_tags->refresh(*place);
        if (is_stale(*place))
            return Status::gateway_target;
        place->store->read(place->region, values_);
        count = whole ? count : values_.front();
        if (count > longest_fifo)
            return Status::illegal_value;
    }
    reply.add_word(2 + 2 * count).add_word(count);
    for (const std::uint16_t word : Words(values_).subspan(1))
        reply.add_word(word);
    return Status::ok;
}

Status Server::read_files(Bytes pdu, Unit unit, Pdu& reply) {
    const auto ranges = parse_file_request(pdu);
    if (const Status status = check_ranges(ranges); status != Status::ok)
        return status;
    std::size_t size = 0;
    for (const FileRange& range : ranges.value())
        size += 2 + std::size_t{range.count} * 2;
    if (2 + size > Pdu::max_size)
        return Status::illegal_value;
    reply.add_byte(size);
    const auto& files = tables_.files_of(unit);
    for (const FileRange& range : ranges.value()) {
        const Region region = word_region(range.record, range.count);
        const auto file = files.find(range.file);
        if (file == files.end() || !file->second.is_known(region))
            return Status::illegal_address;
        reply.add_byte(1 + std::size_t{range.count} * 2).add_byte(range.reference_type);
        for (const std::uint16_t word : file->second.words(region))
            reply.add_word(word);
    }
    return Status::ok;
}

Status Server::write_files(Exchange& exchange) {
    const Frame& frame = exchange.frame;
    const Unit unit = exchange.served_unit;
    if (port_.slave.read_only || port_.slave.strict || port_.slave.pass_through != PassThrough::off)
        return Status::illegal_function;
    const auto ranges = parse_file_request(frame.pdu);
    if (const Status status = check_ranges(ranges); status != Status::ok)
        return status;
    auto& files = tables_.files_of(unit);
    std::set<std::uint16_t> added;
    for (const FileRange& range : ranges.value())
        if (!files.contains(range.file))
            added.insert(range.file);
    if (files.size() + added.size() > most_files)
        return Status::illegal_address;
    if (const Status status = admit({exchange, {}, 0, std::nullopt, Width::word, {}}); status != Status::ok)
        return status;
    for (const FileRange& range : ranges.value()) {
        if (options_.keep_file && !options_.keep_file(unit, range))
            return Status::device_failure;
        files.try_emplace(range.file, file_records)
            .first->second.write(word_region(range.record, range.count), range.values);
    }
    exchange.reply.add(frame.pdu.subspan(1));
    if (options_.recorder == nullptr)
        return Status::ok;
    const std::vector<Field> who = exchange.client.fields();
    Transaction record{.port = port_.name,
                       .client = exchange.client.address,
                       .unit = frame.unit,
                       .function = Function::write_file_record,
                       .request = frame.pdu,
                       .extra = who};
    ExchangeDetails details(frame.pdu, frame.pdu);
    details.add_to(record);
    options_.recorder->record(record);
    return Status::ok;
}

} // namespace mcm
