#pragma once

#include "base/text.hpp"
#include "config/model/model.hpp"

namespace mcm {

/// The value of one --forward.
struct ForwardOption {
    ForwardRule rule;
    Endpoint link;
};

/// ENDPOINT, UNITS=ENDPOINT, or UNITS:TO=ENDPOINT to renumber the units from TO on.
inline Result<ForwardOption> parse_forward(std::string_view text) {
    ForwardRule rule;
    if (const std::size_t equals = text.find('=');
        equals != std::string_view::npos && !looks_like_endpoint(text.substr(0, equals))) {
        const auto parts = split(text.substr(0, equals), ':');
        const auto units = parse_units(parts[0]);
        if (!units)
            return units.error();
        rule.unit = *units;
        const auto to = parts.size() == 2 ? parse_integer(parts[1]) : std::nullopt;
        if (parts.size() > 1 && !(to >= 0 && to <= 255))
            return fail("{} is no unit from 0 to 255; write it like 20:1=tcp://plc", quote(parts.back()));
        if (to)
            rule.to_unit = static_cast<int>(*to);
        text.remove_prefix(equals + 1);
    }
    const auto link = parse_endpoint(text);
    if (!link)
        return link.error();
    return ForwardOption{rule, *link};
}

} // namespace mcm
