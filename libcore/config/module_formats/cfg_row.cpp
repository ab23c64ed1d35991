// Command rows: enable, internal address, interval, count, swap, [IP address, service port,] node, function,
// device address[, override].

#include "base/text.hpp"
#include "config/model/toml_reader.hpp"
#include "config/module_formats/cfg.hpp"

#include <cmath>

namespace mcm {
namespace {

enum EnableCode : std::uint8_t { disabled, continuous, conditional, third, fourth };

class RowReader {
public:
    RowReader(const SheetRow& row, const Profile& profile, Findings& findings)
        : row_(row), profile_(profile), findings_(findings) {
        command_.origin = Origin(position(0));
        command_.comment = row.comment;
    }

    Command read(bool mbap_only) && {
        const std::size_t node = profile_.serial ? 5 : 7;
        if (refuse_shape(node + 3))
            return std::move(command_);
        set("function", node + 1);
        const bool bits = holds_bits(table_of(static_cast<Function>(command_.function)).value_or(Table::holding));
        read_enable(node + 3);
        // A processor's INT shows a number past 32767 as negative.
        set("db", 1, [&](std::int64_t db) {
            return bits && db < 0 && db >= -32768 ? db + 65536 : db * (bits && profile_.word_aligned_bits ? 16 : 1);
        });
        set("address", node + 2,
            [](std::int64_t address) { return address < 0 && address >= -32768 ? address + 65536 : address; });
        set("count", 3);
        set("unit", node);
        read_interval();
        read_swap();
        if (!profile_.serial)
            read_link(mbap_only);
        apply_notes(command_, row_.notes, "", findings_);
        return std::move(command_);
    }

private:
    Position position(std::size_t cell) const {
        return cell < row_.positions.size() ? row_.positions[cell] : Position{};
    }

    std::optional<std::int64_t> whole(std::size_t cell) const {
        const auto value = parse_integer(row_.cells[cell]);
        return value && std::abs(static_cast<double>(*value)) < 1e9 ? value : std::nullopt;
    }

    void put(std::string_view key, const Setting& setting, std::size_t cell) {
        assign(command_, *section_of<Command>().find(key), setting, position(cell), findings_);
    }

    template <typename Convert = std::identity>
    void set(std::string_view key, std::size_t cell, Convert convert = {}) {
        const auto value = whole(cell);
        put(key, value ? Setting(std::int64_t{convert(*value)}) : Setting(row_.cells[cell]), cell);
    }

    bool refuse_shape(std::size_t needed) {
        const auto all = [this](std::string_view text) {
            return std::ranges::count(row_.cells, text) == std::ssize(row_.cells);
        };
        const std::size_t most = needed + (profile_.has_override ? 1 : 0);
        if (row_.cells.size() < needed)
            findings_
                .add("bad-row", position(0), "the row has {} fields, and a command needs {}; complete it",
                     row_.cells.size(), needed)
                .with(Status::too_few_parameters);
        else if (profile_.reports_blank_rows && (all("0") || all("-1")))
            findings_.add("bad-row", position(0), "every field of the row is {}; remove it", row_.cells[0])
                .with(all("0") ? Status::bad_swap : Status::blank_row);
        else if (std::ranges::any_of(std::span(row_.cells).subspan(std::min(most, row_.cells.size())),
                                     [](const std::string& cell) { return cell != "0"; }))
            findings_.add("bad-row", position(most),
                          "the row has {} fields, and a command of the {} has {}; start a comment with #",
                          row_.cells.size(), profile_.name, most);
        else
            return false;
        const auto cells = std::to_array<std::pair<std::string_view, std::size_t>>({{"enable", 0},
                                                                                    {"db", 1},
                                                                                    {"interval", 2},
                                                                                    {"count", 3},
                                                                                    {"swap", 4},
                                                                                    {"unit", needed - 3},
                                                                                    {"function", needed - 2},
                                                                                    {"address", needed - 1}});
        for (const auto& [key, cell] : cells)
            command_.origin.refuse(key, position(0), cell < row_.cells.size() ? row_.cells[cell] : "");
        command_.origin.note("link", position(0), false);
        return true;
    }

    void read_enable(std::size_t override_cell) {
        const std::string word = squash(row_.cells[0]);
        std::int64_t code = parse_yes_no(row_.cells[0]).value_or(-1);
        if (word == "continuous")
            code = continuous;
        if (word == "conditional")
            code = conditional;
        const std::int64_t most = profile_.has_override || profile_.has_command_enron ? fourth : conditional;
        if (code < disabled || code > most) {
            command_.origin.refuse("enable", position(0), row_.cells[0]);
            findings_
                .add("bad-enable", position(0), "the enable code is {}; the {} has 0 to {}", quote(row_.cells[0]),
                     profile_.name, most)
                .with(Status::bad_enable);
            return;
        }
        const bool on_change = code == conditional || (code == fourth && profile_.has_command_enron);
        put("enable", std::string(on_change ? "on-change" : enable_names[code == disabled ? 0 : 1]), 0);
        if (code < third)
            return keep_unused_override(override_cell);
        if (profile_.has_command_enron)
            return put("enron", false, 0);

        std::string text = override_cell < row_.cells.size() ? row_.cells[override_cell] : "0";
        std::ranges::replace(text, ',', '.');
        const auto value = parse_integer(text) ? static_cast<double>(*parse_integer(text)) : parse_real(text);
        const std::size_t cell = std::min(override_cell, row_.cells.size() - 1);
        if (value && code == fourth)
            put("on_error", *value, cell);
        else if (value && *value == std::floor(*value) && std::abs(*value) < 1e9)
            put("on_error", static_cast<std::int64_t>(*value), cell);
        else
            findings_
                .add("bad-override", position(cell),
                     "{} is no value for enable code {}; give a whole number for 3, or any for 4", quote(text),
                     code)
                .with(Status::bad_enable);
    }

