#include "config/reports/findings_report.hpp"

#include "base/style.hpp"
#include "base/text.hpp"
#include "base/version.hpp"
#include "data/records/formatter.hpp"
#include "data/records/json_writer.hpp"

#include <filesystem>

namespace mcm {
namespace {

std::string json_string(std::string_view text) {
    std::string quoted;
    append_json_string(quoted, text);
    return quoted;
}

/// In a SARIF message, single braces stand for arguments.
std::string sarif_message(std::string_view text) {
    std::string doubled;
    for (const char c : text)
        doubled.append(c == '{' || c == '}' ? 2 : 1, c);
    return json_string(doubled);
}

/// Finds columns in lines. Findings come in order, so on a long line it goes on from the last.
class ColumnFinder {
public:
    /// The line from that column on, counted from 0.
    std::string_view from(std::string_view line, std::size_t column) {
        if (line.data() != line_.data() || column < column_) {
            line_ = rest_ = line;
            column_ = 0;
        }
        rest_.remove_prefix(clip(rest_, column - column_).size());
        column_ = column;
        return rest_;
    }

private:
    std::string_view line_;
    std::string_view rest_;
    std::size_t column_ = 0;
};

/// The line, and a mark under the column. Of a long line, only the part around the column.
std::string excerpt(std::string_view line, Position position, ColumnFinder& finder, bool color) {
    const auto column = static_cast<std::size_t>(position.column - 1);
    const std::size_t left_out = column > 100 ? column - 60 : 0;
    std::string shown(clip(finder.from(line, left_out), 160));
    std::ranges::replace(shown, '\t', ' ');
    const std::string_view before = clip(shown, column - left_out);
    return fmt::format("{:5} | {}\n      | {:{}}{}\n", position.line, printable(shown), "",
                       columns(printable(before)), styled("^", Style::green, color));
}

/// `special` and all that is not plain ASCII, as %XX.
std::string percent_encoded(std::string_view text, std::string_view special, bool ascii_only) {
    std::string encoded;
    for (const char c : text) {
        const auto byte = static_cast<unsigned char>(c);
        if (byte < ' ' || (ascii_only && byte > '~') || special.find(c) != std::string_view::npos)
            encoded += fmt::format("%{:02X}", byte);
        else
            encoded += c;
    }
    return encoded;
}

std::string with_codes(const Finding& finding) {
    return finding.code ? fmt::format("{} (code {})", finding.message, *finding.code) : finding.message;
}

Row diagnostic(const std::string& file, const Finding& finding, Position position, std::string_view source) {
    Row row{"diagnostic"};
    row.text("file", file).number("line", position.line).number("column", position.column);
    row.text("severity", name_of(finding.rule->severity)).text("rule", finding.rule->name);
    if (finding.code)
        row.number("code", *finding.code);
    if (finding.error_bit != 0)
        row.number("error_word", finding.error_bit);
    return row.text("message", finding.message).text("fix", finding.fix()).text("source", clip(source, 500));
}

std::string sarif_result(const std::string& file, const Finding& finding, Position position,
                         std::string_view source) {
    return fmt::format(
        R"({{"ruleId":"{}","ruleIndex":{},"level":"{}","message":{{"text":{}}},"locations":[{{"physicalLocation":)"
        R"({{"artifactLocation":{{"uri":"{}"}},"region":{{"startLine":{},"startColumn":{},"snippet":{{"text":{}}}}}}}}}]}})",
        finding.rule->name, finding.rule - all_rules.data(), name_of(finding.rule->severity),
        sarif_message(with_codes(finding)), percent_encoded(file, " \"#%:<>?[\\]^`{|}", true), position.line,
        position.column, json_string(clip(source, 500)));
}

/// FNV-1a, which unlike std::hash is the same on every machine.
std::uint64_t stable_hash(std::string_view text) {
    std::uint64_t hash = 0xCBF29CE484222325;
    for (const char c : text)
        hash = (hash ^ static_cast<unsigned char>(c)) * 0x100000001B3;
    return hash;
}

} // namespace

/// GitLab tells new findings from old ones by their fingerprints, and drops those that share one. So a fingerprint
/// comes from the line's text and not its number, and equal ones are counted.
std::string FindingsReport::gitlab_issue(const std::string& file, const Finding& finding, int line,
                                         std::string_view source) {
    const std::string path = std::filesystem::path(file).lexically_normal();
    const std::uint64_t hash =
        stable_hash(fmt::format("{}\n{}\n{}", path, finding.rule->name, clip(trim(source), 500)));
    const Severity severity = finding.rule->severity;
    return fmt::format(R"({{"description":{},"check_name":"{}","fingerprint":"{:016x}{:016x}","severity":"{}",)"
                       R"("location":{{"path":{},"lines":{{"begin":{}}}}}}})",
                       json_string(with_codes(finding)), finding.rule->name, hash, fingerprints_[hash]++,
                       severity == Severity::note ? "info"
                       : finding.is_error()       ? "critical"
                                                  : "minor",
                       json_string(path), line);
}

void FindingsReport::add(const std::string& path, const Document& document) {
    if (document.findings.size() == 0)
        return;
    std::map<int, std::vector<std::string_view>> lines_of;
    ColumnFinder finder;
    const auto json = make_json_formatter(body_);
    for (const Finding& finding : document.findings.list()) {
        const Position position{std::max(finding.position.line, 1), std::max(finding.position.column, 1)};
        const SourceFile* inner = document.findings.template_at(finding.position);
        const std::string& file = inner != nullptr ? inner->path : path;
        std::vector<std::string_view>& lines = lines_of[finding.position.file];
        if (lines.empty())
            lines = split(inner != nullptr ? inner->text : document.text, '\n');
        const std::string_view source =
            position.line <= std::ssize(lines) ? lines[static_cast<std::size_t>(position.line - 1)] : "";
        const Severity severity = finding.rule->severity;
        if (severity != Severity::note)
            ++(finding.is_error() ? errors_ : warnings_);
        switch (format_) {
        case ReportFormat::text:
            body_ += format_finding(file, finding, color_) + '\n';
            if (!source.empty())
                body_ += excerpt(source, position, finder, color_);
            break;
        case ReportFormat::json: json->record(diagnostic(file, finding, position, source)); break;
        case ReportFormat::sarif:
            body_ += (body_.empty() ? "\n" : ",\n") + sarif_result(file, finding, position, source);
            break;
        case ReportFormat::gitlab:
            body_ += (body_.empty() ? "\n" : ",\n") + gitlab_issue(file, finding, position.line, source);
            break;
        case ReportFormat::github:
            body_ +=
                fmt::format("::{} file={},line={},col={},title={}::{} [{}]\n",
                            severity == Severity::note ? "notice" : name_of(severity),
                            percent_encoded(file, "%:,", false), position.line, position.column, finding.rule->name,
                            percent_encoded(printable(with_codes(finding)), "%", false), finding.rule->name);
            break;
        }
    }
}

std::string FindingsReport::finish() const {
    if (format_ == ReportFormat::gitlab)
        return '[' + body_ + "]\n";
    if (format_ != ReportFormat::sarif)
        return body_;
    std::string rules;
    for (const Rule& rule : all_rules)
        rules += fmt::format(
            R"({}{{"id":"{}","shortDescription":{{"text":{}}},"help":{{"text":{}}},"defaultConfiguration":{{"level":"{}"}}}})",
            rules.empty() ? "\n" : ",\n", rule.name, sarif_message(rule.meaning), sarif_message(rule.cure),
            name_of(rule.severity));
    return fmt::format(
        R"({{"$schema":"https://json.schemastore.org/sarif-2.1.0.json","version":"2.1.0","runs":[{{"tool":{{"driver":)"
        R"({{"name":"mcm-cfg","version":"{}","rules":[{}]}}}},"columnKind":"unicodeCodePoints","results":[{}]}}]}})"
        "\n",
        mcm_version, rules, body_);
}

} // namespace mcm
