#include "base/encoding.hpp"
#include "config/import/formats/map_file.hpp"
#include "config/import/vendor_terms.hpp"
#include "config/model/toml_writer.hpp"
#include "mcm-cfg/commands.hpp"
#include "mcm-cfg/text_command.hpp"

namespace mcm {
namespace {

/// A .CFG has lines that are a name in brackets; a register map has none.
bool has_sections(std::string_view text) {
    return std::ranges::any_of(split(text, '\n'), [](std::string_view line) {
        line = trim(line.substr(0, line.find('#')));
        return line.starts_with('[') && line.ends_with(']') &&
               line.find_first_of(",;{\"") == std::string_view::npos;
    });
}

/// A configuration or a template starts with a table or a key.
bool starts_as_toml(std::string_view text) {
    for (const std::string_view line : split(text.substr(0, 65536), '\n'))
        if (const auto words = words_of(line); !words.empty() && !words[0].starts_with('#'))
            return words[0].starts_with("[[") || (words.size() > 2 && words[1] == "=");
    return false;
}

class ImportCommand final : public TextCommand {
public:
    ImportCommand()
        : TextCommand("import", "Turn a module's .CFG, or a vendor's register map, into TOML",
                      {"mcm-cfg import module.cfg -o site.toml",
                       "mcm-cfg import meter.csv --table ir --base 1 --link tcp://127.0.0.1:1502"}) {
        const auto parse_table = [](const std::string& text) -> Result<Table> {
            if (const auto table = vendor_table(text))
                return *table;
            return unknown("table", text, table_names);
        };
        add_file("A .CFG, or a register map as CSV, TSV, Markdown, .xlsx or Home Assistant's YAML").needed();
        add_profile();
        option("--link", "ENDPOINT", links_, parse_endpoint,
               "The port's link; for a .CFG, repeat it for each port in turn")
            .offering(cli::Hint::endpoint);
        option("--column", "WHAT=HEADING", columns_, parse_column_choice,
               fmt::format("A map's column, by heading, by position, or none; repeatable. WHAT is {}",
                           either(map_column_names)));
        option("--ignore", "HEADING", map_.ignored, cli::any_text,
               "A map's column that is not to be read; repeatable");
        option("--sheet", "NAME", map_.sheet, cli::any_text, "A workbook's sheet, by name or position");
        option("--encoding", "NAME", encoding_, cli::any_text,
               "The encoding of a file that is not UTF-8, such as CP1251 or GBK");
        option("--table", "TABLE", map_.table, parse_table,
               "The table of a map's rows that name none: hr, ir, coil or di")
            .offering(table_names);
        option("--section", "TITLE=TABLE", sections_, parse_section_choice,
               "The table of the rows below one of a map's titles; repeatable");
        choice<Radix>("--radix", "R", map_.radix, radix_names,
                      "How a map's addresses are written where they have no 0x or h");
        option("--base", "0|1", map_.base, cli::number_in(0, 1), "The number that a map gives its first register");
        option("--type", "CODE=TYPE[*SCALE]", types_, parse_type_choice,
               "What one of a map's own type names means; repeatable");
        choice<FactorUse>("--factors", "HOW", map_.factors, factor_use_names,
                          "What a map's factor of 10 does to the register");
        choice<Halves>("--halves", "HOW", map_.halves, halves_names,
                       "Whether rows marked high and low are one 32-bit value");
        choice<Order>("--order", "O", map_.order, order_names, "The order of a map's long values");
        option("--unit", "N", map_.unit, cli::number_in(0, 255), "The unit of a map's device (1)");
        flag("--guess", guess_, "Accept the best guess where a map leaves something open, and mark those tags");
        flag("--template", template_, "Write a map as a device template");
        add_output();
    }

