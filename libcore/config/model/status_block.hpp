#pragma once

#include "config/model/model.hpp"

// The tables of counters that the modules keep in their database.

namespace mcm {

struct BlockCounters {
    std::uint64_t read = 0;
    std::uint64_t written = 0;
    std::uint64_t parsed = 0;
    std::uint64_t events = 0;
    std::uint64_t commands = 0;
    std::uint64_t errors = 0;
};

inline constexpr std::size_t port_status_words = 10;
inline constexpr std::size_t slave_status_words = 256;

/// One word of a status block.
struct StatusField {
    enum class Kind : std::uint8_t {
        spare,
        scan_count,
        product,
        version,
        system,
        run,
        command_requests,
        command_responses,
        command_errors,
        requests,
        responses,
        errors_sent,
        errors_received,
        current,
        last,
        current_error,
        last_error,
        configuration_errors,
        command_bits,
        blocks_read,
        blocks_written,
        blocks_parsed,
        event_blocks,
        command_blocks,
        block_errors,
    };
    Kind kind = Kind::spare;
    /// The port, or for text the word of it.
    std::size_t index = 0;

    bool is_per_port() const { return kind >= Kind::command_requests && kind <= Kind::command_bits; }
    std::string name() const;
};

/// The module's status block. The generic one is the two-port modules', extended for further ports.
std::vector<StatusField> status_layout(const Profile& profile, std::size_t ports);

/// A port's own ten words, as a client of the MVI56E-MNETC has them.
std::vector<StatusField> port_status_layout(std::size_t port);

/// What the fields are filled from.
struct StatusSource {
    struct PortState {
        const PortCounters* counters = nullptr;
        bool master = false;
        std::uint16_t command_bits = 0;
        std::uint16_t configuration_errors = 0;
    };
    const Profile* profile = nullptr;
    std::uint64_t scans = 0;
    BlockCounters blocks{};
    /// By slot. A port that this process does not run has no counters.
    std::vector<PortState> ports{};

    bool runs(std::size_t slot) const { return slot < ports.size() && ports[slot].counters != nullptr; }

    /// Counters wrap at 16 bits, as the modules' do.
    std::uint16_t value(const StatusField& field) const;
    WordBuffer values(std::span<const StatusField> layout) const;
};

} // namespace mcm
