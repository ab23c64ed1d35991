#include "base/text.hpp"
#include "config/model/keys.hpp"
#include "config/module_formats/cfg.hpp"
#include "config/module_formats/dialect.hpp"

namespace mcm {
namespace {

using Written = CfgField::Kind;

constexpr std::string_view serial_heading = "# Enable     DB    Poll   Count    Swap    Node    Func  Address";
constexpr std::string_view network_heading =
    "# Enable     DB    Poll   Count    Swap      IP Address    Port    Node    Func  Address";

/// Fills in the fields of one section.
class SectionWriter {
public:
    SectionWriter(const Config& config, const Dialect& dialect, const Port* port)
        : config_(config), dialect_(dialect), port_(port) {}

    SheetSection write(const Dialect::Part& part, std::size_t number) const {
        SheetSection section{fmt::format(fmt::runtime(part.name), number)};
        for (const std::string_view label : split(part.labels, '|')) {
            SheetEntry& entry = section.entries.emplace_back(SheetEntry{std::string(label), ""});
            fill(entry, *find_field(label, port_ != nullptr));
            if (entry.value.empty() && label != "Module Name")
                entry.value = std::to_string(entry.code);
        }
        return section;
    }

private:
    std::optional<Setting> setting(const CfgField& field) const {
        if (field.section == "module")
            return section_of<Module>().find(field.key)->get(config_.module);
        if (field.section == "backplane")
            return section_of<Backplane>().find(field.key)->get(config_.backplane);
        return section_of<Port>().find(field.key)->get(*port_);
    }

    /// The value to export for a key that is not set.
    std::int64_t unset(std::string_view key) const {
        if (key == "database_size")
            return static_cast<std::int64_t>(config_.profile().user_words);
        if (key == "enron.start")
            return Enron().start;
        return key == "unit" ? 1 : 0;
    }

    static void choose(SheetEntry& entry, std::int64_t code, std::initializer_list<std::string_view> words) {
        entry.code = code;
        if (code < std::ssize(words))
            entry.value = std::data(words)[code];
    }

    void fill_keyed(SheetEntry& entry, const CfgField& field) const {
        const auto value = setting(field);
        const Duration step = field.kind == Written::seconds ? 1000ms : field.kind == Written::tenths ? 100ms : 1ms;
        if (field.kind == Written::yes_no)
            choose(entry, value && std::get<bool>(*value) ? 1 : 0, {"No", "Yes"});
        else if (!value)
            entry.code = unset(field.key);
        else if (field.kind == Written::text)
            entry.value = std::get<std::string>(*value);
        else if (field.kind != Written::number)
            entry.code = *parse_duration(std::get<std::string>(*value)) / step;
        else if (const auto* whole = std::get_if<std::int64_t>(&*value))
            entry.code = *whole;
        // This pointer uses a word that is spare in the module, so "none" is written as 0 and not -1.
        if (field.key == "slave_status_pointer")
            entry.code = std::max<std::int64_t>(entry.code, 0);
    }

    void fill(SheetEntry& entry, const CfgField& field) const {
        if (!field.key.empty())
            return fill_keyed(entry, field);
        const auto slave = std::ranges::find(config_.ports, Role::slave, &Port::role);
        const bool serial = port_ != nullptr && port_->link && port_->link->is_serial();
        const SerialFormat format = serial ? port_->link->format : SerialFormat{.parity = Parity::none};
        switch (field.kind) {
        case Written::module_type:
            std::ranges::transform(dialect_.profile, std::back_inserter(entry.value),
                                   [](char c) { return static_cast<char>(std::toupper(c)); });
            break;
        case Written::pass_through_mode:
            entry.code = slave != config_.ports.end() ? static_cast<int>(slave->slave.pass_through) : 0;
            break;
        case Written::port_type:
            entry.code =
                port_->is_master()
                    ? 0
                    : std::max(dialect_.slave_types[static_cast<std::size_t>(port_->slave.pass_through)], 1);
            break;
        case Written::protocol: entry.code = port_->link && port_->link->framing == Framing::ascii ? 1 : 0; break;
        case Written::baud:
            entry.code = format.baud == 115200 ? 115 : format.baud > 32767 ? format.baud / 100 : format.baud;
            entry.value = std::to_string(format.baud == 115200 ? 115 : format.baud);
            break;
        case Written::parity: choose(entry, static_cast<int>(format.parity), {"None", "Odd", "Even"}); break;
        case Written::data_bits: entry.code = format.data_bits; break;
        case Written::stop_bits: entry.code = format.stop_bits; break;
        case Written::command_count: entry.code = std::ssize(port_->commands); break;
        case Written::guard_flag: choose(entry, port_->line.guard_band ? 1 : 0, {"No", "Yes"}); break;
        case Written::mbap_override: choose(entry, needs_mbap_override() ? 1 : 0, {"No", "Yes"}); break;
        // Settings that we do not use are written as 0, except these three, for which 0 is invalid.
        default:
            entry.code = entry.label == "ARP Timeout"                                              ? 5
                         : entry.label == "Slot Number" || entry.label == "Error/Status Frequency" ? 1
                                                                                                   : 0;
        }
    }

