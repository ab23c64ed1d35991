#include "config/import/formats/workbook.hpp"

#include "base/text.hpp"

#include <pugixml.hpp>
#include <zip.h>

#include <algorithm>
#include <memory>

namespace mcm {
namespace {

/// Some programs write every element with a namespace prefix.
bool is_named(const char* name, std::string_view wanted) {
    const std::string_view whole = name;
    return whole.substr(whole.find(':') + 1) == wanted;
}

std::vector<pugi::xml_node> elements(pugi::xml_node parent, std::string_view name) {
    std::vector<pugi::xml_node> found;
    for (const pugi::xml_node child : parent.children())
        if (is_named(child.name(), name))
            found.push_back(child);
    return found;
}

pugi::xml_node element(pugi::xml_node parent, std::string_view name) {
    return parent.find_child([name](pugi::xml_node child) { return is_named(child.name(), name); });
}

/// A string, whole or in runs of different styles, without its phonetic guide.
std::string text_in(pugi::xml_node item) {
    std::string text = element(item, "t").text().get();
    for (const pugi::xml_node run : elements(item, "r"))
        text += element(run, "t").text().get();
    for (const std::string_view blank : {"_x000D_", "\xC2\xA0", "\r"})
        for (std::size_t at = text.find(blank); at != std::string::npos; at = text.find(blank, at))
            text.replace(at, blank.size(), blank.size(), ' ');
    return std::string(trim(is_utf8(text) ? text : printable(text)));
}

struct CellPlace {
    std::size_t column = 0;
    int line = 0;
};

/// "AB12".
CellPlace place_of(std::string_view name) {
    CellPlace place;
    for (; !name.empty() && name.front() >= 'A' && name.front() <= 'Z' && place.column < 100'000;
         name.remove_prefix(1))
        place.column = place.column * 26 + static_cast<std::size_t>(name.front() - 'A' + 1);
    place.line = static_cast<int>(std::clamp<std::int64_t>(parse_integer(name).value_or(0), 0, 2'000'000));
    return place;
}

class WorkbookReader {
public:
    explicit WorkbookReader(zip_t* archive) : archive_(archive) {}

    Result<std::vector<Worksheet>> read() {
        if (zip_name_locate(archive_, "xl/workbook.xml", ZIP_FL_NOCASE) < 0)
            return fail("this seems to be {}; save the table as .xlsx or CSV",
                        zip_name_locate(archive_, "content.xml", 0) >= 0 ? "an OpenDocument file"
                        : zip_name_locate(archive_, "word/document.xml", 0) >= 0
                            ? "a Word document"
                            : "a zip archive, and no .xlsx workbook");
        const pugi::xml_document book = load("xl/workbook.xml");
        const pugi::xml_document relations = load("xl/_rels/workbook.xml.rels");
        std::map<std::string, std::string> parts;
        for (const pugi::xml_node relation : elements(relations.document_element(), "Relationship")) {
            const std::string target = relation.attribute("Target").value();
            const std::string part = target.starts_with('/') ? target.substr(1) : "xl/" + target;
            parts[relation.attribute("Id").value()] = part;
            if (!std::string_view(relation.attribute("Type").value()).ends_with("/sharedStrings"))
                continue;
            const pugi::xml_document strings = load(part);
            for (const pugi::xml_node item : elements(strings.document_element(), "si"))
                shared_strings_.push_back(text_in(item));
        }
        std::vector<Worksheet> sheets;
        for (const pugi::xml_node sheet : elements(element(book.document_element(), "sheets"), "sheet")) {
            if (std::string_view(sheet.attribute("state").as_string("visible")) != "visible")
                continue;
            const auto id =
                sheet.find_attribute([](pugi::xml_attribute each) { return is_named(each.name(), "id"); });
            const pugi::xml_document part = load(parts[id.value()]);
            sheets.push_back({printable(sheet.attribute("name").value()), rows_in(part.document_element())});
        }
        if (error_)
            return *error_;
        return sheets;
    }

private:
    /// Counts bytes against a limit. False once anything has failed.
    bool spend(std::size_t& spent, std::size_t bytes) {
        spent += std::min(bytes, max_unpacked_bytes + 1);
        if (spent > max_unpacked_bytes && !error_)
            error_ = fail("the workbook unpacks to more than the limit of {} MiB; save the one sheet as CSV",
                          max_unpacked_bytes >> 20U);
        return !error_;
    }

