#include "config/import/imported_map.hpp"

#include "base/text.hpp"
#include "config/import/vendor_terms.hpp"

#include <fmt/ranges.h>

#include <algorithm>
#include <cmath>
#include <set>

namespace mcm {

void ImportedMap::ask(const MapQuestion& question, const CsvRow& row, Tag& tag) {
    constexpr std::size_t most_questions = 100;
    constexpr std::size_t most_samples = 3;
    add_comment(tag, "guessed: " + question.guess);
    auto found = std::ranges::find(questions, question.text, &MapQuestion::text);
    if (found == questions.end() && questions.size() == most_questions)
        return;
    if (found == questions.end())
        found = questions.insert(found, question);
    if (++found->rows > most_samples)
        return;
    std::vector<std::string> cells;
    for (const std::string& cell : row.cells)
        if (!cell.empty())
            cells.emplace_back(clip(collapsed(cell), 28));
    found->samples.push_back(
        fmt::format("line {}: {}", row.line, clip(fmt::format("{}", fmt::join(cells, " | ")), 140)));
}

void ImportedMap::add_port(std::string name, const std::optional<Endpoint>& link, std::vector<Tag> tags) {
    if (tags.empty())
        return;
    while (std::ranges::count(config.ports, name, &Port::name) > 0)
        name += fmt::format("_{}", config.ports.size() + 1);
    Port port{.name = std::move(name), .link = link.value_or(Endpoint{.host = "127.0.0.1"})};
    port.tags = std::move(tags);
    if (!link)
        remark(0, "the link is {} until you change it, or give --link", format_endpoint(port.link.value()));
    config.ports.push_back(std::move(port));
}

Result<ImportedMap> ImportedMap::finish() && {
    if (config.ports.empty() && questions.empty()) {
        if (remarks.empty() || remarks.back().line == 0)
            return fail("no row could be used");
        return fail("no row could be used; line {}: {}", remarks.back().line, printable(remarks.back().text));
    }
    std::map<std::string, int> uses;
    for (Port& port : config.ports) {
        for (Tag& tag : port.tags) {
            const std::string name =
                tag.name.empty() ? fmt::format("{}{}", name_of(tag.address.table), tag.address.offset) : tag.name;
            tag.name = name;
            while (!uses.emplace(tag.name, 1).second)
                tag.name = fmt::format("{}_{}", name, ++uses[name]);
            if (tag.unit == 1)
                tag.unit.reset();
            if (const auto reference = parse_reference(std::to_string(tag.address.offset));
                reference && reference->table == tag.address.table)
                tag.allow = {"reference-as-offset"};
        }
    }
    std::set<std::string> said;
    std::erase_if(remarks,
                  [&said](const Remark& each) { return each.line == 0 && !said.insert(each.text).second; });
    std::ranges::stable_sort(remarks, {}, &Remark::line);
    return std::move(*this);
}

void add_comment(Tag& tag, std::string_view text) {
    (tag.comment += tag.comment.empty() ? "" : "; ") += collapsed(text);
}

Result<> check_readable(const Tag& tag) {
    if (tag.address.offset + tag.codec.type.words() > table_size)
        return fail("the value runs past address 65535");
    if (!std::isnormal(tag.codec.scale) || !std::isfinite(tag.codec.offset))
        return fail("its scale or offset is out of range");
    return {};
}

std::string shell_word(std::string_view text) {
    std::string word = "'";
    for (const char c : collapsed(text))
        word += c == '\'' ? std::string("'\\''") : std::string(1, c);
    return word + "'";
}

std::string format_questions(std::span<const MapQuestion> questions) {
    std::string text;
    for (std::size_t index = 0; index < questions.size(); ++index) {
        const MapQuestion& question = questions[index];
        text += fmt::format("\n{}. {}\n", index + 1, printable(question.text));
        for (const std::string& sample : question.samples)
            text += fmt::format("     {}\n", printable(sample));
        if (question.rows > question.samples.size())
            text += fmt::format("     and {} more\n", question.rows - question.samples.size());
        for (const std::string& answer : question.answers)
            text += fmt::format("   {}\n", printable(answer));
        text += fmt::format("   The guess: {}\n", printable(question.guess));
    }
    return text;
}

Result<Template> as_template(const Config& config) {
    Template kind;
    for (const Port& port : config.ports) {
        for (Tag tag : port.tags) {
            if (config.ports.size() > 1 || tag.unit != port.tags.front().unit)
                return fail("the file has several devices, and a template describes one; leave out --template");
            tag.unit.reset();
            kind.tags.push_back(std::move(tag));
        }
    }
    return kind;
}

} // namespace mcm
