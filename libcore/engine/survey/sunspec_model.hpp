#pragma once

#include "base/result.hpp"
#include "data/database/value_names.hpp"

#include <optional>
#include <vector>

namespace mcm::sunspec {

struct Point {
    std::string name;
    /// As the definitions spell it: uint16, acc32, sunssf.
    std::string type;
    std::size_t size = 1;
    /// The point that holds its power of ten, or that power's digits.
    std::string factor{};
    std::string units{};
    bool writable = false;
    ValueNames::Table symbols{};

    bool operator==(const Point&) const = default;
};

/// A model without its id and length, or a part of one that repeats.
struct Group {
    std::string name;
    std::vector<Point> points{};
    std::vector<Group> groups{};
    /// Empty for once, a number, or the name of the point that holds it. "0" repeats to the model's end.
    std::string count{};
};

using Models = std::map<int, Group>;

/// The common, inverter, meter, MPPT and storage models.
Models built_in_models();

/// Reads one of the SunSpec Alliance's definitions.
Result<std::pair<int, Group>> parse_model(std::string_view text);

} // namespace mcm::sunspec
