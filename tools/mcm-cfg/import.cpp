#include "base/encoding.hpp"
#include "config/toml_writer.hpp"
#include "mcm-cfg/commands.hpp"
#include "mcm-cfg/text_command.hpp"
#include "register_maps/register_map.hpp"
#include "register_maps/vendor_terms.hpp"

namespace mcm {
namespace {

/// A .CFG has lines that are a name in brackets; a register map has none.
bool has_sections(std::string_view text) {
    return std::ranges::any_of(split(text, '\n'), [](std::string_view line) {
        line = trim(line.substr(0, line.find('#')));
        return line.starts_with('[') && line.ends_with(']') && line.find_first_of(",;") == std::string_view::npos;
    });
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
        add_file("A .CFG, or a register map as CSV or TSV").needed();
        add_profile();
        option("--link", "ENDPOINT", links_, parse_endpoint,
               "The port's link; for a .CFG, repeat it for each port in turn")
            .offering(cli::Hint::endpoint);
        option("--column", "WHAT=HEADING", columns_, parse_column_choice,
               fmt::format("A map's column, by heading or position; repeatable. WHAT is {}",
                           either(map_column_names)));
        option("--table", "TABLE", map_.table, parse_table,
               "The table of a map's rows that name none: hr, ir, coil or di")
            .offering(table_names);
        option("--base", "0|1", map_.base, cli::number_in(0, 1), "The number that a map gives its first register");
        option("--type", "CODE=TYPE[*SCALE]", types_, parse_type_choice,
               "What one of a map's own type names means; repeatable");
        choice<Order>("--order", "O", map_.order, order_names, "The order of a map's long values");
        option("--unit", "N", map_.unit, cli::number_in(0, 255), "The unit of a map's device (1)");
        add_output();
    }

    int run() override {
        std::string bytes = require(read_file(file_, max_config_bytes));
        if (bytes.size() > max_config_bytes)
            throw StartError(
                fmt::format("{} is larger than the limit of {} MiB", display_name(file_), max_config_bytes >> 20U));
        const DecodedText decoded = require(decode_text(std::move(bytes)), display_name(file_));
        if (decoded.guessed)
            remark(0, "the file is not UTF-8, and was read as Windows-1252");
        return has_sections(decoded.text) ? import_cfg(decoded.text) : import_map(decoded.text);
    }

private:
    void remark(int line, std::string_view text) const {
        write_all(STDERR_FILENO,
                  line == 0 ? fmt::format("{}: note: {}\n", display_name(file_), printable(text))
                            : fmt::format("{}:{}: warning: {}\n", display_name(file_), line, printable(text)));
    }

    int import_cfg(const std::string& text) {
        if (detect_syntax(text) == Syntax::toml && text.find('=') != std::string::npos)
            throw StartError(fmt::format("{} is TOML already", display_name(file_)));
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

    int import_map(const std::string& text) {
        map_.columns.insert(columns_.begin(), columns_.end());
        map_.types.insert(types_.begin(), types_.end());
        map_.file_name = file_;
        if (!links_.empty())
            map_.link = links_.back();
        const ImportedMap imported = require(import_register_map(text, map_), display_name(file_));
        for (const auto& [line, message] : imported.remarks)
            remark(line, message);
        if (links_.empty())
            remark(0,
                   fmt::format("the link is {} until you change it, or give --link", format_endpoint(map_.link)));
        return deliver(write_toml(imported.config));
    }

    std::vector<Endpoint> links_;
    std::vector<std::pair<MapColumn, std::string>> columns_;
    std::vector<std::pair<std::string, Codec>> types_;
    MapOptions map_;
};

} // namespace

std::unique_ptr<cli::Command> import_command() {
    return std::make_unique<ImportCommand>();
}

} // namespace mcm
