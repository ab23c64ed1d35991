#pragma once

#include "data/records/record.hpp"
#include "engine/master/answer.hpp"
#include "protocol/modbus/endpoint.hpp"

namespace mcm {

/// Adds to a row what a unit says of itself, by functions 17 and 43 and the SunSpec marker. With `every_field`,
/// also the fields of which it says nothing.
void add_identity(const Ask& ask, Unit unit, bool every_field, Row& row);

/// The endpoints that "rtu:PATH,auto" or "rtu:PATH,9600,auto" stands for, likeliest first. None for any other text.
Result<std::vector<Endpoint>> line_candidates(std::string_view text);

/// Some units to ask for at one of those.
struct LineTrial {
    std::size_t candidate;
    std::vector<Unit> units;
};

/// Every unit at every candidate, in rounds that give the likelier candidates more of the likelier units.
std::vector<LineTrial> line_trials(std::size_t candidates, const UnitSet& units);

} // namespace mcm
