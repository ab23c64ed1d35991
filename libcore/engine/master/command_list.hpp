#pragma once

#include "engine/master/read_job.hpp"
#include "engine/master/refusals.hpp"
#include "engine/master/schedule.hpp"

#include <list>

namespace mcm {

/// The commands and planned reads of one link, and when each is due.
class CommandList {
public:
    /// Says whether a job must wait for a write to its unit.
    using MustWait = std::function<bool(const Job&)>;

    explicit CommandList(LinkState& link) : link_(link) {}

    /// Returns its index.
    std::size_t add(JobSpec spec, Instant now);
    Job& job(std::size_t index) const { return *entries_[index].job; }
    /// Each is null for a job of the other kind.
    ReadJob* read(std::size_t index) const { return dynamic_cast<ReadJob*>(&job(index)); }
    WriteJob* write(std::size_t index) const { return dynamic_cast<WriteJob*>(&job(index)); }
    bool has_unit(Unit unit) const { return units_[number(unit)]; }

    /// Something that kept a job from running may have changed: its data, its unit, its active bit.
    void reconsider(std::size_t index, Instant now);
    void reconsider_all(Instant now);
    void set_active(std::size_t index, bool active, Instant now);
    bool is_active(std::size_t index) const { return entries_[index].active; }
    /// The unit has been disabled, so the values of its reads no longer stand.
    void withdraw(Unit unit);
    /// Makes the reads due, or those of one unit, unless the profile keeps every interval.
    void hasten_reads(Instant now, std::optional<Unit> unit = {});

    /// The next job to run, in the order of the list from where it stopped.
    std::optional<std::size_t> take(Instant now, const MustWait& must_wait);
    Instant wake(const MustWait& must_wait) const;
    /// Its request is going on the wire.
    void sent(std::size_t index);
    /// Its request has ended, and its job has been told.
    void settle(std::size_t index, const Outcome& outcome, Words sent, Instant now);
    /// Whether some job of that unit is between a scale factor and its value.
    bool holds_unit(Unit unit) const;
    bool done() const { return held_.empty() && schedule_.empty(); }

    /// The link has been found closed to us, or open again.
    void follow_link(bool reachable, Instant now);
    /// A write has reached a unit, or may have. See ReadJob::follow.
    void show_write(Unit unit, const WriteEffect& write, const TagWrite* tag_write, Instant now);
    /// See WriteJob::adopt.
    void adopt_write(Unit unit, const WriteEffect& write, Instant arrived, Instant now);

    /// Fails all that is due, since there is no link.
    void fail_due(const Outcome& outcome, Instant now);
    /// Reports the writes that never had anything to send.
    void give_up_waiting();
    /// Reports the reads that have never ended, and returns how many they are.
    std::size_t give_up_unread(Instant now);
    /// How many writes somebody has asked for that have not been made.
    std::size_t writes_left() const;

private:
    enum class State : std::uint8_t {
        idle,      ///< It costs nothing until `reconsider` puts it back.
        scheduled, ///< In the schedule, or held.
        running,
    };

    /// What became of its last request.
    enum class Heard : std::uint8_t { nothing_yet, answer, silence, long_silence };

    struct Entry {
        std::unique_ptr<Job> job;
        /// Its grid starts here, and a read out of turn does not move that.
        Instant origin{};
        Instant due{};
        Instant taken{};
        std::size_t runs = 0;
        State state = State::idle;
        Heard heard = Heard::nothing_yet;
        bool active = true;
        /// It has had its turn at asking a unit that is dead.
        bool has_probed = false;
        /// Why a write could not be sent at its last turn.
        Status obstacle = Status::ok;
        Refusals refusals{};
        WordBuffer refused{};
    };

    void schedule(std::size_t index, Instant due);
    void hasten(std::size_t index, Instant now);
    bool reads_out_of_turn(bool is_back) const;

    std::optional<std::size_t> next_due_job(Instant now, const MustWait& must_wait);
    bool is_stopped(std::size_t index) const;
    bool should_run(std::size_t index);
    void join_scan(Entry& entry, Instant now);
    bool skip_if_suspended(std::size_t index, Instant now);
    bool skip_if_dead(std::size_t index, Instant last_turn, Instant now);
    void follow_unit(const Job& witness, bool answered, Instant now);
    void after_run(std::size_t index, bool ok, Instant now);

    LinkState& link_;
    std::vector<Entry> entries_;
    Schedule schedule_;
    ScanNumbers scans_{*link_.port.options.grid, !link_.port.profile.habits.rests_between_polls};
    /// Those that are midway, or were due while they had to wait for a write.
    std::list<std::size_t> held_;
    UnitSet units_;
};

} // namespace mcm
