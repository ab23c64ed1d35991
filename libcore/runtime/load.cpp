#include "runtime/load.hpp"

#include "link/files.hpp"
#include "link/process.hpp"

namespace mcm {

Result<Document> read_document(const std::string& path) {
    Result<std::string> bytes = read_file(path, max_config_bytes);
    if (!bytes)
        return bytes.error();
    return load_document(std::move(*bytes));
}

Result<Config> load_config(const std::string& path) {
    constexpr std::size_t most_shown = 20;
    Result<Document> document = read_document(path);
    if (!document)
        return document.error();
    const bool usable = !document->findings.has_errors();
    std::size_t count = 0;
    for (const Finding& finding : document->findings.list())
        if ((finding.is_error() || (usable && is_terminal(STDERR_FILENO))) && ++count <= most_shown)
            write_all(STDERR_FILENO,
                      format_finding(display_name(path), finding, wants_color(STDERR_FILENO)) + '\n');
    if (count > most_shown)
        say(fmt::format("and {} more; mcm-cfg check shows them all", count - most_shown));
    if (!usable)
        return Error{};
    return std::move(document->config);
}

} // namespace mcm
