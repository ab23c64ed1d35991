#include "modules/catalog/decoder.hpp"

#include "config/module_formats/image_records.hpp"
#include "modules/catalog/modules.hpp"
#include "modules/mvi46/module.hpp"

#include <fmt/format.h>

#include <fmt/ranges.h>
#include <ranges>

namespace mcm::bp {
namespace {

using Side = Block::Side;

Row describe_block(const Layout& layout, Side sender, std::size_t id_word, const WordBuffer& words,
                   bool asks_for_block) {
    const int id = as_signed(words[id_word]);
    const BlockType* type = layout.find(id);
    Row row{"decoded"};
    row.text("from", sender == Side::module ? "module" : "processor")
        .number("block", id)
        .text("name", type != nullptr ? type->name : "unknown");
    if (type == nullptr)
        return row.add("words", signed_words(words));

    if (std::ranges::any_of(layout.types,
                            [type](const BlockType& other) { return other.name == type->name && other.port != 0; }))
        row.number("port", type->port + 1);
    const Block block(*type, sender, id, words);
    if (type->name == "event" && type->first != type->last && !type->from_processor.empty() &&
        type->from_processor.front().name == "db")
        row.number("unit", block.number());
    if (asks_for_block && std::ranges::count(block.slots(), 1U, &Slot::offset) == 0)
        row.number("write_block", as_signed(words[1]));
    for (const Slot& slot : block.slots()) {
        const Words held = block.all(slot.name);
        // A record's own keys come first, and must stay unique.
        const std::string key = slot.name == "time" ? "module_time" : slot.name;
        if (slot.length == 1 && !held.empty())
            row.number(key, as_signed(held.front()));
        else if (!held.empty())
            row.add(key, signed_words(held));
    }
    return row;
}

Row describe_image(WordBuffer words, const Profile& profile, std::optional<Side> given) {
    const Layout& layout = layout_of(profile);
    const auto has_input_size = [&](int size) {
        return words.size() == layout.geometry(static_cast<std::size_t>(size)).input;
    };
    const Side sender = given.value_or(
        std::ranges::any_of(std::array{60, 120, 240}, has_input_size) ? Side::module : Side::processor);
    const Geometry least = layout.geometry(60);
    words.resize(std::max(words.size(), sender == Side::module ? least.input : least.output));
    return describe_block(layout, sender, sender == Side::module ? layout.id_word : 0, words,
                          sender == Side::module);
}

/// The name of a word of M1 above the user's data.
std::string m1_name(std::size_t word, const Profile& profile) {
    const std::vector<StatusField> status = status_layout(profile, 0);
    if (word >= Mvi46::status_word && word < Mvi46::status_word + status.size())
        return status[word - Mvi46::status_word].name();
    for (const std::size_t first : {std::size_t{1}, mvi46::first_command}) {
        const std::size_t offset = word - Mvi46::mirror_of(first) + first;
        if (offset > 0 && offset < mvi46::image_words && Mvi46::mirror_of(offset) == word)
            return mvi46::word_name(offset);
    }
    return {};
}

Row describe_file(std::string_view file, std::size_t offset, const WordBuffer& words, const Profile& profile) {
    if (!words.empty() && words[0] != 0 && offset == (file == "m0" ? 0 : Mvi46::control_word))
        return describe_block(mvi46_layout(), file == "m0" ? Side::module : Side::processor, 0, words, false)
            .text("file", file);

    Row row{"decoded"};
    row.text("file", file).number("offset", offset).text("name", words.empty() ? "read" : "data");
    if (!words.empty())
        row.add("data", signed_words(words));
    for (std::size_t index = 0; index < words.size(); ++index) {
        const std::size_t word = offset + index;
        std::string name = file == "m1" ? m1_name(word, profile) : std::string();
        if (file == "m0" && word > 0 && word < mvi46::image_words)
            name = mvi46::word_name(word);
        if (!name.empty() && !name.ends_with("Spare") && row.text_of(name).empty())
            row.number(name, as_signed(words[index]));
    }
    return row;
}

} // namespace

std::string as_text(const Row& decoded) {
    const bool is_block = !decoded.text_of("block").empty();
    std::string text = fmt::format("{:<9} {:>5}  {}", decoded.text_of(is_block ? "from" : "file"),
                                   decoded.text_of(is_block ? "block" : "offset"), decoded.text_of("name"));
    for (const Field& field : decoded.fields | std::views::drop(3)) {
        const auto* list = std::get_if<std::vector<std::int64_t>>(&field.cell);
        std::span<const std::int64_t> shown = list != nullptr ? *list : std::span<const std::int64_t>();
        while (shown.size() > 1 && list->size() > 4 && shown.back() == 0)
            shown = shown.first(shown.size() - 1);
        if (list == nullptr)
            text += fmt::format("  {}={}", field.key, format_cell(field.cell));
        else
            text += fmt::format("  {}=[{}{}]", field.key, fmt::join(shown, " "),
                                shown.size() < list->size() ? " ..." : "");
    }
    return text + '\n';
}

Result<std::optional<Row>> decode_record(JsonRecord& record, const Profile& profile, std::optional<Side> sender) {
    const std::string_view type = record.text("type");
    const bool is_file = type == "m0" || type == "m1";
    if (!record.problem() && !is_file && type != "image")
        return std::optional<Row>();
    const auto offset = static_cast<std::size_t>(record.integer_or("offset", 0, 65535, 0));
    WordBuffer words = is_file && !record.has("words") ? WordBuffer() : record.words("words");
    if (record.problem())
        return *record.problem();
    if (is_file != (profile.delivery == Delivery::m0_image))
        return fail("the {} has no {} records; check --profile", profile.name, type);
    return std::optional(is_file ? describe_file(type, offset, words, profile)
                                 : describe_image(std::move(words), profile, sender));
}

} // namespace mcm::bp
