#include "runtime/load.hpp"

#include "os/files.hpp"
#include "os/log.hpp"
#include "os/process.hpp"

namespace mcm {

Result<Document> read_document(const std::string& path, const Profile* profile) {
    Result<std::string> bytes = read_file(path, max_config_bytes);
    if (!bytes)
        return bytes.error();
    return load_document(std::move(*bytes), profile);
}

void report_findings(const std::string& path, const Findings& findings, bool all) {
    constexpr std::size_t most_shown = 100;
    std::size_t count = 0;
    for (const Finding& finding : findings.list())
        if ((all || finding.stops_programs()) && ++count <= most_shown)
            write_error_output(format_finding(display_name(path), finding, wants_color(STDERR_FILENO)) + '\n');
    if (count > most_shown)
        say(fmt::format("and {} more", count - most_shown));
}

Result<Config> load_config(const std::string& path, const Profile* profile) {
    Result<Document> document = read_document(path, profile);
    if (!document)
        return document.error();
    const bool usable = !document->findings.stops_programs();
    report_findings(path, document->findings, usable && is_terminal(STDERR_FILENO));
    if (!usable)
        return Error{};
    return std::move(document->config);
}

} // namespace mcm
