#include "protocol/modbus/quirk.hpp"

#include "base/text.hpp"

namespace mcm {

std::vector<Quirk> QuirkSet::list() const {
    std::vector<Quirk> quirks;
    for (std::size_t index = 0; index < all_quirks.size(); ++index)
        if (has(static_cast<Quirk>(index)))
            quirks.push_back(static_cast<Quirk>(index));
    return quirks;
}

Result<QuirkSet> parse_quirks(std::string_view text) {
    QuirkSet quirks;
    for (const std::string_view name : split(text, ',')) {
        const Result<Quirk> quirk = parse_choice<Quirk>("quirk", trim(name), quirk_names);
        if (!quirk)
            return quirk.error();
        quirks |= *quirk;
    }
    return quirks;
}

std::string name_cure(QuirkSet quirks) {
    std::string oddities;
    std::string flags;
    std::string names;
    for (const Quirk quirk : quirks.list()) {
        oddities += fmt::format("{}{}", oddities.empty() ? "" : ", and ", info_of(quirk).oddity);
        flags += fmt::format(" --quirk {}", info_of(quirk).name);
        names += fmt::format("{}'{}'", names.empty() ? "" : ", ", info_of(quirk).name);
    }
    return fmt::format("{}; for such a device, give{} or the key quirks = [{}]{}", oddities, flags, names,
                       quirks.has(Quirk::wide_registers)
                           ? ". If it only sends more registers than were asked for, the quirk is extra-registers"
                           : "");
}

std::string format_quirks(QuirkSet quirks) {
    std::string names;
    for (const Quirk quirk : quirks.list())
        names += fmt::format("{}{}", names.empty() ? "" : ",", info_of(quirk).name);
    return names;
}

} // namespace mcm
