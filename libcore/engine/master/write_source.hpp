#pragma once

#include "base/time.hpp"
#include "data/database/database.hpp"

#include <memory>
#include <optional>

namespace mcm {

/// The values that a write sends, and which of them the device has acknowledged.
class WriteSource {
public:
    /// With `sends_unfed`, words that nobody has given count as zeros.
    WriteSource(Database& database, const Region& region, bool sends_unfed)
        : database_(&database), region_(region), sends_unfed_(sends_unfed) {}
    /// For a write without a `db`, which keeps its values to itself.
    explicit WriteSource(std::size_t count)
        : own_(std::make_unique<Database>(count)), database_(own_.get()), region_(word_region(0, count)) {}

    /// Sets values, starting at the `offset`th.
    void feed(std::size_t offset, Words values, Instant now = {});
    /// The device now holds these bits of a value, by somebody else's write that came at `arrived`. They replace
    /// what was given before that.
    void adopt(std::size_t offset, std::uint16_t value, std::uint16_t mask, Instant arrived);
    void read(WordBuffer& values) const { database_->read(region_, values); }
    /// One value, if it has been given.
    std::optional<std::uint16_t> value_at(std::size_t offset) const;
    /// Whether a feed has given it values.
    bool was_fed() const { return !fed_at_.empty(); }
    /// Whether every value has been given.
    bool is_complete() const { return sends_unfed_ || database_->is_known(region_); }

    void note_acknowledged(Words sent) { acknowledged_.emplace(sent.begin(), sent.end()); }
    void forget_acknowledged() { acknowledged_.reset(); }
    /// Whether the device may hold something other than these values.
    bool is_changed() const;
    /// Whether this word or bit of the database, which holds `value`, is still to be sent from here.
    bool has_yet_to_send(const Region& one, std::uint16_t value) const;

    /// Takes the values of the source that this one replaces, where neither has them in the database.
    void inherit(const WriteSource& old);

private:
    std::unique_ptr<Database> own_;
    Database* database_;
    Region region_;
    bool sends_unfed_ = false;
    std::optional<WordBuffer> acknowledged_;
    /// When each value was last fed. Empty until one is.
    std::vector<Instant> fed_at_;
};

} // namespace mcm
