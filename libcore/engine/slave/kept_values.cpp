#include "engine/slave/kept_values.hpp"

#include "base/text.hpp"
#include "data/records/json_reader.hpp"
#include "data/records/json_writer.hpp"
#include "protocol/modbus/file_record.hpp"

#include <algorithm>

namespace mcm {

namespace {

constexpr std::string_view state_heading = "{\"type\":\"mcm-state\",\"version\":1}\n";
constexpr std::size_t least_room = std::size_t{64} * 1024;

std::string state_line(const KeptValues::Place& place, std::size_t address, Words values,
                       KeptValues::FedAt fed_at) {
    std::string line;
    JsonObject object(line);
    object.text("port", place.port);
    if (place.unit)
        object.number("unit", number(*place.unit));
    object.text("table", name_of(place.table));
    if (place.file != 0)
        object.number("file", place.file);
    object.number("address", address);
    if (place.enron)
        object.key("enron") += "true";
    object.numbers("values", values);
    if (fed_at)
        object.number("fed_at", fed_at->time_since_epoch() / 1ms);
    object.close();
    return line + '\n';
}

} // namespace

Result<std::size_t> KeptValues::load(std::string_view text) {
    largest_ = least_room;
    if (state_heading.starts_with(text) && text != state_heading)
        return std::size_t{0};
    const auto lines = split(text, '\n');
    if (lines.size() < 2 ||
        trim(lines.front().substr(text.starts_with("\xEF\xBB\xBF") ? 3 : 0)) != trim(state_heading))
        return fail("it is not a state file of this version, and is left as it is; give another path");
    // What follows the last line end was never acknowledged.
    for (std::size_t index = 0; index + 1 < lines.size(); ++index) {
        const Result<> loaded = index == 0 || trim(lines[index]).empty() ? Result<>() : load_line(lines[index]);
        if (!loaded && index + 2 < lines.size())
            return fail("line {} is damaged: {}; remove that line, or the file", index + 1, loaded.error().message);
        size_ += loaded ? lines[index].size() + 1 : 0;
    }
    return size_;
}

Result<> KeptValues::load_line(std::string_view line) {
    JsonRecord record;
    if (Result<> parsed = record.parse(line); !parsed)
        return parsed;
    Place place{.port = std::string(record.text_or("port")), .enron = record.has("enron") && record.flag("enron")};
    place.file = static_cast<std::uint16_t>(record.integer_or("file", 0, 65535, 0));
    if (record.has("unit"))
        place.unit = static_cast<Unit>(record.integer("unit", 0, 255));
    const Result<Address> table = parse_address(fmt::format("{}:0", record.text("table")));
    const auto address = static_cast<std::size_t>(record.integer("address", 0, std::int64_t{table_size} * 16));
    const WordBuffer values = record.words("values");
    constexpr std::int64_t year_2200 = 7'258'118'400'000;
    const FedAt fed_at =
        record.has("fed_at") ? FedAt(WallTime(record.integer("fed_at", 0, year_2200) * 1ms)) : std::nullopt;
    if (const auto& problem = record.problem(); problem || !table)
        return problem ? *problem : table.error();
    place.table = table->table;
    remember(place, address, values, fed_at);
    return {};
}

void KeptValues::remember(const Place& place, std::size_t address, Words values, FedAt fed_at) {
    auto& kept = values_[place];
    ++changes_;
    for (std::size_t index = 0; index < values.size(); ++index)
        kept[address * (place.enron ? 2 : 1) + index] = {changes_, values[index], fed_at};
}

Result<> KeptValues::keep(const Port& port, UnitTables& tables, Unit unit, Address address, Words values,
                          FedAt fed_at) {
    return keep({port.name, tables.has_own_tables(unit) ? std::optional(unit) : std::nullopt, address.table,
                 tables.width_at(unit, address) == Width::enron},
                address.offset, values, fed_at);
}

Result<> KeptValues::mend() {
    if (size_ <= largest_ && file_.is_intact())
        return {};
    std::string text(state_heading);
    for (const Run& run : runs())
        text += state_line(*run.place, run.address, run.values, run.fed_at);
    if (Result<> replaced = file_.replace(text); !replaced)
        return replaced;
    size_ = text.size();
    largest_ = 2 * size_ + least_room;
    return {};
}

Result<> KeptValues::keep(const Place& place, std::size_t address, Words values, FedAt fed_at) {
    if (Result<> mended = mend(); !mended)
        return mended;
    const std::string text =
        std::string(size_ == 0 ? state_heading : "") + state_line(place, address, values, fed_at);
    if (Result<> appended = file_.append(text); !appended)
        return appended;
    size_ += text.size();
    remember(place, address, values, fed_at);
    return {};
}

/// In the order of the changes, since two places can lie on the same words.
std::vector<KeptValues::Run> KeptValues::runs() const {
    std::multimap<std::uint64_t, Run> ordered;
    for (const auto& [place, kept] : values_) {
        const std::size_t each = place.enron ? 2 : 1;
        auto last = ordered.end();
        for (const auto& [index, one] : kept) {
            if (last == ordered.end() || (index % each == 0 && last->first != one.change) ||
                last->second.address * each + last->second.values.size() != index)
                last = ordered.emplace(one.change, Run{&place, index / each, {}, one.fed_at});
            last->second.values.push_back(one.value);
        }
    }
    std::vector<Run> result;
    for (auto& [change, run] : ordered)
        result.push_back(std::move(run));
    return result;
}

std::size_t KeptValues::restore(Database& database, const std::function<UnitTables*(const std::string&)>& tables_of,
                                const std::function<void(Database&, const Region&, FedAt)>& on_restored) const {
    std::size_t homeless = 0;
    for (const auto& [place, address, values, fed_at] : runs()) {
        std::optional<UnitTables::Place> target;
        const Address first{place->table, static_cast<std::uint16_t>(address)};
        if (place->port.empty()) {
            target = {&database, Region::of(holds_bits(place->table), address, values.size())};
        } else if (UnitTables* tables = tables_of(place->port); tables != nullptr && place->file != 0) {
            const auto own =
                place->unit ? tables->place_for(*place->unit, {}, 1, false) : std::optional(UnitTables::Place{});
            if (own && *own)
                target = {&tables->files_of(place->unit).try_emplace(place->file, file_records).first->second,
                          word_region(address, values.size())};
        } else if (tables != nullptr && address < table_size) {
            const auto found = place->unit ? tables->place_for(*place->unit, first, values.size(), place->enron)
                                           : tables->shared_place(first, values.size(), place->enron);
            target = found ? *found : std::nullopt;
        }
        if (!target || !target->store->holds(target->region)) {
            homeless += values.size();
            continue;
        }
        target->store->write(target->region, values);
        if (on_restored)
            on_restored(*target->store, target->region, fed_at);
    }
    return homeless;
}

} // namespace mcm
