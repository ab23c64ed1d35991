#pragma once

#include "config/reports/meaning.hpp"
#include "data/records/record.hpp"

namespace mcm {

/// What a change puts at stake, the most dangerous first.
enum class Stake : std::uint8_t { writes, values, places, access, settings, traffic };

struct Change {
    Stake stake;
    std::string label;
    /// Empty for a part that is added or removed, which has its summary in `now` or `was`.
    std::string key;
    std::optional<std::string> was;
    std::optional<std::string> now;
};

/// By their stakes, and otherwise in the order of the new file.
std::vector<Change> changes_between(std::span<const Part> before, std::span<const Part> after);

std::vector<Row> change_rows(std::span<const Change> changes);
/// The same change to many parts, as when a template is edited, takes one line.
std::string changes_text(std::span<const Change> changes, bool color);

} // namespace mcm
