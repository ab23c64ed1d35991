#pragma once

#include "data/records/feed.hpp"
#include "engine/master/scheduler.hpp"

#include <deque>
#include <ranges>

namespace mcm {

/// A master port: its command list and tags, spread over one scheduler for each link. It is the port as the feed,
/// the backplane and the console see it.
class Poller {
public:
    /// The port, profile, database and recorder must outlive it.
    Poller(const Port& port, const Profile& profile, Database& database, Recorder& recorder, PollOptions options,
           Instant now);
    Poller(const Poller&) = delete;
    Poller& operator=(const Poller&) = delete;

    /// `wake_link` is told when a scheduler has new work, or is new itself.
    void on_work(std::function<void(std::size_t)> wake_link) { wake_link_ = std::move(wake_link); }
    std::size_t link_count() const { return schedulers_.size(); }
    Scheduler& scheduler(std::size_t index) { return schedulers_[index]; }

    /// Makes the writes that take their data from this region due.
    void database_changed(const Region& region, Instant now);

    /// Puts a command of the list, whatever its enable mode, in the priority queue.
    Result<> trigger(std::size_t command);

    /// Puts a request that is not in the list in the priority queue. It goes to its own link, or else to the
    /// one link on which its unit is polled, or else to the port's.
    Result<> queue_event(const EventItem& event, std::function<void(Status)> on_done = {});

    /// Passes on a client's request, on the link that an event would take. Returns the exception for one that
    /// cannot be queued. `on_done` is not called for one that nobody waits for any more, unless it has been sent.
    Status forward(const Request& request, const std::optional<Endpoint>& link, Patience patience,
                   ForwardedJob::OnDone on_done);
    /// The same for a client's write to one of this port's tags.
    Status pass_on(TagWrite write, Patience patience, TagJob::OnDone on_done);

    /// Gives values to the write commands that send them to that place. False if there are none.
    bool place(const PlaceItem& item, Instant now);

    /// What was last read as the scale factor of a tag that has limits.
    Result<std::uint16_t> factor_of(const Tag& tag) const {
        const auto found = state_.factors.find(&tag);
        return found != state_.factors.end() ? Result<std::uint16_t>(found->second) : Error{};
    }
    bool has_tag(std::string_view name) const { return find_tag(name) != nullptr; }

    /// Writes a tag to its device: through the write command that covers it, or else by a write of its own that
    /// stays due until it succeeds.
    Result<> write_tag(std::string_view name, const Value& given, Instant now);

    /// Queues an order to write a tag. It is tried once, and `on_done` is told how that went.
    Result<> order_tag(std::string_view name, const Value& given, Patience patience, TagJob::OnDone on_done);

    /// Takes from the port that this one replaces the values to be written that are not in the database. With
    /// `keeps_queue`, it takes the queue, the disabled units and the inactive commands too. What it does not take
    /// is reported as cancelled.
    void inherit(Poller& old, bool keeps_queue, Instant now);
    /// Reports as cancelled all that is queued. The links must have closed.
    void cancel_waiting(std::string_view why);

    void enable_unit(Unit unit, bool enabled, Instant now);
    UnitState state_of(Unit unit) const;

    /// An inactive command is left out of the scan.
    void set_active(std::size_t command, bool active, Instant now);
    bool is_active(std::size_t command) const;

    /// Whether the command's latest try succeeded. For a read, that must have been since the port last paused, and
    /// not so long ago that its values no longer hold.
    bool is_good(std::size_t command, Instant now) const { return now < good_until_[command]; }

    /// A paused port finishes what is on the wire and starts nothing.
    void pause(bool paused, Instant now);
    /// The same, for as long as the reader of the records is behind.
    void set_congested(bool congested);

    /// With a limit on scans: everything that can run has run.
    bool done() const { return std::ranges::all_of(schedulers_, &Scheduler::done); }
    void give_up_waiting();
    /// See CommandList.
    std::size_t give_up_unread(Instant now);
    std::size_t writes_left() const;

    /// Puts the error list and the units' states in the database.
    void publish_tables();

    std::size_t queued() const;
    bool has_room() const { return queued() < state_.profile.queue_depth; }
    const Port& port() const { return state_.port; }
    PortCounters& counters() { return state_.counters; }
    std::span<const Status> errors() const { return state_.errors; }

    bool any_failed() const { return state_.any_failed; }

private:
    struct JobRef {
        std::size_t scheduler;
        std::size_t index;
    };

    using Watchers = std::multimap<std::size_t, JobRef>;

    /// What outlasts one value of a tag that is fed.
    struct FedTag {
        std::size_t line;
        std::shared_ptr<JobReporter> reporter = std::make_shared<JobReporter>();
    };

    CommandList& list_of(JobRef ref) { return schedulers_[ref.scheduler].list(); }
    Job& job(JobRef ref) { return list_of(ref).job(ref.index); }
    WriteJob& write(JobRef ref) { return *list_of(ref).write(ref.index); }
    const Tag* find_tag(std::string_view name) const;
    bool awaits_bit(const Command& command) const {
        return port().master.bits_start_commands && command.enable == Enable::off;
    }
    void add_scheduler(const Endpoint& link);
    std::size_t scheduler_for(const Endpoint& link);
    void add(const PlannedRequest& request, Duration good_for, Instant now);
    void find_writers(JobRef read);
    std::ranges::subrange<Watchers::const_iterator> watchers_of(const Region& region) const;
    void wake(std::size_t scheduler);
    void wake_all();
    void reconsider(JobRef ref, Instant now);
    Result<> check_room() const;
    Result<JobSpec> event_spec(const EventItem& event) const;
    Result<bool> write_through_command(const Tag& tag, const Value& value, Instant now);
    void enqueue(std::size_t scheduler, std::unique_ptr<Job> job, Asker asker, Patience patience = {});
    Status check_client(std::size_t scheduler, Unit unit);
    void inherit_sources(Poller& old, Instant now);
    Result<> requeue(const Job& job, const Port& from, Instant now);
    void note_result(const Job& job);
    void note_planned_read(const Job& job);
    Result<std::size_t> scheduler_for(Unit unit, const std::optional<Endpoint>& link);
    void note_status(std::size_t command, Status status);
    void publish(int pointer, std::size_t offset, std::uint16_t value);
    void publish_state(Unit unit);

    PortState state_;
    std::deque<Scheduler> schedulers_;
    std::vector<JobRef> commands_;
    /// By command.
    std::vector<Instant> good_until_;
    std::vector<JobRef> writes_;
    /// The writes by each page of the database that they read, so that a change does not visit them all.
    Watchers watchers_;
    std::vector<const Tag*> by_name_;
    std::map<const Tag*, FedTag> fed_tags_;
    std::size_t lines_ = 0;
    /// On a port with tags alone, the status of each planned read that is failing, by its line.
    std::map<std::size_t, Status> failing_reads_;
    std::function<void(std::size_t)> wake_link_;
};

} // namespace mcm
