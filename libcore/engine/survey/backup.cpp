#include "engine/survey/backup.hpp"

#include "base/text.hpp"
#include "data/records/feed.hpp"
#include "data/records/record_stream.hpp"
#include "engine/master/tag_write.hpp"

namespace mcm {
namespace {

constexpr const char* failed_reading = "whose reading had failed";
constexpr const char* read_only = "that cannot be written";

Error contradiction(std::string_view what) {
    return fail("an earlier line has another value for {}; keep the records of one read", what);
}

/// Stops at the first line that is wrong.
Result<> for_each_record(std::string_view text, const RecordStream::Handler& take) {
    if (text.size() > max_backup_bytes)
        return fail("it is larger than the limit of {} MiB", max_backup_bytes >> 20U);
    if (text.find('{') == std::string_view::npos)
        return fail("it has no records; save them with mcm-master read ... --format json");
    Result<> outcome;
    RecordStream records([&](JsonRecord& record) { return outcome ? take(record) : Result<>(); },
                         [&outcome](std::size_t line, const Error& error) {
                             if (outcome)
                                 outcome = fail("line {}: {}", line, error.message);
                         });
    records.push(bytes_of(text));
    records.finish();
    return outcome;
}

/// Refuses a second device, where --unit sends all values to one.
class OneDevice {
public:
    Result<> check(const Endpoint& link, Unit unit) {
        const std::string device = fmt::format("unit {} at {}", number(unit), format_endpoint(link));
        if (first_.empty())
            first_ = device;
        return device == first_
                   ? Result<>()
                   : fail("--unit takes the values of one device, but these are of {} and of {}", first_, device);
    }

private:
    std::string first_;
};

bool share_registers(const Tag& left, const Tag& right, const Port& port) {
    return left.address.table == right.address.table &&
           left.address.offset < right.address.offset + registers_of(right, port) &&
           right.address.offset < left.address.offset + registers_of(left, port);
}

class TagReader {
public:
    TagReader(const Config& config, std::optional<Unit> unit) : unit_(unit) {
        for (const Port& port : config.ports)
            for (const Tag& tag : port.tags)
                tags_.emplace(tag.name, Found{&port, &tag});
    }

    Result<> take(JsonRecord& record) {
        const std::string_view type = record.text("type");
        // A poll prints the reads that its tags came from.
        if (type == "transaction" && record.has("port"))
            return {};
        const auto items = parse_feed(record);
        if (!items)
            return items.error();
        if (type != "tag")
            return fail("a {} record names no tag; for a read by address, give the endpoint in place of the file",
                        quote(type));
        const auto& item = std::get<TagItem>(items->front());
        const Result<Found> found = find(item);
        if (!found)
            return found.error();
        const Tag& tag = *found->tag;
        const auto named = record.has("text") ? tag.codec.parse(record.text("text")) : Error{};
        if (named && as_number(item.value) && !tag.codec.type.is_text() &&
            tag.codec.text_of(*named) != tag.codec.text_of(item.value))
            return fail(R"("text" is {}, which is not the "value" {}; correct or remove "text")",
                        quote(record.text("text")), format_value(item.value));
        if (is_null(item.value) && !record.has("error") && record.integer_or("status", -32768, 32767, 0) == 0)
            return fail(R"(it has neither a "value" nor an "error"; give the value, or remove the line)");
        if (const auto [earlier, is_new] = seen_.emplace(&tag, item.value); !is_new)
            return earlier->second == item.value ? Result<>() : contradiction(quote(tag.name));
        const Result<Target> target = unit_ ? target_in_unit(*found, *unit_) : Target{found->port, tag};
        return target ? add(*target->port, target->tag, item.value) : target.error();
    }

    Backup backup;

private:
    struct Found {
        const Port* port;
        const Tag* tag;
    };

    struct Target {
        const Port* port;
        Tag tag;
    };

    /// If the file describes that unit, its own tag counts, with its own scale and limits.
    Result<Target> target_in_unit(Found source, Unit unit) {
        const Endpoint link = source.port->link_of(*source.tag);
        if (const Result<> same = one_device_.check(link, source.port->unit_of(*source.tag)); !same)
            return same.error();
        const auto own_name = [](const Tag& tag) { return std::string_view(tag.name).substr(tag.device_length); };
        const Tag* in_the_way = nullptr;
        std::optional<Target> alike;
        for (const auto& [name, other] : tags_) {
            if (other.port->unit_of(*other.tag) != unit || other.port->link_of(*other.tag) != link)
                continue;
            if (own_name(*other.tag) == own_name(*source.tag))
                return Target{other.port, *other.tag};
            if (other.tag->address == source.tag->address && other.tag->codec.type == source.tag->codec.type)
                alike = Target{other.port, *other.tag};
            else if (share_registers(*other.tag, *source.tag, *source.port))
                in_the_way = other.tag;
        }
        if (alike)
            return *alike;
        if (in_the_way != nullptr)
            return fail("where {} would go, unit {} has the tag {} of another type; remove the line",
                        quote(source.tag->name), number(unit), quote(in_the_way->name));
        Target moved{source.port, *source.tag};
        moved.tag.unit = number(unit);
        return moved;
    }