    bool needs_mbap_override() const {
        return std::ranges::any_of(port_->commands, [this](const Command& command) {
            const auto& link = command.link ? command.link : port_->link;
            return link && link->framing == Framing::mbap && link->port != 502;
        });
    }

    const Config& config_;
    const Dialect& dialect_;
    const Port* port_;
};

SheetSection& section_named(Sheet& sheet, const std::string& name) {
    const CfgPlace place = place_of(name);
    const bool known = place.kind != CfgPlace::Kind::kept && place.kind != CfgPlace::Kind::unknown;
    auto found =
        std::ranges::find(sheet, squash(name), [](const SheetSection& section) { return squash(section.name); });
    if (found == sheet.end() && known)
        found = std::ranges::find(sheet, place, [](const SheetSection& section) { return place_of(section.name); });
    return found != sheet.end() ? *found : sheet.emplace_back(SheetSection{name});
}

void add_extra(Sheet& sheet, const ExtraSection& extra) {
    for (const auto& [label, value] : extra.settings) {
        auto* entry = const_cast<SheetEntry*>(counterpart(sheet, extra.name, label)); // the sheet is ours
        if (entry == nullptr)
            entry = &section_named(sheet, extra.name).entries.emplace_back(SheetEntry{label, ""});
        entry->value = value;
        entry->code = parse_yes_no(value).value_or(0);
    }
    if (extra.rows.empty())
        return;
    SheetSection& section = section_named(sheet, extra.name);
    section.has_list = true;
    for (const std::string& row : extra.rows)
        section.rows.push_back(parse_row(row));
}

/// Compares a configuration with what comes back from its sheet.
class LossFinder {
public:
    LossFinder(const Config& config, Sheet& sheet, Findings& findings)
        : config_(config), sheet_(sheet), findings_(findings) {}

    void compare(const Config& back) {
        compare(config_.module, back.module, sheet_.front().notes, "");
        compare(config_.backplane, back.backplane, sheet_.front().notes, "");
        const auto slots = config_.slots();
        const auto back_slots = back.slots();
        for (std::size_t index = 0; index < slots.size(); ++index) {
            const Port& port = config_.ports[index];
            const auto twin =
                static_cast<std::size_t>(std::ranges::find(back_slots, slots[index]) - back_slots.begin());
            if (twin < back.ports.size())
                compare_port(port, back.ports[twin], slots[index]);
            if (!port.tags.empty())
                findings_.add(
                    "undeployable", port.tags.front().origin.table(),
                    "the {} has no tags; give their registers commands, which mcm-cfg plan lists, and remove them",
                    config_.profile().name);
        }
    }

private:
    SheetSection& section_at(CfgPlace place) {
        return *std::ranges::find(sheet_, place,
                                  [](const SheetSection& section) { return place_of(section.name); });
    }

    void compare_port(const Port& port, const Port& back, std::size_t slot) {
        const bool server = !config_.profile().serial && !port.is_master();
        Notes& notes =
            section_at(server ? CfgPlace{CfgPlace::Kind::servers} : CfgPlace{CfgPlace::Kind::port, slot}).notes;
        const std::string prefix = !server ? "" : slot == config_.profile().max_masters ? "mbap." : "mnet.";
        role_ = port.role;
        compare(port, back, notes, prefix);
        if (server && port.name == back.name)
            notes.push_back({prefix + "name", format_setting(port.name)});
        for (std::size_t index = 0; index < std::min(port.commands.size(), back.commands.size()); ++index) {
            Command command = port.commands[index];
            Command twin = back.commands[index];
            if (!command.link && !config_.profile().serial)
                command.link = port.link;
            for (Command* each : {&command, &twin})
                if (each->link && (each->link->host.empty() || each->link->host == "localhost"))
                    each->link->host = "127.0.0.1";
            command.comment = twin.comment;
            compare(command, twin, section_at({CfgPlace::Kind::commands, slot}).rows[index].notes, "");
        }
    }