    void keep_unused_override(std::size_t cell) {
        if (!profile_.has_override || cell >= row_.cells.size())
            return;
        std::string text = row_.cells[cell];
        std::ranges::replace(text, ',', '.');
        if (const auto number = whole(cell); number && *number != 0)
            put("unused_override", *number, cell);
        else if (const double real = parse_real(text).value_or(0); real != 0 && std::isfinite(real))
            put("unused_override", real, cell);
    }

    void read_interval() {
        const auto steps = whole(2);
        if (steps && *steps >= 0 && *steps <= 65535)
            return put("interval", format_duration(profile_.interval_unit * *steps), 2);
        command_.origin.refuse("interval", position(2), row_.cells[2]);
        findings_.add("bad-value", position(2), "the interval is {}; give 0 to 65535, in steps of {}",
                      quote(row_.cells[2]), format_duration(profile_.interval_unit));
    }

    void read_swap() {
        const auto code = squash(row_.cells[4]) == "none" ? std::optional<std::int64_t>(0) : whole(4);
        if (code && *code >= 0 && *code < std::ssize(swap_names))
            return put("swap", std::string(swap_names[static_cast<std::size_t>(*code)]), 4);
        command_.origin.refuse("swap", position(4), row_.cells[4]);
        findings_.add("bad-swap", position(4), "the swap code is {}; give 0 to 3", quote(row_.cells[4]))
            .with(Status::bad_swap);
    }

    void read_link(bool mbap_only) {
        // Octets with leading zeros are decimal here, though the C library would refuse them.
        std::string host;
        for (const std::string_view octet : split(row_.cells[5], '.'))
            host += fmt::format("{}{}", host.empty() ? "" : ".", parse_integer(octet).value_or(-1));
        const auto port = whole(6);
        const bool valid = parse_ip(host) && port && *port >= 1 && *port <= 65535;
        command_.origin.note("link", position(5), valid);
        if (valid)
            command_.link = service_link(host, static_cast<std::uint16_t>(*port), mbap_only);
        else
            findings_
                .add("bad-link", position(5), "{} port {} is no server; give an IPv4 address and a port",
                     quote(row_.cells[5]), quote(row_.cells[6]))
                .with(Status::blank_row);
    }

    const SheetRow& row_;
    const Profile& profile_;
    Findings& findings_;
    Command command_;
};

int enable_code(const Command& command, const Profile& profile) {
    if (command.enable != Enable::continuous && command.enable != Enable::on_change)
        return disabled;
    if (profile.has_override && !is_null(command.on_error))
        return std::holds_alternative<double>(command.on_error) ? fourth : third;
    const bool plain = profile.has_command_enron && command.enron == false;
    if (command.enable == Enable::on_change)
        return plain ? fourth : conditional;
    return plain ? third : continuous;
}

} // namespace

std::optional<std::int64_t> parse_yes_no(std::string_view text) {
    const std::string word = squash(text);
    for (const std::string_view yes : {"yes", "y", "true", "on", "enabled", "enable"})
        if (word == yes)
            return 1;
    for (const std::string_view no : {"no", "n", "false", "off", "disabled", "disable"})
        if (word == no)
            return 0;
    return parse_integer(text);
}

Endpoint service_link(std::string host, std::uint16_t port, bool mbap_only) {
    return {Medium::tcp, mbap_only || port == 502 ? Framing::mbap : Framing::rtu, std::move(host), port};
}

Command command_from_row(const SheetRow& row, const Profile& profile, bool mbap_only, Findings& findings) {
    return RowReader(row, profile, findings).read(mbap_only);
}

SheetRow row_of_command(const Command& command, const Port& port, const Profile& profile) {
    SheetRow row{{}, command.comment};
    const auto add = [&row](auto... values) { (row.cells.push_back(fmt::format("{}", values)), ...); };
    const bool in_words = profile.word_aligned_bits &&
                          holds_bits(table_of(static_cast<Function>(command.function)).value_or(Table::holding));
    add(enable_code(command, profile), command.db.value_or(0) / (in_words ? 16 : 1),
        command.interval / profile.interval_unit, command.count, static_cast<int>(command.swap));
    if (!profile.serial) {
        const Endpoint link = command.link.value_or(port.link.value_or(Endpoint{}));
        add(link.host.empty() || link.host == "localhost" ? "127.0.0.1" : link.host, link.port);
    }
    // No module runs function 0, so a row with stand-ins for its values stays a bad row.
    add(command.unit, command.is_garbled() ? 0 : command.function, command.address);
    const Value& override_value = is_null(command.on_error) ? command.unused_override : command.on_error;
    if (profile.has_override)
        add(is_null(override_value) ? "0" : format_value(override_value));
    return row;
}

template <typename T>
void apply_notes(T& table, const Notes& notes, std::string_view prefix, Findings& findings) {
    for (const SheetEntry& note : notes) {
        const Key<T>* key =
            note.label.starts_with(prefix) ? section_of<T>().find(note.label.substr(prefix.size())) : nullptr;
        const auto setting = key != nullptr ? parse_setting(note.value) : std::nullopt;
        if (setting)
            assign(table, *key, *setting, note.position, findings);
    }
}

template void apply_notes(Module&, const Notes&, std::string_view, Findings&);
template void apply_notes(Port&, const Notes&, std::string_view, Findings&);

} // namespace mcm
