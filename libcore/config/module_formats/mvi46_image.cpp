// The MVI46-MCM's M0 image is its sheet with every value as a word, in the dialect's order.

#include "base/text.hpp"
#include "config/module_formats/cfg.hpp"
#include "config/module_formats/dialect.hpp"
#include "config/module_formats/image.hpp"

namespace mcm::mvi46 {
namespace {

constexpr std::size_t row_cells = 8;
constexpr std::size_t command_count_word = 19;

/// The module's type and name have no word.
constexpr std::size_t text_entries = 2;

const Profile& profile() {
    return **find_profile("mvi46-mcm");
}
std::vector<std::string_view> module_labels() {
    return split(find_dialect(profile())->module[0].labels, '|');
}
std::vector<std::string_view> port_labels() {
    return split(find_dialect(profile())->port[0].labels, '|');
}

/// Only pointers are signed; times and addresses use all 16 bits.
SheetEntry entry_at(Words image, std::size_t offset, std::string_view label) {
    const int value = label.ends_with("Pointer") ? as_signed(image[offset]) : image[offset];
    return {std::string(label), std::to_string(value), {static_cast<int>(offset), 1}};
}

SheetSection list_at(Words image, std::size_t slot, std::size_t count) {
    SheetSection list{.name = fmt::format("Modbus Port {} Commands", slot + 1), .has_list = true};
    const std::size_t first = first_command + slot * list_words;
    // Rows past the count are kept too, as far as any is in use.
    for (std::size_t word = 0; word < list_words; ++word)
        if (image[first + word] != 0)
            count = std::max(count, word / command_words + 1);
    for (std::size_t row = 0; row < std::min(count, profile().max_commands); ++row) {
        const std::size_t start = first + row * command_words;
        SheetRow& cells = list.rows.emplace_back();
        for (const std::uint16_t word : image.subspan(start, row_cells))
            cells.cells.push_back(std::to_string(word));
        for (int cell = 1; cell <= static_cast<int>(row_cells); ++cell)
            cells.positions.push_back({static_cast<int>(start), cell});
    }
    return list;
}

} // namespace

WordBuffer compile_image(const Config& config, Findings& findings) {
    WordBuffer image(image_words);
    image[0] = configuration_block;
    for (const SheetSection& section : export_sheet(config, findings)) {
        const CfgPlace place = place_of(section.name);
        const auto put = [&](std::size_t offset, std::span<const SheetEntry> entries) {
            for (const SheetEntry& entry : entries)
                image[offset++] = static_cast<std::uint16_t>(entry.code);
        };
        if (place.slot > 1)
            continue;
        if (place.kind == CfgPlace::Kind::module)
            put(1, std::span(section.entries).subspan(text_entries, module_labels().size() - text_entries));
        if (place.kind == CfgPlace::Kind::port)
            put(first_port + place.slot * port_words,
                std::span(section.entries).first(std::min(section.entries.size(), port_labels().size())));
        if (place.kind != CfgPlace::Kind::commands)
            continue;
        for (std::size_t row = 0; row < std::min(section.rows.size(), profile().max_commands); ++row)
            for (std::size_t cell = 0; cell < std::min(section.rows[row].cells.size(), row_cells); ++cell)
                image[first_command + place.slot * list_words + row * command_words + cell] =
                    static_cast<std::uint16_t>(parse_integer(section.rows[row].cells[cell]).value_or(0));
    }
    return image;
}

Config read_image(Words given, Findings& findings) {
    WordBuffer image(given.begin(), given.end());
    image.resize(image_words);
    Sheet sheet{{"Module", {1, 1}}};
    const auto own = module_labels();
    for (std::size_t index = text_entries; index < own.size(); ++index)
        sheet[0].entries.push_back(entry_at(image, 1 + index - text_entries, own[index]));

    for (std::size_t slot = 0; slot < profile().max_ports; ++slot) {
        std::size_t offset = first_port + slot * port_words;
        const Words words = Words(image).subspan(offset, port_words);
        if (std::ranges::count(words, 0) == std::ssize(words))
            continue;
        SheetSection port{fmt::format("Modbus Port {}", slot + 1), {static_cast<int>(offset), 1}};
        for (const std::string_view label : port_labels())
            port.entries.push_back(entry_at(image, offset++, label));
        sheet.push_back(std::move(port));
        sheet.push_back(list_at(image, slot, words[1] == 0 ? words[command_count_word] : 0));
    }
    return config_from_sheet(sheet, profile(), findings);
}

std::string word_name(std::size_t offset) {
    if (offset == 0)
        return "Block";
    if (offset >= first_command) {
        constexpr std::array<std::string_view, command_words> cells{
            "Enable", "Internal Address", "Poll Interval",  "Count", "Swap",
            "Node",   "Function",         "Device Address", "Spare", "Spare"};
        const std::size_t word = offset - first_command;
        return fmt::format("Port {} Command {} {}", word / list_words + 1, word % list_words / command_words,
                           cells[word % command_words]);
    }
    const auto labels = offset < first_port ? module_labels() : port_labels();
    const std::size_t index = offset < first_port ? offset - 1 + text_entries : (offset - first_port) % port_words;
    const std::string_view label = index < labels.size() ? labels[index] : "Spare";
    return offset < first_port ? std::string(label)
                               : fmt::format("Port {} {}", (offset - first_port) / port_words + 1, label);
}

} // namespace mcm::mvi46
