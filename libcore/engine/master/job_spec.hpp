#pragma once

#include "config/plan/plan.hpp"
#include "data/records/record.hpp"
#include "engine/master/request.hpp"
#include "engine/master/scan_numbers.hpp"
#include "protocol/modbus/footprint.hpp"

#include <functional>
#include <memory>

namespace mcm {

struct PollOptions {
    /// Each command runs at most this many times.
    std::optional<std::size_t> scans{};
    bool changes_only = false;
    /// Takes a message for the user.
    std::function<void(const std::string&)> notify{};
    /// How many links the ports before this one have.
    std::size_t earlier_links = 0;
    /// Each gets every result in this process, also those that `changes_only` keeps from the recorder.
    std::vector<Recorder*> listeners{};
    /// Some slave port or output holds the latest values, so a read that can no longer run is reported as failed.
    bool withdraws_values = false;
    /// A write waits until its words have been given values, even under a profile that would send zeros.
    bool waits_for_values = false;
    /// With `changes_only`, a result is recorded all the same after this long.
    std::optional<Duration> longest_silence{};
    std::function<Instant()> clock{};
    /// Without it, records have no time.
    std::function<WallTime()> wall_clock{};
    std::shared_ptr<ScanGrid> grid = std::make_shared<ScanGrid>();
    /// The output waits for whole scans, so each poll that is skipped is reported. It does not show why a value is
    /// absent, so a run of a fixed number of scans says that too.
    bool shows_scans = false;
    /// Polls fall on round times of `wall_clock`.
    bool aligns = false;
    /// Read commands have scans even if they have no tags, and each poll that is skipped is reported.
    bool scans_commands = false;
    /// The records say how long their values hold, for a slave down the pipe.
    bool tells_good_for = false;
};

/// What the jobs of one master port share.
struct PortState {
    const Port& port;
    const Profile& profile;
    Database& database;
    Recorder& recorder;
    PollOptions options;
    PortCounters counters{};
    /// The latest status of each command.
    std::vector<Status> errors{};
    UnitSet disabled{};
    /// The module has stopped the port; the reader of the records is behind.
    bool paused = false;
    bool congested = false;
    bool any_failed = false;

    /// The scale factor that was last read for each tag that has one and has limits.
    std::map<const Tag*, std::uint16_t> factors{};

    /// Scratch space, to save an allocation on each reply.
    WordBuffer wire{};
    WordBuffer values{};

    bool is_halted() const { return paused || congested; }
};

/// What a job asks, and where its values come from or go to.
struct JobSpec {
    Operation operation;
    Enable enable = Enable::event;
    Duration interval{};
    /// In the port's commands.
    std::optional<std::size_t> command{};
    /// Without one, a write keeps its own values and a read is only reported.
    std::optional<Region> region{};
    /// The most words that a read may store there, however wide the device's registers are.
    std::size_t room = std::numeric_limits<std::size_t>::max();
    Swap swap = Swap::none;
    Value on_error{};
    std::vector<TagSlot> tags{};
    /// Writes just these bits of a register, by function 22.
    std::uint16_t mask = 0;
    /// It may cross gaps that the file did not say it could.
    bool guesses = false;
    /// Its endpoint, if that is not the port's.
    std::string link{};
    /// Its place among the port's repeating requests.
    std::optional<std::size_t> line{};
    /// How long what it reads holds. Absent for a read that does not repeat.
    std::optional<Duration> good_for{};
    /// Its results say which scan they belong to.
    bool has_scans = false;
    /// Told how it ended.
    std::function<void(Status)> on_done{};

    bool is_planned() const { return !command && !tags.empty(); }

    Footprint footprint() const {
        return Footprint::of({table_of(operation.function).value_or(Table::holding), operation.address},
                             operation.count, mask);
    }

    /// `values` are a write's, as the database has them.
    Request request(Words values = {}) const;
};

Request factor_request(Unit unit, Address factor);

} // namespace mcm
