#pragma once

#include "config/lint/document.hpp"

namespace mcm {

enum class ReportFormat : std::uint8_t { text, json, sarif, github };

inline constexpr std::array<std::string_view, 4> report_format_names{"text", "json", "sarif", "github"};

/// The findings of any number of files, for a person or for a CI system.
class FindingsReport {
public:
    FindingsReport(ReportFormat format, bool color) : format_(format), color_(color) {}

    void add(const std::string& path, const Document& document);
    std::string finish() const;

    std::size_t errors() const { return errors_; }
    std::size_t warnings() const { return warnings_; }

private:
    ReportFormat format_;
    bool color_;
    std::string body_;
    std::size_t errors_ = 0;
    std::size_t warnings_ = 0;
};

} // namespace mcm
