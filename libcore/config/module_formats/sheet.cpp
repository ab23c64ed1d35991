#include "config/module_formats/sheet.hpp"

#include "base/text.hpp"

namespace mcm {
namespace {

constexpr std::string_view note_mark = "#: ";

/// `part` is a view into `line`.
Position position_in(std::string_view line, std::string_view part, int line_number) {
    const auto offset = part.empty() ? 0 : static_cast<std::size_t>(part.data() - line.data());
    return {line_number, static_cast<int>(characters(line.substr(0, offset))) + 1};
}

void add_note(Notes& notes, std::string_view text, Position position) {
    const std::size_t equals = text.find(" = ");
    if (equals != std::string_view::npos)
        notes.push_back(
            {std::string(trim(text.substr(0, equals))), std::string(trim(text.substr(equals + 3))), position});
}

/// A line break would end the comment or value, and start a setting that nobody wrote.
std::string one_line(std::string text) {
    std::ranges::replace_if(text, [](unsigned char c) { return c < ' ' && c != '\t'; }, ' ');
    return text;
}

class SheetParser {
public:
    explicit SheetParser(Findings& findings) : findings_(findings) {}

    void take(std::string_view line, int number) {
        const std::string_view content = trim(line.substr(0, line.find('#')));
        const Position position = position_in(line, content, number);
        if (trim(line).starts_with(note_mark) && !sheet_.empty())
            add_note(sheet_.back().notes, trim(line).substr(note_mark.size()), position);
        if (content.empty())
            return;
        if (content.starts_with('[') && content.ends_with(']')) {
            close_list();
            sheet_.push_back({std::string(trim(content.substr(1, content.size() - 2))), position});
        } else if (sheet_.empty()) {
            findings_.add("syntax", position, "{} stands before any [section]; start a comment with #",
                          quote(content));
        } else if (lower(content) == "start" || lower(content) == "end") {
            list_start_ = lower(content) == "start" ? std::optional(position) : std::nullopt;
            sheet_.back().has_list = true;
        } else if (list_start_) {
            sheet_.back().rows.push_back(parse_row(line, number));
        } else if (const std::size_t colon = content.find_first_of(":="); colon != std::string_view::npos) {
            const std::string_view value = trim(content.substr(colon + 1));
            sheet_.back().entries.push_back({std::string(trim(content.substr(0, colon))), std::string(value),
                                             value.empty() ? position : position_in(line, value, number)});
        } else {
            findings_.add("syntax", position,
                          "{} is no setting; write Key : value, and put command rows between START and END",
                          quote(content));
        }
    }

    Sheet finish() && {
        close_list();
        return std::move(sheet_);
    }

private:
    void close_list() {
        if (list_start_)
            findings_.add("syntax", *list_start_,
                          "this START has no END, so the file may be cut short; add END after the last row");
        list_start_.reset();
    }

    Findings& findings_;
    Sheet sheet_;
    std::optional<Position> list_start_;
};

} // namespace

std::string SheetRow::text() const {
    std::string line;
    for (const std::string& cell : cells)
        line += fmt::format("{:>{}} ", cell, cell.find('.') != std::string::npos ? 15 : 7);
    if (!comment.empty())
        line += " # " + comment + ' ';
    for (const SheetEntry& note : notes)
        line += fmt::format(" {}{} = {}", note_mark, note.label, note.value);
    line.erase(line.find_last_not_of(' ') + 1);
    return one_line(line);
}

SheetRow parse_row(std::string_view line, int line_number) {
    SheetRow row;
    const std::size_t hash = std::min(line.find('#'), line.size());
    for (const std::string_view cell : words_of(line.substr(0, hash), " \t\r;")) {
        row.cells.emplace_back(cell.substr(0, cell.size() - (cell.ends_with(',') ? 1 : 0)));
        row.positions.push_back(position_in(line, cell, line_number));
    }
    std::string_view rest = line.substr(hash);
    for (std::size_t note = rest.rfind(note_mark);
         note != std::string_view::npos && rest.find(" = ", note) != std::string_view::npos;
         note = rest.rfind(note_mark)) {
        add_note(row.notes, rest.substr(note + note_mark.size()),
                 position_in(line, rest.substr(note), line_number));
        rest = rest.substr(0, note);
    }
    if (!rest.empty())
        row.comment = trim(rest.substr(1));
    return row;
}

Sheet parse_sheet(std::string_view text, Findings& findings) {
    SheetParser parser(findings);
    int number = 0;
    for (const std::string_view line : split(text, '\n'))
        parser.take(line, ++number);
    return std::move(parser).finish();
}

std::string format_sheet(const Sheet& sheet) {
    std::string text;
    const auto line = [&text](const std::string& content) { text += one_line(content) + "\r\n"; };
    for (const SheetSection& section : sheet) {
        if (!text.empty())
            line("");
        line('[' + section.name + ']');
        for (const SheetEntry& entry : section.entries)
            line(std::string(trim(fmt::format("{:<27}: {}", entry.label, entry.value))));
        for (const SheetEntry& note : section.notes)
            line(fmt::format("{}{} = {}", note_mark, note.label, note.value));
        if (!section.has_list)
            continue;
        if (!section.heading.empty())
            line(std::string(section.heading));
        line("START");
        for (const SheetRow& row : section.rows)
            line(row.text());
        line("END");
    }
    return text;
}

} // namespace mcm