    /// The port's name counts only where it has to, so that values can go to another site's file.
    Result<Found> find(const TagItem& item) const {
        const auto [first, end] = tags_.equal_range(item.name);
        if (first == end)
            return fail("no master port has a tag {}; correct the name, or remove the line", quote(item.name));
        const auto in_port =
            std::find_if(first, end, [&item](const auto& each) { return each.second.port->name == item.port; });
        if (in_port == end && std::next(first) != end)
            return fail("several ports have a tag {}; give --port", quote(item.name));
        return (in_port != end ? in_port : first)->second;
    }

    Result<> add(const Port& port, const Tag& tag, const Value& value) {
        const bool can_write = is_writable(tag.address.table) && !tag.read_only && !tag.registers_apart;
        if (!can_write || is_null(value)) {
            backup.left_alone[can_write ? failed_reading : read_only].push_back(tag.name);
            return {};
        }
        if (const Result<TagWrite> write = TagWrite::of(tag, port, value); !write)
            return write.error();
        backup.values.push_back({&port, tag, value});
        return {};
    }

    std::optional<Unit> unit_;
    OneDevice one_device_;
    std::multimap<std::string_view, Found> tags_;
    std::map<const Tag*, Value> seen_;
};

/// JSON has one kind of number, and jq prints 5.0 as 5.
bool is_same_value(const Value& left, const Value& right) {
    return as_number(left) ? as_number(left) == as_number(right) : left == right;
}

Codec hex_codec(std::size_t words) {
    return {{ValueType::Kind::hex, static_cast<unsigned>(words)}};
}

class AddressReader {
public:
    AddressReader(Port& port, std::optional<Unit> unit) : port_(port), unit_(unit) { port_.master.max_count = 1; }

    Result<> take(JsonRecord& record) {
        const std::string_view type = record.text("type");
        if (type == "tag")
            return fail("that is a tag, so give the file that names it in place of the endpoint");
        const auto items = parse_feed(record);
        if (!items)
            return items.error();
        const auto* read = items->size() == 1 ? std::get_if<PlaceItem>(&items->front()) : nullptr;
        if (read == nullptr || (read->values.empty() && read->failed_count == 0))
            return fail("that is no read of registers or coils from the command line, so it cannot be restored; "
                        "remove the line");
        if (!is_writable(read->address.table) || read->values.empty()) {
            backup.left_alone[is_writable(read->address.table) ? failed_reading : read_only].push_back(
                fmt::format("unit {}, from {}", number(read->unit), format_address(read->address)));
            return {};
        }
        if (Result<> same = unit_ ? one_device_.check(port_.link.value(), read->unit) : Result<>(); !same)
            return same;
        if (Result<> fits = check_size(record, *read); !fits)
            return fits;
        const Result<Codec> codec = codec_in(record, *read);
        return codec ? add(*read, *codec) : codec.error();
    }

    Backup backup;

private:
    Result<> check_size(JsonRecord& record, const PlaceItem& read) {
        const std::size_t count = read.values.size() / (read.enron ? 2 : 1);
        if (record.has("count") && std::cmp_not_equal(record.integer("count", 0, 65536) * (read.enron ? 2 : 1),
                                                      record.words("values").size()))
            return fail(R"("count" does not agree with the number of "values"; correct one of them)");
        if (read.address.offset + count > table_size)
            return fail("the values run past address 65535");
        if (read.enron && backup.values.empty())
            port_.enron = Enron{.start = 0};
        if (read.address.table == Table::holding && read.enron != port_.enron.has_value())
            return fail("Enron registers and others are restored in separate runs; split the file");
        port_.master.max_count =
            std::max(port_.master.max_count, static_cast<int>(std::min<std::size_t>(count, 2000)));
        return {};
    }

    static Result<Codec> codec_in(JsonRecord& record, const PlaceItem& read) {
        const std::size_t decoded = record.items("decoded").size();
        if (holds_bits(read.address.table))
            return Codec{{ValueType::Kind::boolean}};
        if (!record.has("as")) {
            const std::size_t words = decoded > 0 ? read.values.size() / decoded : read.enron ? 2 : 1;
            return words > 1 ? hex_codec(words) : Codec();
        }
        const bool shows_bits = record.text("as") == "bits";
        const Result<ValueType> type = parse_type(shows_bits ? "u16" : record.text("as"));
        const Result<Order> order = parse_choice<Order>("order", record.text_or("order", "ABCD"), order_names);
        if (!type || !order)
            return type ? order.error() : type.error();
        const Codec codec{*type, *order, as_number(record.value("scale")).value_or(1)};
        const Result<> agrees = check_decoded(codec, shows_bits, read.values, record.items("decoded"));
        return agrees ? Result<Codec>(codec) : agrees.error();
    }

