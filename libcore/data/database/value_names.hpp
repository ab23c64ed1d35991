#pragma once

#include "base/result.hpp"
#include "data/database/value.hpp"

#include <map>
#include <memory>

namespace mcm {

/// What a device's numbers stand for: the texts of an enumeration, or the names of bits. Copies share one table.
class ValueNames {
public:
    using Table = std::map<std::int64_t, std::string>;

    ValueNames() = default;
    explicit ValueNames(Table table)
        : table_(table.empty() ? nullptr : std::make_shared<Table>(std::move(table))) {}

    bool empty() const { return table_ == nullptr; }
    const Table& table() const;
    bool operator==(const ValueNames& other) const { return table() == other.table(); }

    /// As an enumeration. Empty for a number that has no text.
    std::optional<std::string> text_of(const Value& value) const;
    Result<Value> value_of(std::string_view text) const;

    /// As names of bits: those that are set, with commas between. One without a name is "bit5".
    std::string flags_of(std::uint64_t bits) const;
    Result<Value> bits_of(std::string_view text) const;

private:
    std::shared_ptr<const Table> table_;
};

} // namespace mcm
