#pragma once

#include "modules/backplane/mvi.hpp"
#include "modules/backplane/paging.hpp"

#include <deque>

namespace mcm::bp {

/// A module that trades images with its processor: paging, start-up data and pass-through.
class PagedMvi : public Mvi {
public:
    PagedMvi(Rack& rack, bool asks, const Layout& layout) : Mvi(rack, asks), layout_(layout) {}

    const Layout& layout() const { return layout_; }
    const Geometry& geometry() const { return geometry_; }
    const Paging& reading() const { return reading_; }
    const Paging& writing() const { return writing_; }
    /// The port whose write is being passed through.
    std::size_t passing_port() const { return passing_port_; }

    /// The current input image, for the processor to read.
    const Block& input();
    /// Brings a data block that has waited for the processor up to date.
    void refresh_input();
    /// Whether a block with this id would acknowledge a write that the input image passes through.
    bool would_acknowledge(int id);
    /// Takes an output image, which is padded with zeros, and makes the next input image. The error is for words
    /// that are no image of this module's.
    Result<> exchange(WordBuffer output);

    /// From now on, a word of the write area is stored only once `is_given` says that it has a value, so that
    /// zeros that nobody put there are not written to a plant.
    void store_only(std::function<bool(std::size_t offset)> is_given) { is_given_ = std::move(is_given); }
    /// From now on, a client's write to words for which this is true gets exception 2.
    void protect(std::function<bool(const Region&)> is_protected) { is_protected_ = std::move(is_protected); }

protected:
    /// Carries out one of the module's own blocks. False if it is refused.
    virtual bool take(const Block& request, Block& reply) = 0;
    /// A block to send in place of the next data block.
    virtual std::optional<Block> own_block() { return std::nullopt; }
    /// Hooks for the words that a data block carries beside its data, such as status and command bits.
    virtual void take_extras(const Block& /*data*/) {}
    virtual void add_extras(Block& /*data*/) {}
    virtual int choose_read_block(int due) { return due; }
    /// Told of each known block from the processor, before it is carried out.
    virtual void note_block(const Block& /*block*/) {}
    /// Whether `block`, from the processor, acknowledges the pass-through block `passed`.
    virtual bool answers(const Block& block, const Block& passed) const { return block.id() == passed.id(); }

    void restart(Boot kind) override;
    void start_with(Config config) override;
    Admission admit(std::size_t port, const Write& write) override;

    Block make_block(int id) const;
    void set_block_size(std::size_t words) { geometry_ = layout_.geometry(words); }
    /// Boots at the end of the current exchange.
    void boot_after_this(Boot kind) { boot_ = kind; }

private:
    bool carry_out(const Block& request);
    bool take_data(const Block& request);
    bool take_start_up_data(const Block& request);
    void open_if_initialized();
    Block next_block();
    Block data_block();
    void fill_data(Block& block);

    const Layout& layout_;
    Geometry geometry_{};
    Paging reading_;
    Paging writing_;
    std::optional<Block> input_;
    std::optional<Block> reply_;
    std::optional<Boot> boot_;
    /// How many blocks of the read area the processor has filled at start-up.
    std::size_t initialized_blocks_ = 0;
    /// The blocks of the one write that is being passed through, and its port.
    std::deque<Block> pass_through_queue_;
    std::size_t passing_port_ = 0;
    std::function<bool(std::size_t)> is_given_;
    std::function<bool(const Region&)> is_protected_;
};

} // namespace mcm::bp
