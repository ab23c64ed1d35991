#include "modules/backplane/layout.hpp"

#include <algorithm>

namespace mcm::bp {

Slots with_status(Slots slots, std::size_t offset, std::span<const StatusField> layout) {
    for (std::size_t index = 0; index < layout.size(); ++index) {
        const StatusField::Kind kind = layout[index].kind;
        if (kind == StatusField::Kind::spare)
            continue;
        if (index > 0 && layout[index - 1].kind == kind)
            ++slots.back().length;
        else
            slots.push_back(
                {kind == StatusField::Kind::command_bits ? "command_bits" : layout[index].name(), offset + index});
    }
    return slots;
}

const BlockType* Layout::find(int id) const {
    const auto found =
        std::ranges::find_if(types, [id](const BlockType& type) { return id >= type.first && id <= type.last; });
    return found == types.end() ? nullptr : &*found;
}

const BlockType* Layout::find(std::string_view name) const {
    const auto found = std::ranges::find(types, name, &BlockType::name);
    return found == types.end() ? nullptr : &*found;
}

bool Block::has(std::string_view name) const {
    return std::ranges::find(*slots_, name, &Slot::name) != slots_->end();
}

const Slot& Block::slot(std::string_view name) const {
    const auto found = std::ranges::find(*slots_, name, &Slot::name);
    if (found == slots_->end())
        throw std::logic_error(fmt::format("the {} block has no {}", type_->name, name));
    return *found;
}

Words Block::all(std::string_view name) const {
    const Slot& wanted = slot(name);
    const Words from = Words(words_).subspan(std::min(wanted.offset, words_.size()));
    return from.first(std::min(wanted.length, from.size()));
}

Block& Block::put(std::string_view name, Words values) {
    const std::span<std::uint16_t> room = std::span(words_).subspan(slot(name).offset);
    std::ranges::copy(values.first(std::min(values.size(), room.size())), room.begin());
    return *this;
}

} // namespace mcm::bp
