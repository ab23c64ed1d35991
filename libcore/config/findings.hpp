#pragma once

#include "config/origin.hpp"
#include "config/rules.hpp"
#include "protocol/status.hpp"

#include <fmt/core.h>

#include <optional>
#include <span>
#include <string>
#include <vector>

namespace mcm {

struct Finding {
    Position position;
    const Rule* rule = nullptr;
    /// What is wrong, then after a semicolon what to try.
    std::string message;
    /// The module's own code for a bad command entry.
    std::optional<int> code{};
    /// The bit that the module sets in its configuration error word.
    int error_bit = 0;

    bool is_error() const { return rule->severity == Severity::error; }

    bool stops_programs() const { return is_error() && rule->name != "undeployable"; }

    Finding& with(Status status) {
        if (status != Status::ok)
            code = mcm::code(status);
        return *this;
    }

    Finding& with_bit(int bit) {
        error_bit = bit;
        return *this;
    }

    /// The message's advice, or else the rule's.
    std::string_view fix() const;
};

/// Everything found in one file.
class Findings {
public:
    template <typename... Args>
    Finding& add(RuleName rule, Position position, fmt::format_string<Args...> format, Args&&... args) {
        return list_.emplace_back(
            Finding{position, &rule.rule(), fmt::format(format, std::forward<Args>(args)...)});
    }

    /// Drops the warnings, among those added since there were `since`, whose rules are named.
    void allow(std::span<const std::string> rules, std::size_t since = 0);

    /// By position.
    void sort();

    bool has_errors() const { return std::ranges::any_of(list_, &Finding::is_error); }
    bool stops_programs() const { return std::ranges::any_of(list_, &Finding::stops_programs); }
    std::size_t size() const { return list_.size(); }
    const std::vector<Finding>& list() const { return list_; }

private:
    std::vector<Finding> list_;
};

/// "site.toml:14:9: error: ... [count-range]".
std::string format_finding(std::string_view file, const Finding& finding, bool color = false);

} // namespace mcm
