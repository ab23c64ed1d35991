#include "base/text.hpp"
#include "config/model/toml_reader.hpp"
#include "config/module_formats/cfg.hpp"
#include "config/module_formats/dialect.hpp"

#include <cmath>
#include <map>

namespace mcm {
namespace {

using Meaning = CfgField::Kind;

/// The bits of the MVI46-MCM's configuration error word that the profile does not list.
constexpr int type_error_bit = 0x0001;
constexpr int protocol_error_bit = 0x0002;
constexpr int stop_bits_error_bit = 0x0040;

/// The index in `words` that the text names: by the whole word, by its first letter, or as a number.
std::optional<std::int64_t> code_among(std::string_view text, std::span<const std::string_view> words) {
    for (std::size_t index = 0; index < words.size(); ++index)
        if (const std::string typed = squash(text); typed == words[index] || typed == words[index].substr(0, 1))
            return static_cast<std::int64_t>(index);
    const auto code = parse_integer(text);
    return code && *code >= 0 && *code < std::ssize(words) ? code : std::nullopt;
}

/// 192, 384, 576 and 115 are short for the rates that a 16-bit word could not all hold.
std::optional<std::int64_t> baud_of(std::string_view text) {
    const std::string typed = lower(text);
    const auto rate =
        typed.ends_with('k')
            ? std::optional<std::int64_t>(
                  std::lround(std::clamp(parse_real(typed.substr(0, typed.size() - 1)).value_or(0), 0.0, 1e6) *
                              10) *
                  100)
            : parse_integer(typed);
    for (const int full : {19200, 28800, 38400, 57600, 115200})
        if (rate == full / 100 || rate == full / 1000 * 1000 || (rate == 115 && full == 115200))
            return full;
    return rate && *rate >= 110 && *rate <= 12'000'000 ? rate : std::nullopt;
}

/// The settings of the module, or of one port, whichever sections they stood in.
struct SettingGroup {
    struct Found {
        const SheetEntry* entry;
        const SheetSection* section;
    };
    std::vector<std::pair<const CfgField*, Found>> fields;
    Notes notes;
    std::vector<const SheetRow*> rows;
    const SheetSection* list = nullptr;
    Position position;

    const SheetEntry* find(Meaning kind, std::string_view key = {}) const {
        const auto found = std::ranges::find_if(
            fields, [&](const auto& each) { return each.first->kind == kind && each.first->key == key; });
        return found == fields.end() ? nullptr : found->second.entry;
    }
};

class Importer {
public:
    Importer(const Profile& profile, Findings& findings)
        : profile_(profile), dialect_(*find_dialect(profile)), findings_(findings) {
        config_.module.profile = &profile;
    }

    Config import(const Sheet& sheet) && {
        for (const SheetSection& section : sheet)
            gather(section);
        config_.module.origin = config_.backplane.origin = Origin(module_.position);
        for (const auto& [field, found] : module_.fields) {
            if (field->section == "backplane")
                set(config_.backplane, *field, *found.entry);
            else if (!field->key.empty())
                set(config_.module, *field, *found.entry);
        }
        apply_notes(config_.module, module_.notes, "", findings_);
        if (config_.module.database_size == profile_.user_words)
            config_.module.database_size.reset();
        for (const auto& [slot, group] : ports_)
            add_port(slot, group);
        if (servers_)
            add_servers(*servers_);
        // An MVI94-MCM that never updates its status table has none.
        for (const auto& [entry, section] : leftovers_)
            if (squash(entry->label) == "errorstatusfrequency" && parse_integer(entry->value) == 0)
                config_.module.status_pointer = no_pointer;
        keep_leftovers();
        return std::move(config_);
    }

private:
    void gather(const SheetSection& section) {
        using Place = CfgPlace::Kind;
        CfgPlace place = place_of(section.name);
        if (place.kind == Place::servers && profile_.serial)
            place.kind = Place::unknown;
        if (place.kind == Place::unknown)
            findings_.add("unknown-setting", section.position,
                          "the section {} is not one of the {}'s, and is only kept; check its name",
                          quote(section.name), profile_.name);
        if (place.kind == Place::unknown || place.kind == Place::kept) {
            for (const SheetEntry& entry : section.entries)
                leftovers_.push_back({&entry, &section});
            for (const SheetRow& row : section.rows)
                keep_row(section, row);
            return;
        }
        SettingGroup& into = place.kind == Place::module    ? module_
                             : place.kind == Place::servers ? (servers_ ? *servers_ : servers_.emplace())
                                                            : ports_[place.slot];
        if (into.position.line == 0)
            into.position = section.position;
        into.notes.insert(into.notes.end(), section.notes.begin(), section.notes.end());
        if (section.has_list)
            into.list = &section;
        for (const SheetRow& row : section.rows)
            into.rows.push_back(&row);
        for (const SheetEntry& entry : section.entries)
            gather(entry, section, into, place.kind != Place::module);
    }

