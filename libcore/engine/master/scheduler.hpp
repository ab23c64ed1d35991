#pragma once

#include "engine/master/command_list.hpp"
#include "engine/master/write_queue.hpp"

namespace mcm {

/// The modules' codes for a unit on a master port.
enum class UnitState : std::uint8_t { unused, polled, suspended, disabled };

/// Decides what runs next on one link: the queue first, but with turns for the list that are sure. A write from the
/// queue waits until nothing else is under way with its unit. One link never waits for another.
class Scheduler final : public RequestSource {
public:
    explicit Scheduler(LinkState link) : link_(std::move(link)) {}
    Scheduler(const Scheduler&) = delete;
    Scheduler& operator=(const Scheduler&) = delete;

    CommandList& list() { return list_; }
    const CommandList& list() const { return list_; }
    WriteQueue& queue() { return queue_; }
    const WriteQueue& queue() const { return queue_; }
    UnitHealth& health() { return link_.health; }
    const Endpoint& endpoint() const { return link_.endpoint; }
    UnitState state_of(Unit unit) const;

    /// Nothing is running, queued or scheduled.
    bool done() const { return std::ranges::all_of(running_, &Running::is_free) && queue_.empty() && list_.done(); }
    /// Empties the queue. No request that is under way may be finished afterwards.
    std::list<WriteQueue::Item> drain_queue();

    std::optional<Request> next_request(Instant now) override;
    bool is_wanted(const Request& request) const override;
    void sent(const Request& request) override;
    void finished(const Completion& completion, Instant now) override;
    Instant wake() const override;

private:
    struct Running {
        Job* job = nullptr;
        /// Null for a job of the list, which has an index instead.
        WriteQueue::Item* item = nullptr;
        std::size_t index = 0;
        WordBuffer sent{};
        Instant started{};
        /// It is a write command that repeats what the device has acknowledged.
        bool repeats = false;
        bool was_sent = false;

        bool is_free() const { return job == nullptr; }
    };

    bool is_under_way(Unit unit) const;
    bool must_wait(const WriteQueue::Item& item) const;
    bool must_wait(const Job& listed, const WriteQueue::Item* waiting) const;
    std::optional<Request> start_listed(Instant now, const WriteQueue::Item* waiting);
    Request start(Running running);
    void share_time(const Running& running, Instant now);
    void note_health(const Running& running, const Completion& completion);
    void follow_write(const Running& running, const Completion& completion, Instant now);

    LinkState link_;
    CommandList list_{link_};
    WriteQueue queue_{link_};
    /// Indexed by request id, and reused.
    std::vector<Running> running_;
    /// How long the queue has had the link, less what the list has had in return.
    Duration owed_to_list_{};
    bool list_has_turn_ = false;
    /// How many clients' requests are left in this round.
    std::size_t client_turns_ = 0;
};

} // namespace mcm
