#include "engine/analyzer/change_filter.hpp"

#include <fmt/ranges.h>

namespace mcm {

std::string request_key(const Transaction& transaction) {
    return fmt::format("{} {} {} {} {} {}", transaction.server, number(transaction.unit),
                       number(transaction.function), transaction.first(), transaction.count,
                       to_hex(transaction.address ? Bytes() : transaction.request));
}

ChangeFilter::News ChangeFilter::note(std::string key, std::string state) {
    constexpr std::size_t most_remembered = 20'000;
    if (last_.size() >= most_remembered && !last_.contains(key))
        last_.clear();
    const auto [entry, is_first] = last_.try_emplace(std::move(key));
    if (entry->second == state)
        return News::none;
    entry->second = std::move(state);
    if (is_first)
        return passes_first_ ? News::first : News::none;
    return News::change;
}

void ChangeFilter::record(const Transaction& transaction) {
    is_unsure_ = std::ranges::count(transaction.extra, "unsure", &Field::key) > 0;
    if (is_unsure_)
        return;
    // A mask write has its values among the extra fields.
    std::string state = fmt::format("{} {:x} {}", code(transaction.status), fmt::join(transaction.values, " "),
                                    to_hex(transaction.reply));
    for (const Field& field : transaction.extra)
        if (field.key.ends_with("_mask") || field.key == "written")
            state += ' ' + format_cell(field.cell);
    const News news = note(request_key(transaction), std::move(state));
    if (news == News::none)
        return;
    Row extra{.type = {}, .fields = {transaction.extra.begin(), transaction.extra.end()}};
    if (news == News::change)
        extra.flag("changed", true);
    Transaction marked = transaction;
    marked.extra = extra.fields;
    next_.record(marked);
}

void ChangeFilter::record(const TagReading& tag) {
    if (!is_unsure_ && note(fmt::format("{}\t{}", tag.port, tag.name),
                            fmt::format("{} {}", code(tag.status), format_value(tag.value))) != News::none)
        next_.record(tag);
}

} // namespace mcm
