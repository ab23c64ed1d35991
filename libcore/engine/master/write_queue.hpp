#pragma once

#include "engine/master/refusals.hpp"
#include "engine/master/write_job.hpp"

#include <list>

namespace mcm {

/// Who has put a job in a link's queue.
enum class Asker : std::uint8_t {
    event,  ///< An event or a trigger. It is tried once.
    feed,   ///< A fed tag. It is tried until it succeeds, or a later write takes its bits.
    order,  ///< By MQTT. It is tried once, and somebody waits for it.
    client, ///< A gateway's client. The same, but it is not the port's own: no counter or record shows it here.
};

/// The terms on which somebody waits for a job.
struct Patience {
    Instant arrived{};
    /// It is never sent after waiting longer than this. Zero sets no limit.
    Duration max_wait{};
    /// False once nobody waits any more. May be empty.
    std::function<bool()> is_wanted{};

    Instant deadline() const { return max_wait == Duration::zero() ? never : arrived + max_wait; }
};

/// Every write to one link that is not in the command list, in the order in which they came. Reads that are asked
/// for in the same ways wait here too, so that they keep their place among the writes.
class WriteQueue {
public:
    struct Item {
        /// A triggered command belongs to the list. Any other job is owned.
        Job* job;
        std::unique_ptr<Job> owned{};
        Asker asker = Asker::event;
        Patience patience{};

        /// Items are numbered as they come.
        std::size_t number = 0;
        /// It keeps its place while it runs.
        bool is_running = false;
        bool was_sent = false;

        // The rest is for fed tags.
        std::size_t attempts = 0;
        Instant retry_at{};
        /// Its last attempt was not answered, so later fed values for its unit wait behind it.
        bool went_unanswered = false;
        /// It has been reported as waiting behind such a one.
        bool is_held = false;
        /// Its retry waits for the items up to this number, which were waiting when it failed.
        std::size_t yields_to = 0;
        Refusals refusals{};
        /// Once so many writes have succeeded, it and the values that it has replaced have waited their turn.
        std::size_t turn = 0;

        bool has_failed() const { return attempts > 0 || is_held; }
        bool is_wanted() const { return !patience.is_wanted || patience.is_wanted(); }
    };

    explicit WriteQueue(LinkState& link) : link_(link) {}

    void push(Item item);
    /// How many from that asker have not been started.
    std::size_t count(Asker asker) const { return counts_.at(static_cast<std::size_t>(asker)); }
    bool empty() const { return items_.empty(); }
    /// The writes that have not ended, and whose askers would not learn that from a closed connection.
    std::size_t writes_left() const {
        return static_cast<std::size_t>(std::ranges::count_if(
            items_, [](const Item& item) { return item.asker != Asker::client && item.job->writes(); }));
    }

    /// What is to run next, or null. It ends on the way those that are too late or cannot be sent.
    Item* next(Instant now);
    /// The same, without regard to time, and without ending any.
    const Item* peek() const { return find(Instant{}).item; }
    /// When something that `peek` does not show needs `next` to be called.
    Instant wake() const;

    void start(Item& item);
    /// Its write is going on the wire.
    void pass_earlier_values(Item& item);
    /// Its request has ended, and its job has been told.
    void settle(Item& item, const Outcome& outcome, Instant now);
    /// It was started, and then was no longer wanted or was too late.
    void abort(Item& item);

    /// Removes what nobody waits for any more.
    void forget_unwanted() {
        remove_waiting([](const Item& item) { return !item.is_wanted(); });
    }
    /// Fails all that is due, since there is no link.
    void fail_due(const Outcome& outcome, Instant now);
    /// Fails the writes that have not been started, other than fed tags.
    void drop_writes(const Outcome& why);
    /// Once the link has closed for good: empties the queue.
    std::list<Item> drain();

private:
    struct Found {
        const Item* item = nullptr;
        Instant retry_at = never;
    };

    Found find(Instant now) const;
    std::size_t& count_of(const Item& item) { return counts_.at(static_cast<std::size_t>(item.asker)); }
    std::list<Item>::iterator place_of(const Item& item);
    std::list<Item> remove_waiting(const std::function<bool(const Item&)>& is_meant);
    void replace_waiting_value(Item& item);
    void hold_later_values(const Item& item, const Outcome& outcome);
    void expire(Instant now);
    void drop(Item& item, const Outcome& why) const;

    LinkState& link_;
    // A list, since an empty deque takes half a kilobyte and a site may have thousands of links.
    std::list<Item> items_;
    std::array<std::size_t, 4> counts_{};
    std::size_t last_number_ = 0;
    std::size_t writes_done_ = 0;
    /// No item's deadline is earlier.
    Instant first_deadline_ = never;
};

} // namespace mcm
