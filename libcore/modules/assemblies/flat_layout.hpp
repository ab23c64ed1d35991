#pragma once

#include "config/model/model.hpp"
#include "protocol/ethernet_ip/assemblies.hpp"

namespace mcm::bp {

/// The flat input assembly: the read area, a word that says whether all is good, a heartbeat, and then a bit for
/// each command and linked tag. A set bit means good, so that a tag that was never filled vouches for nothing.
class FlatLayout {
public:
    /// What a bit speaks for: a command, or else a slave's tag and the master's tag that sets it.
    struct Source {
        /// The master port, in the configuration's ports.
        std::size_t port = 0;
        std::optional<std::size_t> command{};
        Endpoint link{};
        Unit unit{};
        /// Whether it runs unasked, and so counts towards "all good".
        bool counts = true;
        const Tag* served = nullptr;
        /// What it fills in the database.
        Region region{};
        std::optional<Duration> stale_after{};
    };

    /// The configuration must outlive it.
    explicit FlatLayout(const Config& config);

    std::span<const Source> sources() const { return sources_; }
    std::size_t all_good_word() const { return read_words_; }
    std::size_t heartbeat_word() const { return read_words_ + 1; }
    std::size_t word_of(std::size_t source) const { return read_words_ + 2 + source / 16; }
    /// A Generic Ethernet Module has at least one output word, so without a write area there is one unused.
    enip::Sizes sizes() const { return {word_of(sources_.size() + 15), std::max<std::size_t>(write_words_, 1)}; }

private:
    std::size_t read_words_;
    std::size_t write_words_;
    std::vector<Source> sources_;
};

/// Refuses a change of file that a processor would not notice, though its words or bits then mean something else.
Result<> check_same_places(const Config& before, const Config& after);

} // namespace mcm::bp
