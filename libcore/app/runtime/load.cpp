#include "app/runtime/load.hpp"

#include "base/encoding.hpp"
#include "base/text.hpp"
#include "io/files/files.hpp"
#include "io/process/environment.hpp"
#include "io/process/log.hpp"

#include <filesystem>

namespace mcm {

Result<Document> read_document(const std::string& path, const Profile* profile, bool says_guess,
                               FileSystem& files) {
    const auto read = [says_guess, &files](const std::string& file) {
        Result<std::string> bytes = files.read(file, max_config_bytes);
        if (const auto decoded = bytes && says_guess ? decode_text(*bytes) : Error{}; decoded && decoded->guessed)
            say(fmt::format("{} is not UTF-8, and was read as Windows-1252; if names are garbled, save it as UTF-8",
                            display_name(file)));
        return bytes;
    };
    Result<std::string> bytes = read(path);
    if (!bytes)
        return bytes.error();
    const std::filesystem::path folder =
        path.starts_with("/dev/fd/") || path == "/dev/stdin" ? "" : std::filesystem::path(path).parent_path();
    Document document = load_document(std::move(*bytes), profile,
                                      [&](const std::string& name) -> Result<std::optional<SourceFile>> {
                                          const std::string place = (folder / name).string();
                                          if (!files.size_of(place))
                                              return std::optional<SourceFile>();
                                          Result<std::string> text = read(place);
                                          if (!text)
                                              return text.error();
                                          return std::optional(SourceFile{place, std::move(*text)});
                                      });
    for (Port& port : document.config.ports)
        for (std::string* file : {&port.tls.cert, &port.tls.key, &port.tls.ca})
            if (!file->empty())
                *file = (folder / *file).string();
    return document;
}

void report_findings(const std::string& path, const Findings& findings, bool all) {
    constexpr std::size_t most_shown = 100;
    std::size_t count = 0;
    for (const Finding& finding : findings.list()) {
        const SourceFile* inner = findings.template_at(finding.position);
        if ((all || finding.stops_programs()) && ++count <= most_shown)
            write_error_output(format_finding(inner != nullptr ? inner->path : display_name(path), finding,
                                              wants_color(STDERR_FILENO)) +
                               '\n');
    }
    if (count > most_shown)
        say(fmt::format("and {} more", count - most_shown));
}

Result<Config> load_config(const std::string& path, const Profile* profile,
                           const std::function<bool(const Finding&, Document&)>& tolerates, FileSystem& files) {
    Result<Document> document = read_document(path, profile, is_terminal(STDERR_FILENO), files);
    if (!document)
        return document.error();
    if (document->is_template)
        return fail("{0} has tags and no [[port]], as a device template does; name it in a [[port.device]], as "
                    "template = {1}",
                    display_name(path), quote(path));
    const bool usable = std::ranges::all_of(document->findings.list(), [&](const Finding& finding) {
        return !finding.stops_programs() || (tolerates && tolerates(finding, *document));
    });
    report_findings(path, document->findings, usable && is_terminal(STDERR_FILENO));
    if (!usable)
        return Error{};
    return std::move(document->config);
}

} // namespace mcm
