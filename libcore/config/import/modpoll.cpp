#include "config/import/modpoll.hpp"

#include "base/text.hpp"
#include "config/import/map_columns.hpp"
#include "config/import/vendor_terms.hpp"

#include <algorithm>

namespace mcm {
namespace {

/// The separator with which the text has a poll row and a ref row.
std::optional<char> modpoll_separator(std::string_view text) {
    for (const char separator : {',', ';', '\t'}) {
        const std::vector<CsvRow> rows = parse_csv(text.substr(0, 65536), separator);
        const auto has = [&rows](std::string_view kind) {
            return std::ranges::any_of(
                rows, [kind](const CsvRow& row) { return row.cells.size() > 3 && lower(row.cells[0]) == kind; });
        };
        if (has("poll") && has("ref"))
            return separator;
    }
    return std::nullopt;
}

struct Poll {
    Table table;
    Order order;
};

/// poll,TABLE,START,COUNT,BYTES_WORDS
std::optional<Poll> read_poll(const CsvRow& row) {
    static constexpr std::array<std::string_view, 4> orders{"BE_BE", "BE_LE", "LE_BE", "LE_LE"};
    const auto table = vendor_table(MapSheet::cell(row, 1));
    const auto order = parse_choice<Order>("", MapSheet::cell(row, 4), orders);
    if (!table || (!order && !holds_bits(*table)))
        return std::nullopt;
    return Poll{*table, order ? *order : Order::abcd};
}

/// ref,NAME,ADDRESS[:BIT],TYPE,ACCESS[,UNIT[,SCALE]]
Result<Tag> read_ref(const CsvRow& row, const Poll& poll) {
    const auto cell = [&row](std::size_t index) { return MapSheet::cell(row, index); };
    const auto address = vendor_address(cell(2));
    if (!address || address->number > 65535)
        return fail("{} is not an address", quote(cell(2)));
    Tag tag{.name = collapsed(cell(1)), .address = {poll.table, static_cast<std::uint16_t>(address->number)}};
    const auto type = vendor_type(cell(3), std::nullopt);
    if (!type || (type->kind == ValueType::Kind::boolean) != (holds_bits(poll.table) || address->bit))
        return fail("no tag is like modpoll's {} in this table; add it by hand", quote(cell(3)));
    tag.codec.type =
        address->bit && !holds_bits(poll.table) ? ValueType{ValueType::Kind::bit, *address->bit} : *type;
    tag.uom = collapsed(cell(5));
    tag.read_only = lower(cell(4)) == "r" && (poll.table == Table::holding || poll.table == Table::coil);
    const bool swaps_bytes = poll.order == Order::badc || poll.order == Order::dcba;
    if (!holds_bits(poll.table) && !type->is_text() && (swaps_bytes || type->words() > 1))
        tag.codec.order = poll.order;
    if (type->is_number() && !cell(6).empty()) {
        const auto scale = vendor_factor(cell(6));
        if (!scale)
            return scale.error();
        tag.codec.scale = *scale;
    }
    if (const Result<> readable = check_readable(tag); !readable)
        return readable.error();
    return tag;
}

} // namespace

bool is_modpoll(std::string_view text) {
    return modpoll_separator(text).has_value();
}

Result<ImportedMap> import_modpoll(std::string_view text, const MapOptions& options) {
    const std::vector<CsvRow> rows = parse_csv(text, modpoll_separator(text).value_or(','));
    const bool several =
        std::ranges::count_if(rows, [](const CsvRow& row) { return lower(row.cells[0]) == "device"; }) > 1;
    ImportedMap result;
    result.remark(
        0, "read as modpoll's configuration; its polls were left behind, since reads are planned from the tags");
    std::vector<Tag> tags;
    std::string device;
    std::optional<std::int64_t> unit = 1;
    std::optional<Poll> poll;
    for (const CsvRow& row : rows) {
        const std::string kind = lower(row.cells[0]);
        if (kind == "device") {
            device = collapsed(MapSheet::cell(row, 1));
            unit = parse_integer(MapSheet::cell(row, 2));
            poll.reset();
        } else if (kind == "poll") {
            poll = read_poll(row);
        } else if (kind == "ref") {
            Result<Tag> tag = poll && unit >= 0 && unit <= 255 ? read_ref(row, *poll)
                                                               : fail("its device row or poll row cannot be read");
            if (!tag) {
                result.remark(row.line, "row not used: {}", tag.error().message);
                continue;
            }
            tag->unit = options.unit.value_or(static_cast<int>(unit.value_or(1)));
            if (several)
                tag->name = fmt::format("{}.{}", device, tag->name);
            tags.push_back(std::move(*tag));
        } else if (!row.is_blank() && !kind.starts_with('#')) {
            result.remark(row.line, "row not used: it is no device, poll or ref");
        }
    }
    result.add_port("device", options.link, std::move(tags));
    return std::move(result).finish();
}

} // namespace mcm