    pugi::xml_document load(const std::string& name) {
        pugi::xml_document document;
        zip_stat_t status{};
        const bool found = zip_stat(archive_, name.c_str(), ZIP_FL_NOCASE, &status) == 0;
        if (!spend(unpacked_,
                   found ? static_cast<std::size_t>(std::min<zip_uint64_t>(status.size, max_unpacked_bytes + 1))
                         : 0))
            return document;
        const std::unique_ptr<zip_file_t, decltype(&zip_fclose)> file(
            zip_fopen(archive_, name.c_str(), ZIP_FL_NOCASE), zip_fclose);
        // Asking for one byte more reaches the end, where the checksum is tested.
        std::string xml(static_cast<std::size_t>(status.size) + 1, '\0');
        if (!file || !std::cmp_equal(zip_fread(file.get(), xml.data(), xml.size()), status.size) ||
            !document.load_buffer(xml.data(), xml.size() - 1, pugi::parse_default | pugi::parse_ws_pcdata_single))
            error_ = fail("the workbook is damaged: its part {} cannot be read", quote(name));
        return document;
    }

    std::string value_of(pugi::xml_node cell) const {
        const std::string_view kind = cell.attribute("t").value();
        const std::string_view value = element(cell, "v").text().get();
        if (kind == "inlineStr")
            return text_in(element(cell, "is"));
        if (kind == "s") {
            const auto index = static_cast<std::size_t>(parse_integer(value).value_or(-1));
            return index < shared_strings_.size() ? shared_strings_[index] : "#REF!";
        }
        if (kind == "b")
            return value == "1" ? "true" : "false";
        // A spreadsheet saves 0.1 as 0.10000000000000001.
        if (const auto number = kind.empty() || kind == "n" ? parse_real(value) : std::nullopt)
            return fmt::format("{:.15g}", *number);
        // A formula that was never calculated must not pass for an empty cell.
        return value.empty() && kind != "str" && !element(cell, "f").empty() ? "#FORMULA" : printable(trim(value));
    }

    void put(CsvRow& row, std::size_t column, std::string text) {
        if (text.empty() || column < 1 || column > most_map_columns)
            return;
        const std::size_t width = std::max(row.cells.size(), column);
        if (!spend(cell_bytes_, text.size() + (width - row.cells.size()) * sizeof(std::string)))
            return;
        row.cells.resize(width);
        row.cells[column - 1] = std::move(text);
    }

    std::vector<CsvRow> rows_in(pugi::xml_node sheet) {
        std::vector<CsvRow> rows;
        int line = 0;
        for (const pugi::xml_node xml_row : elements(element(sheet, "sheetData"), "row")) {
            line = std::max(line + 1, place_of(xml_row.attribute("r").value()).line);
            CsvRow row{line, {}};
            std::size_t column = 0;
            for (const pugi::xml_node cell : elements(xml_row, "c")) {
                column = std::max(column + 1, place_of(cell.attribute("r").value()).column);
                put(row, column, error_ ? "" : value_of(cell));
            }
            if (!row.cells.empty())
                rows.push_back(std::move(row));
        }
        for (const pugi::xml_node merge : elements(element(sheet, "mergeCells"), "mergeCell"))
            fill_down(rows, merge.attribute("ref").value());
        std::size_t width = 0;
        for (const CsvRow& row : rows)
            width = std::max(width, row.cells.size());
        if (spend(cell_bytes_, rows.size() * width * sizeof(std::string) / 2))
            for (CsvRow& row : rows)
                row.cells.resize(width);
        return rows;
    }

    void fill_down(std::vector<CsvRow>& rows, std::string_view range) {
        const CellPlace first = place_of(range.substr(0, range.find(':')));
        const CellPlace last = place_of(range.substr(range.find(':') + 1));
        auto row = std::ranges::lower_bound(rows, first.line, {}, &CsvRow::line);
        if (row == rows.end() || row->line != first.line || first.column < 1 || first.column > row->cells.size())
            return;
        const std::string text = row->cells[first.column - 1];
        for (++row; row != rows.end() && row->line <= last.line && !text.empty() && !error_; ++row)
            put(*row, first.column, text);
    }

    zip_t* archive_;
    std::vector<std::string> shared_strings_;
    std::size_t unpacked_ = 0;
    std::size_t cell_bytes_ = 0;
    std::optional<Error> error_;
};

} // namespace

Result<std::vector<Worksheet>> read_workbook(std::string_view bytes) {
    zip_source_t* source = zip_source_buffer_create(bytes.data(), bytes.size(), 0, nullptr);
    const std::unique_ptr<zip_t, decltype(&zip_discard)> archive(
        source != nullptr ? zip_open_from_source(source, ZIP_RDONLY, nullptr) : nullptr, zip_discard);
    if (!archive) {
        zip_source_free(source);
        return fail("this starts as a workbook or zip archive, but is damaged or cut off");
    }
    return WorkbookReader(archive.get()).read();
}

} // namespace mcm
