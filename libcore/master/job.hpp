#pragma once

#include "master/request.hpp"
#include "plan/plan.hpp"
#include "records/record.hpp"

#include <functional>

namespace mcm {

struct PollOptions {
    /// Each command runs at most this many times.
    std::optional<std::size_t> scans{};
    bool changes_only = false;
    /// Takes a message for the user.
    std::function<void(const std::string&)> notify{};
    /// How many links the ports before this one have.
    std::size_t earlier_links = 0;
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
    bool paused = false;
    bool any_failed = false;
    /// Scratch space, to save an allocation on each reply.
    WordBuffer wire{};
    WordBuffer values{};
};

/// One request and its data: a command, a read planned for tags, an event, or the write of a tag. It knows where
/// its values come from and go to, and reports its results. When it runs is its scheduler's business.
class Job {
public:
    struct Spec {
        Operation operation;
        Enable enable = Enable::event;
        Duration interval{};
        std::optional<std::size_t> command{};
        /// Without one, a write keeps its own values and a read is only reported.
        std::optional<Region> region{};
        Swap swap = Swap::none;
        Value on_error{};
        std::vector<TagSlot> tags{};
        /// Writes this one bit of a register, by function 22.
        std::optional<unsigned> bit{};
        std::string link{};
        /// Its place among the port's repeating requests.
        std::optional<std::size_t> line{};
        /// Told how it ended, with what it read.
        std::function<void(Status, Words)> on_done{};
    };

    Job(Spec spec, PortState& state);

    const Spec& spec() const { return spec_; }
    bool writes() const { return is_write(spec_.operation.function); }

    /// Puts values where a write takes them from, starting at the `offset`th.
    void feed(std::size_t offset, Words values);

    /// One of the values that a write would send, if it has been given.
    std::optional<std::uint16_t> source_value(std::size_t offset) const;

    /// False for a write that would send words nobody has given.
    bool has_source() const;

    /// Whether the device may hold something other than what a write would send.
    bool is_changed() const;
    void forget_sent() { confirmed_.reset(); }

    /// Takes the values of the write that this one replaces, where neither has them in the database.
    void inherit(const Job& old);

    /// If this job reads back what `write` sends, into the same words, it will spare those that are still to be
    /// sent.
    void yield_to(const Job& write);

    /// The request. For a write, `sent` gets the values as the database has them.
    Request make_request(WordBuffer& sent) const;

    /// Stores and reports the completion of a request made with `sent`.
    void finish(const Completion& completion, Words sent);

    /// Reports a failure without a request.
    void fail(const Outcome& outcome);

    std::optional<Status> last_status() const { return last_status_; }

    /// "command 3 (unit 1, hr:10)".
    std::string describe() const;

private:
    const Database& source() const { return own_ ? *own_ : state_.database; }
    Region source_region() const { return spec_.region.value_or(word_region(0, spec_.operation.values())); }
    Outcome store(Bytes request, Bytes reply);
    void land(const Region& region, Words values);
    bool has_yet_to_send(const Region& one, std::uint16_t value) const;
    Words apply_override();
    void report(const Outcome& outcome, const Completion* completion);
    void report_tags(const Outcome& outcome);

    Spec spec_;
    PortState& state_;
    std::unique_ptr<Database> own_;
    /// What the device last acknowledged.
    std::optional<WordBuffer> confirmed_;
    /// The writes that this job yields to, and what it last put in each word itself.
    std::vector<const Job*> writers_;
    std::vector<std::optional<std::uint16_t>> landed_;
    std::optional<Status> last_status_;
    WordBuffer last_values_;
    std::vector<std::pair<Status, Value>> last_tags_;
};

} // namespace mcm