    /// Only "values" is written, so a "decoded" that somebody has edited must not pass in silence.
    static Result<> check_decoded(const Codec& codec, bool shows_bits, Words words,
                                  std::span<const Value> decoded) {
        const std::size_t each = codec.type.words();
        bool agrees = decoded.empty() || decoded.size() * each == words.size();
        for (std::size_t index = 0; agrees && index < decoded.size(); ++index) {
            const Result<Value> held = codec.decode(words.subspan(index * each, each));
            const Value value = held ? *held : Value();
            agrees = is_same_value(shows_bits ? bits_of_word(as_whole(value).value_or(Whole()).magnitude) : value,
                                   decoded[index]);
        }
        return agrees
                   ? Result<>()
                   : fail(
                         R"("decoded" does not agree with "values", which is what is written; correct "values", and remove "decoded")");
    }

    Result<> add(const PlaceItem& read, const Codec& codec) {
        const std::size_t each = codec.type.words();
        const std::size_t per_register = read.enron ? 2 : 1;
        if (read.values.size() % each != 0 || each % per_register != 0)
            return fail(R"("values" does not end with a whole {})", format_type(codec.type));
        for (std::size_t at = 0; at < read.values.size(); at += each) {
            const Words words = Words(read.values).subspan(at, each);
            const Address address{read.address.table,
                                  static_cast<std::uint16_t>(read.address.offset + at / per_register)};
            const SavedValue saved = saved_value(unit_.value_or(read.unit), address, codec, words);
            const Result<bool> is_new = note_words(read.unit, address, words, per_register);
            if (!is_new)
                return contradiction(saved.label());
            if (const Result<TagWrite> write = TagWrite::of(saved.tag, port_, saved.value); !write)
                return write.error();
            if (*is_new || codec.type.mask() != 0)
                backup.values.push_back(saved);
        }
        return {};
    }

    /// Words that would not come back the same from their type, such as a float that is not a number, stay words.
    SavedValue saved_value(Unit unit, Address address, Codec codec, Words words) const {
        const Result<Value> value = codec.decode(words);
        const Result<WordBuffer> again = value ? codec.encode(*value, words.front()) : value.error();
        if (!again || !std::ranges::equal(*again, words))
            codec = hex_codec(words.size());
        return {&port_,
                {.unit = number(unit), .address = address, .codec = codec},
                *codec.decode(words),
                codec == Codec()};
    }

    /// False if earlier lines have given all these words, and an error if they gave others.
    Result<bool> note_words(Unit unit, Address address, Words words, std::size_t per_register) {
        bool any_new = false;
        for (std::size_t index = 0; index < words.size(); ++index) {
            const auto [earlier, is_new] =
                seen_.try_emplace({unit, address.table, address.offset * per_register + index}, words[index]);
            if (earlier->second != words[index])
                return Error{};
            any_new |= is_new;
        }
        return any_new;
    }

    Port& port_;
    std::optional<Unit> unit_;
    OneDevice one_device_;
    std::map<std::tuple<Unit, Table, std::size_t>, std::uint16_t> seen_;
};

template <typename Reader>
Result<Backup> read_with(Reader reader, std::string_view text) {
    const Result<> outcome = for_each_record(text, [&reader](JsonRecord& record) {
        const Result<> taken = reader.take(record);
        const std::optional<Error>& problem = record.problem();
        return problem ? Result<>(*problem) : taken;
    });
    if (!outcome)
        return outcome.error();
    for (const SavedValue& saved : reader.backup.values) {
        const Endpoint link = saved.port->link_of(saved.tag);
        if (link.is_broadcast(saved.port->unit_of(saved.tag), saved.port->quirks_of(link, Unit::broadcast)))
            return fail("unit 0 is a broadcast, which cannot be read back; give the device's unit");
    }
    return std::move(reader.backup);
}

} // namespace

std::string SavedValue::label() const {
    return tag.name.empty() ? fmt::format("unit {}, {}", number(port->unit_of(tag)), format_address(tag.address))
                            : printable(tag.name);
}

Result<Backup> read_backup(std::string_view text, const Config& config, std::optional<Unit> unit) {
    return read_with(TagReader(config, unit), text);
}

Result<Backup> read_backup(std::string_view text, Port& port, std::optional<Unit> unit) {
    return read_with(AddressReader(port, unit), text);
}

} // namespace mcm