    void gather(const SheetEntry& entry, const SheetSection& section, SettingGroup& into, bool in_port) {
        const CfgField* field = find_field(entry.label, in_port);
        const auto earlier = std::ranges::find(into.fields, field, [](const auto& each) { return each.first; });
        const auto guess = field == nullptr ? nearest_label(entry.label) : std::nullopt;
        const Position start{entry.position.line, 1};
        if (field == nullptr)
            findings_.add("unknown-setting", start, "unknown key {}, which is only kept; {}", quote(entry.label),
                          guess && squash(*guess) != squash(entry.label)
                              ? fmt::format("did you mean \"{}\"?", *guess)
                              : "check its name and section");
        else if (earlier != into.fields.end() && earlier->second.entry->value != entry.value)
            findings_.add("unknown-setting", start, "line {} has already set this to {}, which stands; remove one",
                          earlier->second.entry->position.line, quote(earlier->second.entry->value));
        if (field == nullptr || field->kind == Meaning::kept)
            leftovers_.push_back({&entry, &section});
        else if (earlier == into.fields.end())
            into.fields.push_back({field, {&entry, &section}});
    }

    template <typename T>
    void set(T& table, const CfgField& field, const SheetEntry& entry) {
        const Key<T>& key = *section_of<T>().find(field.key);
        const auto number = parse_integer(entry.value);
        Setting setting = number ? Setting(*number) : Setting(entry.value);
        if (field.kind == Meaning::text)
            setting = entry.value;
        if (const auto truth = parse_yes_no(entry.value);
            field.kind == Meaning::yes_no && (truth == 0 || truth == 1))
            setting = *truth == 1;
        else if (field.kind == Meaning::yes_no)
            return refuse(entry, "Yes or No");
        if (key.name.ends_with("_pointer") && number && *number < 0)
            setting = std::int64_t{no_pointer};
        if (key.kind == KeyKind::duration) {
            if (!number || *number < 0 || *number > 1'000'000)
                return refuse(entry, "a whole number from 0");
            setting = format_duration(*number * (field.kind == Meaning::seconds  ? 1000ms
                                                 : field.kind == Meaning::tenths ? 100ms
                                                                                 : 1ms));
        }
        assign(table, key, setting, entry.position, findings_);
    }

    void refuse(const SheetEntry& entry, std::string_view wanted, int error_bit = 0) {
        findings_
            .add("bad-value", entry.position, "{} is {}; give {}", printable(entry.label), quote(entry.value),
                 wanted)
            .with_bit(profile_.baud_error_bit != 0 ? error_bit : 0);
    }

    /// The value of a field that has no key of its own, or `usual` if it is absent or wrong.
    template <typename Parse>
    int parse_field(const SettingGroup& group, Meaning kind, int usual, Parse parse, std::string_view wanted,
                    int error_bit = 0) {
        const SheetEntry* entry = group.find(kind);
        if (entry == nullptr)
            return usual;
        if (const auto value = parse(entry->value))
            return static_cast<int>(*value);
        if (reports_bad_values_)
            refuse(*entry, wanted, error_bit);
        else
            leftovers_.push_back(
                std::ranges::find(group.fields, entry, [](const auto& each) { return each.second.entry; })->second);
        return usual;
    }

    static auto within(std::int64_t least, std::int64_t most) {
        return [least, most](std::string_view text) {
            const auto value = parse_yes_no(text);
            return value >= least && value <= most ? value : std::nullopt;
        };
    }

    void read_type(const SettingGroup& group, Port& port) {
        const auto parse = [this](std::string_view text) -> std::optional<std::int64_t> {
            const std::string word = squash(text);
            const PassThrough mode =
                word.find("swap") != std::string::npos ? PassThrough::swapped : PassThrough::formatted;
            const int passing = dialect_.slave_types[static_cast<std::size_t>(mode)];
            if (word.find("pass") != std::string::npos && passing != 0)
                return passing;
            const auto code = parse_integer(text)
                                  ? parse_integer(text)
                                  : code_among(text, std::array<std::string_view, 2>{"master", "slave"});
            return code == 0 || std::ranges::find(dialect_.slave_types, code) != dialect_.slave_types.end()
                       ? code
                       : std::nullopt;
        };
        const int usual = group.rows.empty() && group.find(Meaning::number, "unit") != nullptr ? 1 : 0;
        const int type = parse_field(group, Meaning::port_type, usual, parse,
                                     "Master, Slave, or a pass-through type that the module has", type_error_bit);
        if (type == 0)
            return;
        port.role = Role::slave;
        port.slave.pass_through =
            static_cast<PassThrough>(std::ranges::find(dialect_.slave_types, type) - dialect_.slave_types.begin());
    }

