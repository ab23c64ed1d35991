#pragma once

#include "engine/analyzer/wire_event.hpp"

#include <unordered_map>

namespace mcm {

/// What tells an overheard request from all others: where it went, and what it asks for.
std::string request_key(const Transaction& transaction);

/// Passes on a transaction or a tag only if its status or values differ from those that it last had.
class ChangeFilter final : public Watcher {
public:
    /// Without `passes_first`, nothing is passed on until it has changed.
    ChangeFilter(bool passes_first, Recorder& next) : passes_first_(passes_first), next_(next) {}

    void record(const Transaction& transaction) override;
    void record(const TagReading& tag) override;
    using Watcher::record;

private:
    enum class News : std::uint8_t { none, first, change };

    News note(std::string key, std::string state);

    bool passes_first_;
    Recorder& next_;
    std::unordered_map<std::string, std::string> last_;
    /// The latest transaction's reply was unsure, and so are its tags.
    bool is_unsure_ = false;
};

} // namespace mcm
