#include "protocol/modbus/file_record.hpp"

#include "protocol/modbus/operation.hpp"

namespace mcm {

Pdu encode_file_request(const FileRange& range) {
    Pdu pdu;
    pdu.add_byte(number(range.values.empty() ? Function::read_file_record : Function::write_file_record))
        .add_byte(7 + range.values.size() * 2);
    pdu.add_byte(range.reference_type).add_word(range.file).add_word(range.record).add_word(range.count);
    for (const std::uint16_t word : range.values)
        pdu.add_word(word);
    return pdu;
}

std::optional<std::vector<FileRange>> parse_file_request(Bytes request) {
    if (request.size() < 9 || request[1] != request.size() - 2)
        return std::nullopt;
    std::vector<FileRange> ranges;
    for (Bytes rest = request.subspan(2); !rest.empty();) {
        if (rest.size() < 7)
            return std::nullopt;
        FileRange& range =
            ranges.emplace_back(FileRange{word_at(rest, 1), word_at(rest, 3), word_at(rest, 5), {}, rest[0]});
        const std::size_t data =
            function_of(request) == Function::write_file_record ? std::size_t{range.count} * 2 : 0;
        if (rest.size() < 7 + data)
            return std::nullopt;
        unpack_registers(rest.subspan(7, data), range.values);
        rest = rest.subspan(7 + data);
    }
    return ranges;
}

std::optional<std::vector<FileRange>> parse_file_reply(Bytes request, Bytes reply) {
    auto ranges = parse_file_request(request);
    if (!ranges || reply.size() < 2 || reply[1] != reply.size() - 2)
        return std::nullopt;
    Bytes rest = reply.subspan(2);
    for (FileRange& range : *ranges) {
        const std::size_t data = std::size_t{range.count} * 2;
        if (rest.size() < 2 + data || rest[0] != 1 + data || rest[1] != range.reference_type)
            return std::nullopt;
        unpack_registers(rest.subspan(2, data), range.values);
        rest = rest.subspan(2 + data);
    }
    return rest.empty() ? ranges : std::nullopt;
}

} // namespace mcm
