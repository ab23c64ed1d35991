#pragma once

#include "engine/master/job.hpp"
#include "engine/master/link_health.hpp"
#include "engine/master/schedule.hpp"
#include "engine/master/silent_units.hpp"

#include <deque>
#include <list>
#include <map>

namespace mcm {

/// The modules' codes for a unit on a master port.
enum class UnitState : std::uint8_t { unused, polled, suspended, disabled };

/// Holds the jobs of a master port that share one link, and decides the order in which they run: the priority queue
/// first, then the list from where it stopped. One link never waits for another.
class Scheduler final : public RequestSource {
public:
    using OnResult = std::function<void(const Job&)>;

    /// `on_result` is told of every job that ends, after its record; `on_resumed`, of a suspension that runs out.
    Scheduler(Endpoint endpoint, PortState& state, OnResult on_result, std::function<void(Unit)> on_resumed)
        : endpoint_(std::move(endpoint)), state_(state), on_result_(std::move(on_result)),
          on_resumed_(std::move(on_resumed)) {}

    /// Adds a job to the list, and returns its index.
    std::size_t add(JobSpec spec, Instant now);
    Job& job(std::size_t index) { return list_[index].job; }

    /// Something that kept a listed job from running may have changed: its data, its unit, its active bit.
    void reconsider(std::size_t index, Instant now);

    /// The unit has been enabled: it is no longer suspended, and its jobs run again.
    void revive(Unit unit, Instant now);
    /// The unit has been disabled, so the values of its reads no longer stand.
    void withdraw(Unit unit);
    /// Makes the reads due, or those of one unit, unless the profile keeps every interval.
    void hasten_reads(Instant now, std::optional<Unit> unit = {});
    void set_active(std::size_t index, bool active, Instant now);
    bool is_active(std::size_t index) const { return list_[index].active; }

    void enqueue(std::size_t index) { queue_.push_back({&job(index), nullptr}); }
    void enqueue(std::unique_ptr<Job> event) { queue_.push_back({event.get(), std::move(event)}); }
    std::size_t queued() const { return queue_.size(); }

    /// Clients take turns, in the order in which they asked. After each round of them, the list has one turn.
    /// False if too many are waiting.
    bool submit(ClientRequest request);
    /// Puts every job of the list back in the schedule, after the port was halted.
    void reconsider_all(Instant now);

    /// Once the link has closed for good: empties the queue, and shows each job that was in it or taken from it, in
    /// order, with whether it has been on the wire.
    void drain_queue(const std::function<void(Job&, bool was_sent)>& take);

    /// Fails the writes in the queue, or those that `is_meant` picks.
    void drop_queued_writes(const Outcome& why, const std::function<bool(const JobSpec&)>& is_meant = {});

    /// Reports the writes that never had anything to send.
    void give_up_waiting();

    /// Nothing is running, queued or scheduled.
    bool done() const { return running_count_ == 0 && queue_.empty() && midway_.empty() && schedule_.empty(); }

    UnitState state_of(Unit unit) const;
    LinkHealth& health() { return health_; }
    const Endpoint& endpoint() const { return endpoint_; }

    std::optional<Request> next_request(Instant now) override;
    bool is_wanted(const Request& request) const override;
    void sent(const Request& request) override;
    void finished(const Completion& completion, Instant now) override;
    Instant wake() const override;

private:
    struct Entry {
        Entry(JobSpec spec, PortState& state, Instant first_due) : job(std::move(spec), state), due(first_due) {}

        Job job;
        Instant due{};
        Instant taken{};
        std::size_t runs = 0;
        bool active = true;
        /// In the schedule, or running from it.
        bool pending = false;
        bool lacks_source = false;
        bool has_succeeded = false;
        /// It has had its turn at asking a unit that is taken for dead.
        bool has_probed = false;
        /// Its last request was answered; and it was made to run early because another read of its unit was not.
        bool was_answered = false;
        bool is_rechecked = false;
        /// How many times running the device has refused a write of these values.
        int refusals = 0;
        WordBuffer refused;
        /// The refusal that the user was last told of.
        Status said = Status::ok;
    };

    struct Queued {
        Job* job;
        std::unique_ptr<Job> owned;
    };

    struct Running {
        Queued what{};
        /// Its index in the list, unless it came from the queue.
        std::optional<std::size_t> entry;
        WordBuffer sent;
        bool was_sent = false;
        /// Set in place of `what`.
        std::optional<ClientRequest> client;

        bool is_free() const { return what.job == nullptr && !client; }
    };

    struct Suspension {
        int polls_left = 0;
        Outcome cause;
    };

    std::optional<Queued> take_queued();
    std::optional<std::size_t> take_listed(Instant now);
    bool is_stopped(Entry& entry) const;
    bool should_run(Entry& entry);
    bool skip_if_suspended(std::size_t index, Instant now);
    bool skip_if_dead(std::size_t index, Instant last_turn, Instant now);
    Running& claim_running();
    std::optional<Request> start_client();
    void finish_client(Running& running, const Completion& completion, Instant now);
    void recheck_slower_reads(const JobSpec& witness, bool answered, Instant now);
    void follow_write(const Completion& completion, Instant now);
    void hasten(std::size_t index, Instant now);
    void say(const std::string& message) const;
    void note_refusal(Entry& entry, const Outcome& outcome, Words sent);
    void note_health(Unit unit, const Outcome& outcome);
    Request start(Queued what, std::optional<std::size_t> entry);
    void after_run(std::size_t index, bool ok, Instant now);
    void schedule(std::size_t index, Instant due);
    void fail(Job& job, const Outcome& outcome);
    void drop(Job& job, const Outcome& why);
    void fail_all_due(const Outcome& outcome, Instant now);
    void note_unit(Unit unit, const Outcome& outcome);

    Endpoint endpoint_;
    PortState& state_;
    OnResult on_result_;
    std::function<void(Unit)> on_resumed_;
    std::deque<Entry> list_;
    Schedule schedule_;
    // These are lists because an empty deque takes half a kilobyte, and a site may have thousands of links.
    std::list<Queued> queue_;
    /// Listed jobs that have further parts to send.
    std::list<std::size_t> midway_;
    std::list<ClientRequest> clients_;
    /// How many of them belong to this round, and whether a round has just ended.
    std::size_t client_turns_ = 0;
    bool list_has_turn_ = false;
    LinkHealth health_;
    /// Indexed by request id, and reused.
    std::vector<Running> running_;
    std::size_t running_count_ = 0;
    UnitSet units_;
    SilentUnits silent_;
    std::map<Unit, Suspension> suspended_;
};

} // namespace mcm
