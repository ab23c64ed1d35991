#include "protocol/modbus/operation.hpp"

#include "protocol/modbus/file_record.hpp"

namespace mcm {
namespace {

bool reads_table(Bytes request) {
    const Function function = function_of(request);
    return request.size() >= 5 && (is_read(function) || function == Function::read_write_registers);
}

bool reads_bits(Function function) {
    return function == Function::read_coils || function == Function::read_discrete_inputs;
}

std::size_t read_bytes(Bytes request, Width width) {
    const std::size_t count = word_at(request, 3);
    if (reads_bits(function_of(request)))
        return (count + 7) / 8;
    return count * (width == Width::enron ? 4 : 2);
}

/// The part of a request that its reply must repeat.
Bytes echoed_part(Bytes request) {
    switch (function_of(request)) {
    case Function::write_coil:
    case Function::write_register:
    case Function::write_file_record:
    case Function::mask_write_register: return request;
    case Function::write_coils:
    case Function::write_registers: return request.first(std::min<std::size_t>(request.size(), 5));
    default: return {};
    }
}

Outcome check_read(Bytes request, Bytes reply, Width width) {
    if (reply.size() < 2 || reply[1] != reply.size() - 2)
        return {Status::wrong_length, "the reply's byte count disagrees with its length"};
    const std::size_t wanted = read_bytes(request, width);
    const std::size_t got = reply[1];
    const bool registers = !reads_bits(function_of(request));
    const bool doubled = registers && width != Width::enron && got == wanted * 2;
    if (got == wanted || (doubled && width == Width::either) ||
        (registers && width == Width::any && wanted > 0 && got > 0 && got % wanted == 0))
        return {};
    std::string error = fmt::format("the reply has {} data bytes, not {}", got, wanted);
    if (doubled)
        error += "; for a device with four bytes a register, set enron (--enron)";
    if (width == Width::enron && got * 2 == wanted)
        error += "; these are plain registers, so leave out enron";
    return {Status::wrong_length, std::move(error)};
}

} // namespace

bool Operation::on_bits() const {
    return holds_bits(table_of(function).value_or(Table::holding));
}

std::size_t Operation::max_count() const {
    const FunctionInfo* info = find_function(function);
    const std::size_t most = info == nullptr ? 0 : std::max(info->max_read, info->max_write);
    return std::max<std::size_t>(most / words_per_count(), 1);
}

Pdu encode_request(const Operation& operation, Words values) {
    Pdu pdu;
    pdu.add_byte(number(operation.function));
    if (operation.function == Function::read_exception_status)
        return pdu;
    pdu.add_word(operation.address);
    switch (operation.function) {
    case Function::write_coil: pdu.add_word(values[0] != 0 ? coil_on : 0); break;
    case Function::write_register:
        for (const std::uint16_t word : values)
            pdu.add_word(word);
        break;
    case Function::write_coils: pdu.add_word(operation.count).add_bits(values); break;
    case Function::write_registers: pdu.add_word(operation.count).add_registers(values); break;
    default: pdu.add_word(operation.count);
    }
    return pdu;
}

Pdu encode_mask_write(std::uint16_t address, unsigned mask, unsigned value) {
    Pdu pdu;
    pdu.add_byte(number(Function::mask_write_register)).add_word(address).add_word(~mask).add_word(value & mask);
    return pdu;
}

std::size_t reply_size(Bytes request, Width width) {
    if (reads_table(request) && width != Width::any)
        return std::min(2 + read_bytes(request, width), Pdu::max_size);
    if (function_of(request) == Function::read_exception_status)
        return 2;
    const Bytes echoed = echoed_part(request);
    return echoed.empty() ? Pdu::max_size : echoed.size();
}

Outcome check_reply(Bytes request, Bytes reply, Width width) {
    const Function function = function_of(request);
    if (function_of(reply) != function)
        return {Status::wrong_function,
                fmt::format("the reply is to function {}, not {}", number(function_of(reply)), number(function))};
    if (is_exception(reply)) {
        if (reply.size() == 2)
            return exception_outcome(reply[1]);
        return {Status::wrong_length, fmt::format("the exception reply has {} bytes, not 2", reply.size())};
    }
    if (reads_table(request))
        return check_read(request, reply, width);
    if (function == Function::read_file_record && parse_file_request(request) && !parse_file_reply(request, reply))
        return {Status::wrong_length, "the reply does not have the records that were asked for"};
    if (function == Function::read_fifo && (reply.size() < 5 || word_at(reply, 1) != reply.size() - 3 ||
                                            word_at(reply, 3) * std::size_t{2} != reply.size() - 5))
        return {Status::wrong_length, "the reply's counts disagree with its length"};
    if (const Bytes echoed = echoed_part(request); !echoed.empty()) {
        if (std::ranges::equal(echoed, reply))
            return {};
        return {Status::wrong_length,
                fmt::format("the reply confirms another write: {}, not {}", to_hex(reply), to_hex(echoed))};
    }
    const PduLength length = pdu_length(reply, Direction::reply);
    if (length.kind == PduLength::Kind::open ||
        (length.kind == PduLength::Kind::known && length.bytes == reply.size()))
        return {};
    return {Status::wrong_length,
            fmt::format("{} bytes are no whole reply to function {}", reply.size(), number(function))};
}

bool replies_look_alike(Bytes a, Width width_a, Bytes b, Width width_b) {
    if (function_of(a) != function_of(b))
        return false;
    if (!reads_table(a) || !reads_table(b))
        return std::ranges::equal(echoed_part(a), echoed_part(b));
    if (width_a == Width::any || width_b == Width::any)
        return true;
    const std::size_t bytes_a = read_bytes(a, width_a);
    const std::size_t bytes_b = read_bytes(b, width_b);
    return bytes_a == bytes_b || (width_a == Width::either && bytes_a * 2 == bytes_b) ||
           (width_b == Width::either && bytes_b * 2 == bytes_a);
}

void unpack_registers(Bytes data, WordBuffer& values) {
    values.resize(data.size() / 2);
    for (std::size_t index = 0; index < values.size(); ++index)
        values[index] = word_at(data, index * 2);
}

void unpack_bits(Bytes data, std::size_t bits, WordBuffer& values) {
    values.resize(bits);
    for (std::size_t bit = 0; bit < bits; ++bit)
        values[bit] = (unsigned{data[bit / 8]} >> (bit % 8)) & 1U;
}

void reply_values(Bytes request, Bytes reply, WordBuffer& values) {
    values.clear();
    const Function function = function_of(request);
    if (function == Function::read_exception_status)
        values.push_back(reply[1]);
    else if (function == Function::read_fifo)
        unpack_registers(reply.subspan(5), values);
    else if (function == Function::read_file_record)
        for (const FileRange& range : parse_file_reply(request, reply).value_or(std::vector<FileRange>()))
            values.insert(values.end(), range.values.begin(), range.values.end());
    else if (!reads_table(request))
        return;
    else if (reads_bits(function))
        unpack_bits(reply.subspan(2), word_at(request, 3), values);
    else
        unpack_registers(reply.subspan(2), values);
}

bool RequestFields::carries(Width width) const {
    if (!write)
        return true;
    switch (function) {
    case Function::write_coil: return data.size() == 2 && (word_at(data, 0) == coil_on || word_at(data, 0) == 0);
    case Function::write_coils: return data.size() == (write->count + 7U) / 8;
    case Function::mask_write_register: return true;
    default: return data.size() == std::size_t{write->count} * (width == Width::enron ? 4 : 2);
    }
}

void RequestFields::written_values(WordBuffer& values) const {
    if (write && holds_bits(table))
        unpack_bits(data, write->count, values);
    else
        unpack_registers(data, values);
}

std::optional<RequestFields> parse_request(Bytes pdu) {
    const auto function = static_cast<Function>(pdu[0]);
    const auto table = table_of(function);
    if (!table)
        return std::nullopt;
    const PduLength length = pdu_length(pdu, Direction::request);
    const bool enron_single = function == Function::write_register && pdu.size() == 7;
    if (!enron_single && (length.kind != PduLength::Kind::known || length.bytes != pdu.size()))
        return std::nullopt;

    RequestFields request{function, *table};
    const Access first{word_at(pdu, 1), word_at(pdu, 3)};
    switch (function) {
    case Function::write_coil:
    case Function::write_register:
    case Function::mask_write_register:
        request.write = {first.address, 1};
        request.data = pdu.subspan(3);
        break;
    case Function::write_coils:
    case Function::write_registers:
        request.write = first;
        request.data = pdu.subspan(6);
        break;
    case Function::read_write_registers:
        request.read = first;
        request.write = {word_at(pdu, 5), word_at(pdu, 7)};
        request.data = pdu.subspan(10);
        break;
    default: request.read = first;
    }
    return request;
}

Pdu exception_reply(Bytes request, Status exception) {
    Pdu reply;
    reply.add_byte(request[0] | exception_flag).add_byte(static_cast<std::size_t>(code(exception)));
    return reply;
}

bool is_well_formed(Bytes request) {
    const PduLength length = pdu_length(request, Direction::request);
    return length.kind == PduLength::Kind::open || parse_request(request) ||
           (length.kind == PduLength::Kind::known && length.bytes == request.size());
}

bool is_known_read(Bytes request) {
    constexpr std::array<std::uint8_t, 10> reads{1, 2, 3, 4, 7, 11, 12, 17, 20, 24};
    // The loop-back, the diagnostic register and the counters.
    constexpr std::array<std::uint16_t, 10> diagnostic_reads{0, 2, 11, 12, 13, 14, 15, 16, 17, 18};
    if (!is_well_formed(request))
        return false;
    if (function_of(request) == Function::diagnostics)
        return request.size() == 5 && std::ranges::count(diagnostic_reads, word_at(request, 1)) > 0;
    if (function_of(request) == Function::encapsulated)
        return request[1] == device_identification;
    return std::ranges::count(reads, request[0]) > 0;
}

} // namespace mcm
