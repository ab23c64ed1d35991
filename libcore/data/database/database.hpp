#pragma once

#include "base/bytes.hpp"
#include "data/database/ledger.hpp"

#include <functional>
#include <span>

namespace mcm {

/// The register database. It also knows which bits have ever been given a value, so that zeros that nobody put
/// there are not written to a plant.
class Database {
public:
    using Watcher = std::function<void(const Region&)>;

    explicit Database(std::size_t words) : words_(words), known_(words) {}

    std::size_t size() const { return words_.size(); }
    bool holds(const Region& region) const { return region.end_word() <= size(); }

    /// The region must be held. Bits are read and written as one value each; any value but 0 sets one.
    void read(const Region& region, WordBuffer& values) const;
    /// What `read` would give after `values` were written at `written`.
    WordBuffer read_as_if(const Region& region, const Region& written, Words values) const;
    void write(const Region& region, Words values);

    void write(WordAddress first, Words values) { write(Region(first, values.size()), values); }
    void set(WordAddress address, std::uint16_t value) { write(address, {&value, 1}); }
    std::uint16_t at(WordAddress address) const { return words_.at(static_cast<std::size_t>(address)); }
    Words words() const { return words_; }

    /// The whole words that a region touches.
    Words words(const Region& region) const {
        return words().subspan(region.first_word(), region.end_word() - region.first_word());
    }

    bool is_known(const Region& region) const;
    /// The region counts as never given a value, though it keeps what it holds.
    void withdraw(const Region& region);
    /// Makes the region as it was at the start, without telling the watcher.
    void clear(const Region& region);

    Ledger& ledger() { return ledger_; }

    /// Takes every value that `other` was given, as far as there is room.
    void inherit(const Database& other);
    /// Takes the values that clients have written to `other`.
    void inherit_from_clients(const Database& other);

    /// `watcher` is told of every write that changes a value or gives one for the first time.
    void watch(Watcher watcher) { watcher_ = std::move(watcher); }

private:
    WordBuffer words_;
    WordBuffer known_;
    Ledger ledger_;
    Watcher watcher_;
};

} // namespace mcm
