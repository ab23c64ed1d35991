#pragma once

#include "config/model/model.hpp"
#include "engine/master/answer.hpp"

namespace mcm {

/// The addresses from `first` up to `end` of one table.
struct AddressRange {
    Table table = Table::holding;
    std::size_t first = 0;
    std::size_t end = 0;
};

/// "hr:0-999".
Result<AddressRange> parse_address_range(std::string_view text);

/// Addresses that can all be read, and what they held.
struct Run {
    Address address;
    WordBuffer values;
};

struct Survey {
    std::vector<Run> runs;
    /// The most that the device has given in one read, and whether it refused more that it had.
    std::size_t largest_read = 0;
    bool is_limit = false;
    /// An exception other than 2 or 3 that lasted, and was taken for a hole.
    std::string odd_refusal;
    /// How many addresses were taken for holes because a read of them alone met silence.
    std::size_t silent = 0;
    /// No register could be read but together with its neighbour.
    bool in_pairs = false;
    /// The device refuses the function that reads this table.
    bool lacks_table = false;
    /// Why it ended early.
    Result<> ending;
};

/// Finds what can be read in a range. A refused read says nothing of its parts, so each address of a hole takes a
/// request, and only the runs go in few. With `all_pairs` it takes two, since it may be the start of a 32-bit
/// value.
Survey survey_addresses(const Ask& ask, Unit unit, const AddressRange& range, bool all_pairs);

/// Where makers usually put measurements, sorted by whether a few sample reads have found anything there.
struct UsualRanges {
    std::vector<AddressRange> promising;
    std::vector<AddressRange> others;
};
UsualRanges sample_usual_ranges(const Ask& ask, Unit unit);
/// "0-499, 1000-1099, ...", which holds for both tables of registers.
std::string describe_usual_ranges();

/// A tag for each register, pair or bit, for the user to name and type.
Template template_of(std::span<const Survey> surveys);

} // namespace mcm
