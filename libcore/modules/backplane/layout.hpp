#pragma once

#include "base/bytes.hpp"
#include "config/model/status_block.hpp"

// How a module's blocks are laid out. The module, the built-in processor and the decoder all work from these
// tables.

namespace mcm::bp {

/// A named run of words in an image.
struct Slot {
    /// The length of a slot that runs to the end of the image.
    static constexpr std::size_t rest = 0xFFFF;

    std::string name;
    std::size_t offset;
    std::size_t length = 1;
};

using Slots = std::vector<Slot>;

/// `slots`, and then the words of a status block from `offset` on.
Slots with_status(Slots slots, std::size_t offset, std::span<const StatusField> layout);

/// Who starts a block, and whether the other side answers it.
enum class Flow : std::uint8_t {
    paging,            ///< Data blocks, which both sides send in every exchange.
    processor_command, ///< The processor sends it, and gets no reply.
    processor_request, ///< The processor sends it, and the module replies.
    module_request,    ///< The module sends it, and the processor replies.
    module_report,     ///< The module sends it, and gets no reply.
};

struct BlockType {
    std::string_view name;
    int first;
    int last;
    Flow flow;
    Slots from_processor{};
    Slots from_module{};
    /// Which port the block is for, from 0, where a module has separate ids for each port.
    std::size_t port = 0;

    /// Converts between an id and its index in this type's range, counted from the id nearest to zero.
    std::size_t number_of(int id) const { return static_cast<std::size_t>(last < 0 ? last - id : id - first); }
    int id_of(std::size_t number) const {
        return last < 0 ? last - static_cast<int>(number) : first + static_cast<int>(number);
    }
};

/// The words in a block's data and in the two images.
struct Geometry {
    std::size_t data;
    std::size_t input;
    std::size_t output;
};

struct Layout {
    std::vector<BlockType> types;
    /// Empty where the configuration chooses the size.
    std::optional<Geometry> fixed{};
    /// Where an input image has its own id. The id that it asks for is always word 1.
    std::size_t id_word = 0;
    /// The two ids that alternate where an area is empty.
    std::array<int, 2> idle_ids{0, -1};

    /// Null for an unknown id.
    const BlockType* find(int id) const;
    const BlockType* find(std::string_view name) const;
    Geometry geometry(std::size_t block_size) const {
        return fixed.value_or(Geometry{block_size, block_size + 2, block_size + 1});
    }
};

/// An image, seen through the slots of its block. Naming a slot that the block lacks is a bug, and throws.
class Block {
public:
    enum class Side : std::uint8_t { processor, module };

    Block(const BlockType& type, Side sender, int id, WordBuffer words)
        : type_(&type), slots_(sender == Side::module ? &type.from_module : &type.from_processor), id_(id),
          words_(std::move(words)) {}

    const BlockType& type() const { return *type_; }
    bool is(std::string_view name) const { return type_->name == name; }
    int id() const { return id_; }
    std::size_t number() const { return type_->number_of(id_); }
    const Slots& slots() const { return *slots_; }
    WordBuffer& words() { return words_; }
    const WordBuffer& words() const { return words_; }

    bool has(std::string_view name) const;
    /// Cut short where the image ends.
    Words all(std::string_view name) const;
    std::uint16_t at(std::string_view name) const { return all(name).front(); }

    /// Writes from the start of the slot on.
    Block& put(std::string_view name, Words values);
    template <std::integral T>
    Block& set(std::string_view name, T value) {
        const auto word = static_cast<std::uint16_t>(value);
        return put(name, {&word, 1});
    }

private:
    const Slot& slot(std::string_view name) const;

    const BlockType* type_;
    const Slots* slots_;
    int id_;
    WordBuffer words_;
};

} // namespace mcm::bp
