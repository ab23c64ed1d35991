#pragma once

#include "config/model/origin.hpp"
#include "config/model/rules.hpp"
#include "protocol/modbus/status.hpp"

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
    bool names_device = false;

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

struct SourceFile {
    std::string path;
    std::string text;
};

/// Everything found in one file and its templates.
class Findings {
public:
    template <typename... Args>
    Finding& add(RuleName rule, Position position, fmt::format_string<Args...> format, Args&&... args) {
        return list_.emplace_back(
            Finding{position, &rule.rule(), fmt::format(format, std::forward<Args>(args)...)});
    }

    /// Drops the warnings, among those added since there were `since`, whose rules are named.
    void allow(std::span<const std::string> rules, std::size_t since = 0);

    /// Starts the messages of those added since there were `since` with the device that they concern.
    void name_device(std::string_view device, std::size_t since);
    /// Puts those added since there were `since` in a template.
    void move_to(int file, std::size_t since);
    /// By position. What a template draws for several devices is kept once.
    void sort();

    /// Returns its number, for positions.
    int add_template(SourceFile file);
    /// Null for a position in the file itself.
    const SourceFile* template_at(Position position) const {
        return position.file == 0 ? nullptr : &templates_[static_cast<std::size_t>(position.file - 1)];
    }

    bool has_errors() const { return std::ranges::any_of(list_, &Finding::is_error); }
    bool stops_programs() const { return std::ranges::any_of(list_, &Finding::stops_programs); }
    std::size_t size() const { return list_.size(); }
    const std::vector<Finding>& list() const { return list_; }

private:
    std::vector<Finding> list_;
    std::vector<SourceFile> templates_;
};

/// "site.toml:14:9: error: ... [count-range]".
std::string format_finding(std::string_view file, const Finding& finding, bool color = false);

} // namespace mcm
