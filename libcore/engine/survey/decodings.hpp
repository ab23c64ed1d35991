#pragma once

#include "data/records/record.hpp"
#include "engine/survey/address_scan.hpp"

namespace mcm {

/// A "decoding" row for each address of a run and each order, with what each likely type makes of the registers
/// from there on.
std::vector<Row> decoding_rows(const Run& run);

/// A number as a display shows it.
struct Sought {
    double value = 0;
    /// What its last digit counts.
    double step = 1;
};

Result<Sought> parse_sought(std::string_view text);

struct Match {
    Address address;
    Codec codec;
    Value value;
    /// Lower is likelier.
    double doubt = 0;
};

/// The readings of registers that come within 5% of the number, likeliest first.
std::vector<Match> find_matches(std::span<const Run> runs, Sought sought);

} // namespace mcm
