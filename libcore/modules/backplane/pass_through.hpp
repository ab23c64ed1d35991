#pragma once

#include "engine/slave/server.hpp"
#include "modules/backplane/layout.hpp"

// A slave's writes as blocks for the processor, and back.

namespace mcm::bp {

/// The blocks that carry a write, in their order. Empty if the layout has none for it.
std::vector<Block> pass_through_blocks(const Write& write, PassThrough mode, const Layout& layout,
                                       std::size_t input_words);

/// What such a block asks of the processor.
struct PassedWrite {
    Address address;
    /// Words, or one value for each coil.
    WordBuffer values;
    /// The values are function 22's two masks.
    bool masks = false;
};

bool is_pass_through(const BlockType& type);
/// Empty for a block that carries no write.
std::optional<PassedWrite> passed_write(const Block& block, PassThrough mode);

} // namespace mcm::bp
