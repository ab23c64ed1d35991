#include "data/records/record.hpp"

#include "base/text.hpp"

namespace mcm {

std::vector<std::pair<std::int64_t, std::int64_t>> words_in(const Row& row) {
    const auto field = std::ranges::find(row.fields, "values", &Field::key);
    const auto* values = field != row.fields.end() ? std::get_if<std::vector<std::int64_t>>(&field->cell) : nullptr;
    std::vector<std::pair<std::int64_t, std::int64_t>> words;
    if (values == nullptr || row.type == "transaction")
        return words;
    const std::string address = row.text_of("address");
    std::int64_t offset = parse_integer(address.empty() ? row.text_of("offset") : address).value_or(0);
    for (const std::int64_t value : *values)
        words.emplace_back(offset++, value);
    return words;
}

std::string format_cell(const Cell& cell) {
    if (const auto* value = std::get_if<Value>(&cell))
        return format_value(*value);
    if (const auto* json = std::get_if<JsonText>(&cell))
        return json->text;
    std::string text;
    for (const std::int64_t item : std::get<std::vector<std::int64_t>>(cell))
        text += fmt::format("{}{}", text.empty() ? "" : " ", item);
    return text;
}

std::string Row::text_of(std::string_view key) const {
    const auto field = std::ranges::find(fields, key, &Field::key);
    return field == fields.end() ? "" : format_cell(field->cell);
}

std::vector<Point> points_of(const Transaction& transaction) {
    const bool typed = !transaction.decoded.empty();
    const std::size_t count = typed ? transaction.decoded.size() : transaction.values.size();
    const std::size_t per_register = std::max<std::size_t>(
        transaction.values.size() / std::max<std::size_t>(transaction.count, 1), transaction.enron ? 2 : 1);
    std::vector<Point> points;
    for (std::size_t index = 0; index < count; ++index) {
        const std::size_t width = transaction.values.size() / count;
        const std::size_t first = index * width;
        points.push_back({transaction.first() + first / per_register,
                          transaction.db ? std::optional(*transaction.db + first) : std::nullopt,
                          typed ? transaction.decoded[index] : Value(std::int64_t{transaction.values[index]}),
                          transaction.values.subspan(first, width)});
    }
    return points;
}

} // namespace mcm
