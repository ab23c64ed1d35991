#include "data/records/feed.hpp"

#include "base/encoding.hpp"
#include "base/text.hpp"

namespace mcm {
namespace {

using Items = std::vector<FeedItem>;

constexpr std::int64_t last_bit = 65536 * 16 - 1;

Unit unit_in(JsonRecord& record) {
    return static_cast<Unit>(record.integer_or("unit", 0, 255, number(Unit::usual)));
}
std::size_t db_in(JsonRecord& record) {
    return static_cast<std::size_t>(record.integer("db", 0, last_bit));
}
std::string port_in(JsonRecord& record) {
    return std::string(record.text_or("port"));
}
std::uint16_t word_in(JsonRecord& record, std::string_view key) {
    return static_cast<std::uint16_t>(record.integer(key, 0, 65535));
}

template <typename Enum>
Enum choice_in(JsonRecord& record, std::string_view key, std::span<const std::string_view> names) {
    const auto choice = parse_choice<Enum>(key, record.text_or(key, names.front()), names);
    if (choice)
        return *choice;
    record.refuse(choice.error());
    return Enum{};
}

WordBuffer values_in(JsonRecord& record, std::string_view key, bool bits) {
    WordBuffer values = record.words(key);
    if (bits && std::ranges::any_of(values, [](std::uint16_t value) { return value > 1; }))
        record.refuse(fail("\"{}\" are bits here; give only 0 and 1", key));
    return values;
}

/// The table that a record names, or else that its function works on.
std::optional<Table> table_in(JsonRecord& record, Function function) {
    const std::optional<Table> implied = table_of(function);
    if (!record.has("table"))
        return implied;
    const auto named = choice_in<Table>(record, "table", table_names);
    if (implied && implied != named)
        record.refuse(fail(R"(function {} works on the table "{}", not "{}"; correct one of them)",
                           number(function), name_of(*implied), name_of(named)));
    return named;
}

/// A failure changes no value, but says which are no longer current.
void parse_failure(JsonRecord& record, Items& items) {
    const auto function = static_cast<Function>(record.integer_or("function", 0, 255, 0));
    const auto table = table_of(function);
    if (!table || !record.has("count") || !record.has("address"))
        return;
    const bool enron = record.has("enron") && record.flag("enron");
    const std::size_t count = word_in(record, "count");
    if (record.has("db"))
        items.emplace_back(StoreItem{Region::of(holds_bits(*table), db_in(record), count * (enron ? 2 : 1)),
                                     {},
                                     unit_in(record),
                                     true,
                                     is_write(function)});
    else if (is_read(function))
        items.emplace_back(PlaceItem{
            unit_in(record), {*table, word_in(record, "address")}, {}, enron, false, port_in(record), count});
}

void parse_transaction(JsonRecord& record, Items& items) {
    record.refuse_nulls({"db", "enron", "written"});
    const bool failed = record.integer_or("status", -32768, 32767, 0) != 0;
    const std::string_view key = failed ? "override" : "values";
    if (!failed)
        record.refuse_nulls({key});
    if (!record.has(key))
        return failed ? parse_failure(record, items) : void();
    const auto function = static_cast<Function>(record.integer_or("function", 0, 255, 0));
    const auto table = table_in(record, function);
    const bool bits = table && holds_bits(*table);
    WordBuffer values = values_in(record, key, bits);
    const Unit unit = unit_in(record);
    if (record.has("db")) {
        items.emplace_back(StoreItem{Region::of(bits, db_in(record), values.size()), std::move(values), unit,
                                     failed, is_write(function)});
    } else if (table) {
        const bool enron = record.has("enron") && record.flag("enron");
        if (is_read(function) && record.has("count"))
            values = narrowed(values, static_cast<std::size_t>(record.integer("count", 0, 65536)));
        if (record.has("written"))
            items.emplace_back(
                PlaceItem{unit, {*table, word_in(record, "write_address")}, record.words("written"), false, true});
        const bool was_write = is_write(function) && !record.has("written");
        items.emplace_back(PlaceItem{
            unit, {*table, word_in(record, "address")}, std::move(values), enron, was_write, port_in(record)});
    } else if (!record.has("function")) {
        record.refuse(fail(R"(the transaction has neither "db" nor "table"; give one)"));
    }
}

/// The exact form counts only while it agrees with the value, which a script in the pipe may have changed.
Value tag_value_in(JsonRecord& record) {
    Value value = record.value("value");
    if (const auto* text = std::get_if<std::string>(&value); text != nullptr && record.has("bytes"))
        if (const auto bytes = parse_hex(record.text("bytes")); bytes && device_text(text_of(*bytes)) == *text)
            return std::string(text_of(*bytes));
    if (const auto number = as_number(value); number && record.has("exact"))
        if (Value exact = record.value("exact");
            as_whole(exact) &&
            parse_real(fmt::format("{}", static_cast<float>(as_number(exact).value_or(0)))) == number)
            return exact;
    return value;
}

EventItem parse_event(JsonRecord& record) {
    record.refuse_slips({"port", "unit", "count", "db", "values", "swap", "link"});
    EventItem event{port_in(record), {unit_in(record), static_cast<Function>(record.integer("function", 0, 255))}};
    record.refuse_nulls({"link", "swap"});
    // Values tell their own count, and need no db.
    if (!record.has("values"))
        record.refuse_nulls({"count", "db", "values"});
    table_in(record, event.operation.function);
    if (event.operation.function != Function::read_exception_status)
        event.operation.address = word_in(record, "address");
    event.has_count = record.has("count");
    if (event.has_count)
        event.operation.count = word_in(record, "count");
    if (record.has("db"))
        event.db = db_in(record);
    if (record.has("values"))
        event.values = values_in(record, "values", event.operation.on_bits());
    event.swap = choice_in<Swap>(record, "swap", swap_names);
    if (record.has("link")) {
        const auto link = parse_endpoint(record.text("link"));
        if (link)
            event.link = *link;
        else
            record.refuse(link.error());
    }
    return event;
}

} // namespace

Result<Items> parse_feed(JsonRecord& record) {
    Items items;
    const std::string_view type = record.text("type");
    if (type == "transaction") {
        parse_transaction(record, items);
    } else if (type == "set") {
        WordBuffer values = record.words("values");
        items.emplace_back(StoreItem{word_region(db_in(record), values.size()), std::move(values)});
    } else if (type == "tag") {
        TagItem tag{port_in(record), std::string(record.text("name")), tag_value_in(record)};
        if (record.integer_or("status", -32768, 32767, 0) != 0)
            tag.value = {};
        items.emplace_back(std::move(tag));
    } else if (type == "event") {
        items.emplace_back(parse_event(record));
    } else if (type == "trigger") {
        items.emplace_back(
            TriggerItem{port_in(record), static_cast<std::size_t>(record.integer("command", 0, 1'000'000))});
    } else if (type == "slave") {
        items.emplace_back(
            SlaveItem{port_in(record), static_cast<Unit>(record.integer("unit", 0, 255)), record.flag("enabled")});
    } else if (type != "events") {
        // Other types pass, since a stream holds more than a feed takes.
        for (const std::string_view known : {"transaction", "set", "tag", "event", "trigger", "slave"})
            if (is_slip_for(type, known))
                record.refuse(fail("unknown type {}; did you mean \"{}\"?", quote(type), known));
    }
    if (const auto& problem = record.problem())
        return *problem;
    return items;
}

std::optional<Duration> good_for_in(JsonRecord& record) {
    constexpr std::int64_t ten_years = std::int64_t{3653} * 24 * 3600 * 1000;
    record.refuse_nulls({"good_for"});
    return record.has("good_for") ? std::optional<Duration>(record.integer("good_for", 0, ten_years) * 1ms)
                                  : std::nullopt;
}

WordBuffer narrowed(Words values, std::size_t count) {
    const std::size_t step = count > 0 && values.size() > 2 * count ? values.size() / count : 1;
    WordBuffer words;
    for (std::size_t at = 0; at < values.size(); at += step)
        words.push_back(values[at]);
    return words;
}

} // namespace mcm