    /// Whether the module does the same without this setting.
    template <typename T>
    bool is_harmless(const Key<T>& key, const Setting& wanted) const {
        const std::string text = format_setting(wanted);
        if constexpr (std::is_same_v<T, Port>) {
            for (const std::string_view host : {"name", "number", "link", "echo", "pty", "lock_timeout",
                                                "late_reply", "turnaround", "bits_start_commands"})
                if (key.name == host)
                    return true;
            return key.role.value_or(role_) != role_ || text == "0" || text == "\"0ms\"" ||
                   (key.name.starts_with("enron.") && enron_is_off_) ||
                   (key.name == "unit" && config_.profile().serves_any_unit) ||
                   (key.name == "max_connections" && text == "10");
        }
        return key.name == "allow" || key.name == "unused_override" ||
               (key.name == "enable" && text == "\"event\"") || key.name == "database_size" ||
               (key.name == "block_size" && config_.profile().block_sizes[1] == 0);
    }

    template <typename T>
    void compare(const T& wanted, const T& back, Notes& notes, const std::string& prefix) {
        if constexpr (std::is_same_v<T, Port>)
            enron_is_off_ = !wanted.enron_start();
        for (const Key<T>& key : section_of<T>().keys) {
            const auto setting = key.get(wanted);
            if (!setting || setting == key.get(back))
                continue;
            if (is_harmless(key, *setting))
                notes.push_back({prefix + std::string(key.name), format_setting(*setting)});
            else
                findings_.add("undeployable", wanted.origin.at(key.name), "the {} cannot hold {} = {}; {}",
                              config_.profile().name, key.name, format_setting(*setting),
                              key.get(back) && !key.is_default(back)
                                  ? "it would get " + format_setting(*key.get(back))
                                  : "remove it");
        }
    }

    const Config& config_;
    Sheet& sheet_;
    Findings& findings_;
    Role role_ = Role::master;
    bool enron_is_off_ = false;
};

} // namespace

const SheetEntry* counterpart(const Sheet& sheet, std::string_view section_name, std::string_view label) {
    const CfgPlace place = place_of(section_name);
    const bool in_port = place.kind != CfgPlace::Kind::module;
    const CfgField* field = find_field(label, in_port);
    if (field == nullptr || place.kind == CfgPlace::Kind::kept || place.kind == CfgPlace::Kind::unknown)
        return nullptr;
    for (const SheetSection& section : sheet) {
        if (place_of(section.name) != place)
            continue;
        const auto entry = std::ranges::find(
            section.entries, field, [in_port](const SheetEntry& each) { return find_field(each.label, in_port); });
        if (entry != section.entries.end())
            return &*entry;
    }
    return nullptr;
}

Sheet sheet_of(const Config& config) {
    const Profile& profile = config.profile();
    const Dialect& dialect = *find_dialect(profile);
    Sheet sheet;
    for (const Dialect::Part& part : dialect.module)
        sheet.push_back(SectionWriter(config, dialect, nullptr).write(part, 0));
    const auto server = std::ranges::find(config.ports, Role::slave, &Port::role);
    if (!profile.serial && server != config.ports.end())
        sheet.push_back(SectionWriter(config, dialect, &*server).write(dialect.servers, 0));

    const auto slots = config.slots();
    for (std::size_t index = 0; index < slots.size(); ++index) {
        const Port& port = config.ports[index];
        if (!profile.serial && !port.is_master())
            continue;
        const std::size_t number = slots[index] + (profile.serial ? 1 : 0);
        for (const Dialect::Part& part : dialect.port)
            sheet.push_back(SectionWriter(config, dialect, &port).write(part, number));
        SheetSection& list =
            sheet.emplace_back(SheetSection{.name = fmt::format(fmt::runtime(dialect.commands), number),
                                            .has_list = true,
                                            .heading = profile.serial ? serial_heading : network_heading});
        for (const Command& command : port.commands)
            list.rows.push_back(row_of_command(command, port, profile));
    }
    for (const ExtraSection& extra : config.extra)
        add_extra(sheet, extra);
    return sheet;
}

/// Finds what the module cannot hold by writing the .CFG text, reading it back, and comparing.
Sheet export_sheet(const Config& config, Findings& findings) {
    Sheet sheet = sheet_of(config);
    Findings ignored;
    LossFinder(config, sheet, findings)
        .compare(config_from_sheet(parse_sheet(format_sheet(sheet), ignored), config.profile(), ignored));
    findings.sort();
    return sheet;
}

} // namespace mcm
