#include "base/text.hpp"
#include "config/import/map_rows.hpp"

#include <algorithm>

namespace mcm {

namespace {

/// The marks of a high and a low word. Some can mean nothing else.
struct HalfMarks {
    std::string_view high;
    std::string_view low;
    bool is_plain;
};

constexpr std::array half_marks{HalfMarks{"h msw highword hiword", "l lsw lowword loword", true},
                                HalfMarks{"high (high) hi (hi) msb (msb)", "low (low) lo (lo) lsb (lsb)", false}};

/// What stands before such a mark, in each of the row's names and its description that ends in one.
std::vector<std::string> stems_of(const MapReading& map, const MapRow& row, std::string_view marks) {
    std::vector<std::string> stems;
    for (const MapColumn column : {MapColumn::name, MapColumn::description}) {
        for (const std::size_t at :
             map.sheet.has(column) ? map.sheet.columns.at(column) : std::vector<std::size_t>()) {
            const std::string text = lower(MapSheet::cell(*row.source, at));
            const auto words = words_of(text, " _");
            for (std::size_t count = 1; count <= 2 && count < words.size(); ++count) {
                const auto start = static_cast<std::size_t>(words[words.size() - count].data() - text.data());
                if (is_one_of(count == 1 ? text.substr(start) : squash(text.substr(start)), marks))
                    stems.emplace_back(trim(text.substr(0, start)));
            }
        }
    }
    return stems;
}

bool are_halves(MapReading& map, MapRow& high, const MapRow& low) {
    for (const HalfMarks& marks : half_marks) {
        const std::vector<std::string> highs = stems_of(map, high, marks.high);
        const std::vector<std::string> lows = stems_of(map, low, marks.low);
        const auto stem = std::ranges::find_first_of(highs, lows);
        const bool comes_first = high.tag.address.offset < low.tag.address.offset;
        const bool are_alike =
            stem != highs.end() ? marks.is_plain || (!low.tag.codec.type.is_signed() &&
                                                     !mentions(*stem, "limit alarm threshold setpoint level speed"))
                                : !highs.empty() && !lows.empty() && comes_first && marks.is_plain &&
                                      map.cell(high, MapColumn::uom) == map.cell(low, MapColumn::uom);
        if (!are_alike)
            continue;
        if (!map.options.halves && !marks.is_plain)
            map.ask({"Are the rows marked high and low two words of one value?",
                     {"--halves join  if they are", "--halves apart  if each is a value"},
                     "it is joined with its low word"},
                    high);
        return map.options.halves != Halves::apart;
    }
    return false;
}

/// A high word alone would mislead, so its tag becomes the whole value. The low word's tag says what it is.
bool join_pair(MapReading& map, MapRow& first, MapRow& second) {
    const auto is_word = [](const MapRow& row) {
        return row.tag.codec.type.is_number() && row.tag.codec.type.width() == 16;
    };
    if (!is_word(first) || !is_word(second) || first.tag.address.table != second.tag.address.table ||
        second.tag.address.offset != first.tag.address.offset + 1)
        return false;
    const bool high_first = are_halves(map, first, second);
    if (!high_first && !are_halves(map, second, first))
        return false;
    MapRow& whole = high_first ? first : second;
    whole.tag.address = first.tag.address;
    whole.tag.codec.type.kind = whole.tag.codec.type.is_signed() ? ValueType::Kind::i32 : ValueType::Kind::u32;
    whole.tag.codec.order = high_first ? Order::abcd : Order::cdab;
    whole.low = whole.high = std::nullopt;
    add_comment((high_first ? second : first).tag, fmt::format("only the low word of {}", whole.tag.name));
    map.result.remark(0, "a row marked as a high word, next to its low word, becomes one 32-bit tag; if they are "
                         "two values, give --halves apart");
    return true;
}

/// Two bytes at one address cannot both be the low one.
void share_register(MapReading& map, MapRow& first, const MapRow& second) {
    const auto is_byte = [](const MapRow& row) {
        return row.tag.codec.type.kind == ValueType::Kind::u8 || row.tag.codec.type.kind == ValueType::Kind::i8;
    };
    if (!is_byte(first) || !is_byte(second) || first.tag.address != second.tag.address)
        return;
    first.tag.codec.order = Order::badc;
    map.ask({"Two bytes share a register. Which is the high one?",
             {"Give each row its own type in the map: bits:8-15 for the high byte"},
             "the first row is the high byte"},
            first);
}

} // namespace

void join_halves(MapReading& map) {
    for (std::size_t index = 0; index + 1 < map.rows.size(); ++index) {
        if (join_pair(map, map.rows[index], map.rows[index + 1]))
            ++index;
        else
            share_register(map, map.rows[index], map.rows[index + 1]);
    }
}

} // namespace mcm