    void read_line(const SettingGroup& group, Port& port, std::size_t slot) {
        static constexpr std::array<std::string_view, 2> protocols{"rtu", "ascii"};
        static constexpr std::array<std::string_view, 5> parities{"none", "odd", "even", "mark", "space"};
        Endpoint link{.medium = Medium::serial, .path = fmt::format("/dev/ttyUSB{}", slot)};
        link.framing = static_cast<Framing>(parse_field(
            group, Meaning::protocol, 0, [](std::string_view text) { return code_among(text, protocols); },
            "RTU or ASCII", protocol_error_bit));
        link.format = {
            parse_field(group, Meaning::baud, 19200, baud_of, "a rate from 110 to 115200", profile_.baud_error_bit),
            parse_field(group, Meaning::data_bits, 8, within(5, 8), "5 to 8", profile_.data_bits_error_bit),
            static_cast<Parity>(parse_field(
                group, Meaning::parity, 0, [](std::string_view text) { return code_among(text, parities); },
                "None, Odd or Even", profile_.parity_error_bit)),
            parse_field(group, Meaning::stop_bits, 1, within(1, 2), "1 or 2", stop_bits_error_bit)};
        const SheetEntry* baud = group.find(Meaning::baud);
        port.origin.note("link", baud != nullptr ? baud->position : group.position);
        port.link = link;
    }

    /// Reads the fields that map directly to keys. Those that the port does not use are kept for export, unchecked.
    void read_keys(const SettingGroup& group, Port& port) {
        const bool guarded = parse_field(group, Meaning::guard_flag, 0, within(0, 1), "Yes or No") == 1;
        const SheetEntry* float_flag = group.find(Meaning::yes_no, "enron.enabled");
        const bool floats = float_flag != nullptr && parse_yes_no(float_flag->value) != 0;
        if (guarded)
            port.line.guard_band = Duration{};
        for (const auto& [field, found] : group.fields) {
            const Key<Port>* key = section_of<Port>().find(field->key);
            if (key == nullptr)
                continue;
            const bool zero = parse_integer(found.entry->value) == 0;
            const bool unused =
                key->role.value_or(port.role) != port.role || (key->name == "guard_band" && !guarded) ||
                (key->name.starts_with("enron.") && !floats) || (key->name.starts_with("rts_") && zero) ||
                (key->name == "slave_status_pointer" && zero);
            if (unused)
                leftovers_.push_back(found);
            else if (!(key->name.starts_with("offsets.") && zero))
                set(port, *field, *found.entry);
        }
    }

    void read_commands(const SettingGroup& group, Port& port) {
        const auto count = static_cast<std::size_t>(parse_field(
            group, Meaning::command_count, 1'000'000, within(0, static_cast<std::int64_t>(profile_.max_commands)),
            fmt::format("0 to {}", profile_.max_commands), profile_.command_count_error_bit));
        const bool mbap_only = parse_field(group, Meaning::mbap_override, 0, within(0, 1), "Yes or No") == 1;
        const std::size_t used = port.is_master() ? std::min(count, group.rows.size()) : 0;
        for (const SheetRow* row : std::span(group.rows).first(used))
            port.commands.push_back(command_from_row(*row, profile_, mbap_only, findings_));
        for (const SheetRow* row : std::span(group.rows).subspan(used))
            keep_row(*group.list, *row);
        if (used < group.rows.size() && !group.rows[used]->positions.empty())
            findings_.add("unknown-setting", group.rows[used]->positions.front(),
                          "the module runs no row from here on, since {}; they are only kept",
                          port.is_master() ? fmt::format("Command Count is {}", count) : "the port is a slave");
        for (const auto& [field, found] : group.fields)
            if (field->kind == Meaning::mbap_override ||
                (field->kind == Meaning::command_count && !port.is_master()))
                leftovers_.push_back(found);
    }

