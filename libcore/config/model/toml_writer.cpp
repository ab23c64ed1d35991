#include "config/model/toml_writer.hpp"

#include "config/model/keys.hpp"

namespace mcm {
namespace {

template <typename T>
void write_keys(std::string& out, const T& table) {
    std::string_view open_group;
    for (const Key<T>& key : section_of<T>().keys) {
        const auto setting = key.get(table);
        if (!setting || (!key.always && key.is_default(table)) ||
            (key.name == "enron.enabled" && std::get<bool>(*setting)))
            continue;
        const std::size_t dot = key.name.find('.');
        const std::string_view group = dot == std::string_view::npos ? "" : key.name.substr(0, dot);
        const std::string assignment = fmt::format("{} = {}", key.name.substr(dot + 1), format_setting(*setting));
        if (group.empty())
            out += assignment + '\n';
        else if (group != open_group)
            out += fmt::format("{} = {{ {} }}\n", group, assignment);
        else
            out.insert(out.size() - std::string_view(" }\n").size(), ", " + assignment);
        open_group = group;
    }
}

template <typename T>
void write_table(std::string& out, const T& table) {
    out += fmt::format("{}{}\n", out.empty() ? "" : "\n", section_of<T>().header);
    write_keys(out, table);
}

/// A line a tag.
void write_tag_list(std::string& out, const std::vector<Tag>& tags) {
    if (tags.empty())
        return;
    out += "tag = [\n";
    for (const Tag& tag : tags) {
        // One that only changes a template's tag has just the keys that it was given.
        const bool changes = tag.origin.has("name") && !tag.origin.has("address");
        std::string line;
        std::string comment;
        for (const Key<Tag>& key : section_of<Tag>().keys)
            if (const auto setting = key.get(tag);
                setting && (tag.origin.has(key.name) || (!changes && (key.always || !key.is_default(tag)))))
                (key.name == "comment" ? comment : line) +=
                    fmt::format(", {} = {}", key.name, format_setting(*setting));
        out += fmt::format("  {{{}{} }},\n", line.substr(1), comment);
    }
    out += "]\n";
}

} // namespace

std::string write_toml(const Port& port) {
    std::string out;
    write_table(out, port);
    return out;
}

std::string write_toml(const RemoteDevice& device) {
    std::string out;
    write_table(out, device);
    write_tag_list(out, device.tags);
    return out;
}

std::string write_toml(const Template& kind) {
    std::string out;
    write_keys(out, kind);
    write_tag_list(out, kind.tags);
    return out;
}

std::string write_toml(const Config& config) {
    std::string out;
    write_table(out, config.module);
    if (config.backplane != Backplane())
        write_table(out, config.backplane);
    for (const Port& port : config.ports) {
        write_table(out, port);
        for (const RemoteDevice& device : port.devices)
            out += '\n' + write_toml(device);
        for (const Command& command : port.commands)
            write_table(out, command);
        for (const Tag& tag : port.tags)
            if (!tag.device)
                write_table(out, tag);
    }
    if (!config.extra.empty())
        out += "\n# Settings of the module that mean nothing here. mcm-cfg export puts them back.";
    for (const ExtraSection& section : config.extra) {
        out += fmt::format("\n[extra.{}]\n", format_setting(section.name));
        for (const auto& [key, value] : section.settings)
            out += fmt::format("{} = {}\n", format_setting(key), format_setting(value));
        if (section.rows.empty())
            continue;
        out += "rows = [\n";
        for (const std::string& row : section.rows)
            out += fmt::format("  {},\n", format_setting(row));
        out += "]\n";
    }
    return out;
}

} // namespace mcm
