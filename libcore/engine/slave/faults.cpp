#include "engine/slave/faults.hpp"

#include "base/text.hpp"

namespace mcm {

Result<FaultRule> parse_fault(std::string_view text) {
    const std::size_t colon = std::min(text.find(':'), text.size());
    const std::string name = squash(text.substr(0, colon));
    // "crc" and "unit" are short for the two names that end in them.
    const auto* found = std::ranges::find_if(
        fault_names, [&](std::string_view known) { return squash(known) == name || known.ends_with("-" + name); });
    if (found == fault_names.end())
        return fail("unknown fault {}; use {}", quote(text.substr(0, colon)), either(fault_names));
    FaultRule rule{static_cast<Fault>(found - fault_names.begin())};
    if (colon == text.size())
        return rule;

    const std::string_view chance = text.substr(colon + 1);
    const bool percent = chance.ends_with('%');
    rule.probability =
        parse_real(chance.substr(0, chance.size() - (percent ? 1 : 0))).value_or(-1) / (percent ? 100 : 1);
    if (rule.probability >= 0 && rule.probability <= 1)
        return rule;
    return fail("{} is not a probability; give 0 to 1, as in {}:0.1", quote(chance), *found);
}

std::optional<Fault> Faults::draw() {
    for (const FaultRule& rule : rules_) {
        // The standard distributions differ between libraries; this does not.
        const double roll = static_cast<double>(random_() >> 11U) * 0x1p-53;
        if (roll < rule.probability)
            return rule.fault;
    }
    return std::nullopt;
}

} // namespace mcm
