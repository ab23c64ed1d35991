#include "config/model/findings.hpp"

#include "base/style.hpp"
#include "base/text.hpp"

#include <set>
#include <utility>

namespace mcm {

std::string_view Finding::fix() const {
    const std::size_t advice = message.rfind("; ");
    return advice == std::string::npos ? rule->cure : std::string_view(message).substr(advice + 2);
}

void Findings::allow(std::span<const std::string> rules, std::size_t since) {
    if (rules.empty())
        return;
    const auto allowed = [rules](const Finding& finding) {
        return !finding.is_error() && std::ranges::find(rules, finding.rule->name) != rules.end();
    };
    list_.erase(std::remove_if(list_.begin() + static_cast<std::ptrdiff_t>(since), list_.end(), allowed),
                list_.end());
}

void Findings::sort() {
    std::ranges::stable_sort(list_, {}, &Finding::position);
    std::set<std::pair<Position, const Rule*>> seen;
    std::erase_if(list_, [&seen](const Finding& finding) {
        return finding.names_device && !seen.emplace(finding.position, finding.rule).second;
    });
}

void Findings::name_device(std::string_view device, std::size_t since) {
    for (Finding& finding : std::span(list_).subspan(device.empty() ? list_.size() : since))
        if (!std::exchange(finding.names_device, true))
            finding.message = fmt::format("device {}: {}", device, finding.message);
}

void Findings::move_to(int file, std::size_t since) {
    for (Finding& finding : std::span(list_).subspan(since))
        finding.position.file = file;
}

int Findings::add_template(SourceFile file) {
    templates_.push_back(std::move(file));
    return static_cast<int>(templates_.size());
}

std::string format_finding(std::string_view file, const Finding& finding, bool color) {
    std::string codes;
    if (finding.code)
        codes = fmt::format(" (code {})", *finding.code);
    if (finding.error_bit != 0)
        codes += fmt::format(" (configuration error 0x{:04X})", finding.error_bit);
    const std::string place = fmt::format("{}:{}:{}:", printable(file), std::max(finding.position.line, 1),
                                          std::max(finding.position.column, 1));
    return fmt::format(
        "{} {}: {}{} [{}]", styled(place, Style::bold, color),
        styled(name_of(finding.rule->severity), finding.is_error() ? Style::red : Style::yellow, color),
        printable(finding.message), codes, finding.rule->name);
}

} // namespace mcm