    int run() override {
        std::string bytes = require(read_file(file_, max_config_bytes));
        if (bytes.size() > max_config_bytes)
            throw StartError(
                fmt::format("{} is larger than the limit of {} MiB", display_name(file_), max_config_bytes >> 20U));
        map_.columns.insert(columns_.begin(), columns_.end());
        map_.types.insert(types_.begin(), types_.end());
        map_.sections.insert(sections_.begin(), sections_.end());
        map_.file_name = file_;
        if (!links_.empty() || template_)
            map_.link = links_.empty() ? Endpoint() : links_.back();
        if (auto imported = import_binary_map(bytes, map_))
            return deliver_map(std::move(*imported));
        const DecodedText decoded = require(
            encoding_.empty() ? decode_text(std::move(bytes)) : decode_text(bytes, encoding_), display_name(file_));
        if (decoded.guessed)
            remark(0, "the file is not UTF-8, and was read as Windows-1252; if names are garbled, give --encoding, "
                      "such as CP1250, CP1251, GBK, CP932 or CP949");
        if (trim(decoded.text).empty())
            throw StartError(display_name(file_) + " is empty");
        const bool sectioned = has_sections(decoded.text);
        if (starts_as_toml(decoded.text) || (sectioned && detect_syntax(decoded.text) == Syntax::toml &&
                                             decoded.text.find('=') != std::string::npos))
            throw StartError(fmt::format("{} is TOML already", display_name(file_)));
        return sectioned ? import_cfg(decoded.text) : deliver_map(import_text_map(decoded.text, map_));
    }

private:
    void remark(int line, std::string_view text) const {
        write_all(STDERR_FILENO,
                  line == 0 ? fmt::format("{}: note: {}\n", display_name(file_), printable(text))
                            : fmt::format("{}:{}: warning: {}\n", display_name(file_), line, printable(text)));
    }

    int import_cfg(const std::string& text) {
        if (template_)
            throw StartError("--template is for register maps, and this is a module's .CFG");
        Document document = load_document(text, profile_);
        const bool clean = passes(document.findings);
        if (document.damaged)
            return could_not_start;
        std::vector<Port>& ports = document.config.ports;
        if (links_.size() > ports.size())
            throw StartError(
                fmt::format("the file has {}, fewer than the links given", counted(ports.size(), "port")));
        for (std::size_t index = 0; index < links_.size(); ++index)
            ports[index].link = links_[index];
        if (profile_ == nullptr)
            remark(0, fmt::format("taken as the file of an {}; if not, give --profile",
                                  document.config.profile().name));
        return deliver(write_toml(document.config), clean ? success : found_failure);
    }

    int deliver_map(Result<ImportedMap> result) const {
        const ImportedMap imported = require(std::move(result), display_name(file_));
        for (const auto& [line, message] : imported.remarks)
            remark(line, message);
        const std::string questions = counted(imported.questions.size(), "question");
        if (!imported.questions.empty() && (!guess_ || imported.config.ports.empty())) {
            write_all(STDERR_FILENO, format_questions(imported.questions) + "\n");
            throw StartError(fmt::format(
                "{} leaves {} open, so nothing was written; answer with the flags above{}", display_name(file_),
                questions, imported.config.ports.empty() ? "" : ", or accept the guesses with --guess"));
        }
        if (!imported.questions.empty())
            remark(0, fmt::format("guessed the answers to {}; each tag concerned says \"guessed:\" in its comment",
                                  questions));
        return deliver(template_ ? write_toml(require(as_template(imported.config), display_name(file_)))
                                 : write_toml(imported.config));
    }

    std::vector<Endpoint> links_;
    std::vector<std::pair<MapColumn, std::string>> columns_;
    std::vector<std::pair<std::string, Codec>> types_;
    std::vector<std::pair<std::string, Table>> sections_;
    MapOptions map_;
    std::string encoding_;
    bool guess_ = false;
    bool template_ = false;
};

} // namespace

std::unique_ptr<cli::Command> import_command() {
    return std::make_unique<ImportCommand>();
}

} // namespace mcm
