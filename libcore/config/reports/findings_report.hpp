#pragma once

#include "config/lint/document.hpp"

#include <map>

namespace mcm {

enum class ReportFormat : std::uint8_t { text, json, sarif, github, gitlab };

inline constexpr std::array<std::string_view, 5> report_format_names{"text", "json", "sarif", "github", "gitlab"};

/// The findings of any number of files, for a person or for a CI system.
class FindingsReport {
public:
    FindingsReport(ReportFormat format, bool color) : format_(format), color_(color) {}

    void add(const std::string& path, const Document& document);
    std::string finish() const;

    std::size_t errors() const { return errors_; }
    std::size_t warnings() const { return warnings_; }

private:
    std::string gitlab_issue(const std::string& file, const Finding& finding, int line, std::string_view source);

    ReportFormat format_;
    bool color_;
    std::string body_;
    /// How often each fingerprint has been given.
    std::map<std::uint64_t, std::uint64_t> fingerprints_;
    std::size_t errors_ = 0;
    std::size_t warnings_ = 0;
};

} // namespace mcm