    void add_port(std::size_t slot, const SettingGroup& group) {
        const std::size_t number = slot + (profile_.serial ? 1 : 0);
        Port port{.name = fmt::format("{}{}", profile_.serial ? "port" : "client", number),
                  .origin = Origin(group.position)};
        if (slot != (config_.ports.empty() ? 0 : config_.slots().back() + 1))
            port.number = static_cast<int>(number);
        const SheetEntry* enable = group.find(Meaning::yes_no, "enabled");
        reports_bad_values_ = enable == nullptr || parse_yes_no(enable->value) != 0;
        if (profile_.serial) {
            read_type(group, port);
            read_line(group, port, slot);
        }
        port.master.command_error_delay = profile_.command_error_delay;
        read_keys(group, port);
        read_commands(group, port);
        reports_bad_values_ = true;

        // A note gives the path, but the line's settings are the module's own, and may have been edited since.
        const auto line = port.link;
        apply_notes(port, group.notes, "", findings_);
        if (line && port.link && port.link->is_serial())
            port.link = {Medium::serial, line->framing, "", line->port, port.link->path, line->format};
        for (Command& command : port.commands)
            if (command.link == port.link)
                command.link.reset();
        config_.ports.push_back(std::move(port));
    }

    /// The module has both servers, on fixed ports. Notes say if the file that was exported had only one.
    void add_servers(const SettingGroup& group) {
        const auto mode =
            static_cast<PassThrough>(parse_field(module_, Meaning::pass_through_mode, 0, within(0, 3), "0 to 3"));
        for (const auto& [name, service] : {std::pair<std::string, std::uint16_t>("mbap", 502), {"mnet", 2000}}) {
            const auto is_own = [&name](const SheetEntry& note) { return note.label.starts_with(name + '.'); };
            if (!group.notes.empty() && std::ranges::none_of(group.notes, is_own))
                continue;
            Port port{.name = name,
                      .role = Role::slave,
                      .link = service_link("", service, false),
                      .slave = {.pass_through = mode},
                      .origin = Origin(group.position)};
            read_keys(group, port);
            apply_notes(port, group.notes, name + '.', findings_);
            config_.ports.push_back(std::move(port));
        }
    }

    ExtraSection& extra_section(const std::string& name) {
        const auto found = std::ranges::lower_bound(config_.extra, name, {}, &ExtraSection::name);
        return found != config_.extra.end() && found->name == name ? *found : *config_.extra.insert(found, {name});
    }

    void keep_row(const SheetSection& section, const SheetRow& row) {
        std::string text;
        for (const std::string& cell : row.cells)
            text += (text.empty() ? "" : " ") + cell;
        extra_section(section.name).rows.push_back(row.comment.empty() ? text : text + " # " + row.comment);
    }

    /// Stores the unused settings under [extra], except those whose value export would write anyway.
    void keep_leftovers() {
        if (!servers_)
            for (const auto& [field, found] : module_.fields)
                if (field->kind == Meaning::pass_through_mode)
                    leftovers_.push_back(found);
        Config bare = config_;
        bare.extra.clear();
        const Sheet plain = sheet_of(bare);
        std::map<std::pair<std::string, std::string>, std::string> kept;
        for (const auto& [entry, section] : leftovers_) {
            const SheetEntry* usual = counterpart(plain, section->name, entry->label);
            if (usual == nullptr || (usual->value != entry->value && usual->code != parse_yes_no(entry->value)))
                kept.emplace(std::pair(section->name, entry->label), entry->value);
        }
        for (const auto& [where, value] : kept)
            extra_section(where.first).settings.emplace_back(where.second, value);
    }

    const Profile& profile_;
    const Dialect& dialect_;
    Findings& findings_;
    Config config_;
    SettingGroup module_;
    std::map<std::size_t, SettingGroup> ports_;
    std::optional<SettingGroup> servers_;
    std::vector<SettingGroup::Found> leftovers_;
    /// False while a disabled port is read, since its settings may be invalid.
    bool reports_bad_values_ = true;
};

} // namespace

Config config_from_sheet(const Sheet& sheet, const Profile& profile, Findings& findings) {
    return Importer(profile, findings).import(sheet);
}

std::optional<Config> read_cfg(std::string_view text, const Profile* profile, Findings& findings) {
    const Sheet sheet = parse_sheet(text, findings);
    if (profile == nullptr)
        profile = detect_profile(sheet, text);
    if (profile != nullptr && find_dialect(*profile) != nullptr)
        return config_from_sheet(sheet, *profile, findings);
    findings.add("unknown-profile", {1, 1},
                 "{}; give --profile mvi46-mcm, mvi94-mcm, mvi69e-mbs, mvi69-mcm or mvi56e-mnetc",
                 profile != nullptr ? fmt::format("{} has no .CFG file", profile->name)
                                    : "this .CFG does not show which module it is for");
    return std::nullopt;
}

} // namespace mcm
