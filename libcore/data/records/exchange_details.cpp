#include "data/records/exchange_details.hpp"

#include "base/encoding.hpp"
#include "base/text.hpp"
#include "data/records/json_writer.hpp"
#include "protocol/modbus/file_record.hpp"
#include "protocol/modbus/identification.hpp"
#include "protocol/modbus/operation.hpp"

namespace mcm {

ExchangeDetails::ExchangeDetails(Bytes request, Bytes reply) {
    const Function function = function_of(request);
    if (function == Function::read_file_record || function == Function::write_file_record)
        add_files(request, reply);
    if (function == Function::read_fifo && request.size() == 3) {
        fields_.number("fifo", word_at(request, 1));
        area_ = fmt::format("fifo:{}", word_at(request, 1));
        if (!reply.empty())
            reply_values(request, reply, values_);
        // A record without values is a failure.
        if (!reply.empty() && values_.empty())
            fields_.add("values", JsonText{"[]"});
    }
    if (function == Function::get_event_counter && reply.size() == 5)
        fields_.flag("busy", word_at(reply, 1) != 0).number("event_count", word_at(reply, 3));
    if (function == Function::get_event_log && reply.size() >= 8)
        fields_.flag("busy", word_at(reply, 2) != 0)
            .number("event_count", word_at(reply, 4))
            .number("message_count", word_at(reply, 6))
            .words("events", WordBuffer(reply.begin() + 8, reply.end()));
    if (const auto page = function == Function::encapsulated ? parse_identification(reply) : std::nullopt) {
        Row objects;
        for (const auto& [id, bytes] : page->objects)
            objects.text(std::to_string(id), device_text(text_of(bytes)));
        fields_.add("objects", json_object(objects.fields));
        if (page->next)
            fields_.number("next_object", *page->next);
    }
}

void ExchangeDetails::add_files(Bytes request, Bytes reply) {
    const bool was_read = function_of(request) == Function::read_file_record && !reply.empty();
    const auto ranges = was_read ? parse_file_reply(request, reply) : parse_file_request(request);
    if (!ranges)
        return;
    std::string list;
    for (const FileRange& range : *ranges) {
        Row row;
        row.number("file", range.file).number("record", range.record).number("count", range.count);
        if (ranges->size() == 1) {
            fields_ = row;
            area_ = fmt::format("file:{}", range.file);
            first_ = range.record;
            values_ = reply.empty() ? WordBuffer() : range.values;
            return;
        }
        list += (list.empty() ? '[' : ',') +
                json_object((reply.empty() ? row : row.words("values", range.values)).fields).text;
    }
    fields_.add("ranges", JsonText{list + ']'});
}

void ExchangeDetails::add_to(Transaction& record) {
    fields_.fields.insert(fields_.fields.end(), record.extra.begin(), record.extra.end());
    record.extra = fields_.fields;
    record.area = area_;
    record.first_in_area = first_;
    if (area_.empty())
        return;
    record.values = values_;
    record.count = values_.size();
}

std::string object_name(std::size_t id) {
    constexpr std::array<std::string_view, 7> names{"vendor",       "product code", "revision",        "URL",
                                                    "product name", "model name",   "application name"};
    return id < names.size() ? std::string(names.at(id)) : fmt::format("object {}", id);
}

std::string describe_event(std::uint8_t event) {
    constexpr std::array<std::string_view, 7> on_receiving{
        "", "a communication error", "", "", "a character overrun", "listen-only mode", "a broadcast"};
    constexpr std::array<std::string_view, 7> on_sending{"exception 1 to 3",
                                                         "exception 4",
                                                         "exception 5 or 6",
                                                         "exception 7",
                                                         "a write timeout",
                                                         "listen-only mode",
                                                         ""};
    if ((event & 0xC0U) == 0)
        return event == 0 ? "restarted" : event == 4 ? "entered listen-only mode" : "unknown";
    const bool received = (event & 0x80U) != 0;
    std::string text = received ? "received" : "sent";
    for (unsigned bit = 0; bit < on_sending.size(); ++bit)
        if (const std::string_view note = (received ? on_receiving : on_sending).at(bit);
            (unsigned{event} >> bit & 1U) != 0 && !note.empty())
            text += fmt::format(", {}", note);
    return text;
}

} // namespace mcm
