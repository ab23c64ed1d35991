#include "config/import/formats/map_file.hpp"

#include "base/text.hpp"
#include "config/import/formats/home_assistant.hpp"
#include "config/import/formats/workbook.hpp"
#include "config/import/modpoll.hpp"

#include <algorithm>

namespace mcm {
namespace {

Error other_format(std::string_view what) {
    return fail(
        "this seems to be {}; import reads CSV, TSV, .xlsx, Home Assistant's YAML and modpoll's CSV, so save "
        "the table as one of those",
        what);
}

/// Most of YAML's lines start with a key or a dash.
bool is_yaml(std::string_view text) {
    std::size_t lines = 0;
    std::size_t keyed = 0;
    for (std::string_view line : split(text.substr(0, 65536), '\n')) {
        line = trim(line);
        if (line.empty() || line.starts_with('#') || line == "---")
            continue;
        const std::size_t end = std::min(line.find_first_of(":,;\t|"), line.size());
        ++lines;
        if (line.substr(end) == ":" ||
            (line.substr(end).starts_with(": ") && (line.starts_with("- ") || line.find(' ') > end)))
            ++keyed;
    }
    return 2 * keyed > lines;
}

} // namespace

std::optional<Result<ImportedMap>> import_binary_map(std::string_view bytes, const MapOptions& options) {
    if (bytes.starts_with("PK\x03\x04")) {
        const auto sheets = read_workbook(bytes);
        return sheets ? import_worksheets(*sheets, options) : sheets.error();
    }
    for (const auto& [start, what] :
         {std::pair("%PDF", "a PDF"),
          {"\xD0\xCF\x11\xE0", "an old .xls or .doc file, or a workbook with a password"},
          {"\x1F\x8B", "compressed with gzip"},
          {"\x89PNG", "a picture"},
          {"\xFF\xD8\xFF", "a picture"},
          {"{\\rtf", "an RTF document"}})
        if (bytes.starts_with(start))
            return other_format(what);
    return std::nullopt;
}

Result<ImportedMap> import_text_map(const std::string& text, const MapOptions& options) {
    const std::string_view start = trim(text);
    if (start.starts_with('<'))
        return other_format(lower(start.substr(0, 500)).find("html") != std::string::npos ? "a web page" : "XML");
    if ((start.starts_with('{') && start.ends_with('}')) || (start.starts_with('[') && start.ends_with(']')))
        return other_format("JSON");
    if ((is_modpoll(text) || is_yaml(text)) && options.concerns_rows())
        return fail(
            "this file gives each tag's table, address, type and order itself; leave out the options for those");
    if (is_modpoll(text))
        return import_modpoll(text, options);
    return is_yaml(text) ? import_home_assistant(text, options) : import_register_map(text, options);
}

} // namespace mcm
