#pragma once

#include "engine/master/job_reporter.hpp"

namespace mcm {

/// One thing to be done on a link, in one request or several. It makes the requests and hands the result on. Its
/// Scheduler decides when it runs.
class Job {
public:
    Job(JobSpec spec, PortState& state) : spec_(std::move(spec)), state_(state) {}
    virtual ~Job() = default;
    Job(const Job&) = delete;
    Job& operator=(const Job&) = delete;

    const JobSpec& spec() const { return spec_; }
    Unit unit() const { return spec_.operation.unit; }
    virtual bool writes() const = 0;
    /// The bits that it writes, if they are known.
    virtual std::optional<Footprint> footprint() const { return std::nullopt; }
    /// Why it cannot be sent as things stand, if it cannot.
    virtual std::optional<Outcome> obstacle() const { return std::nullopt; }

    /// For a write command, `sent` gets the values as the database has them.
    virtual Request make_request(WordBuffer& sent) const = 0;
    /// Stores and reports the result of a request made with `sent`.
    virtual void finish(const Completion& completion, Words sent) = 0;
    /// Reports a failure. `completion` is null if nothing was sent.
    virtual void fail(const Outcome& outcome, const Completion* completion) = 0;
    /// Reports it as cancelled, without calling on_done, whose owner has restarted.
    void cancel(std::string why);

    /// It has further requests to make before it ends.
    virtual bool is_midway() const { return false; }
    /// It is between a scale factor and its value, so no write to its unit may come in between.
    virtual bool holds_unit() const { return false; }
    std::optional<Status> last_status() const { return last_status_; }
    /// The scan that it was last run in.
    Scan scan() const { return scan_; }
    void join(Scan scan) { scan_ = scan; }

    /// "command 3 (unit 1, hr:10)".
    std::string describe() const;

protected:
    PortState& state() const { return state_; }
    virtual std::string_view noun() const { return "the write"; }
    /// The job has run to its end.
    void end(Status status);

private:
    JobSpec spec_;
    PortState& state_;
    std::optional<Status> last_status_;
    Scan scan_;
};

/// A request that a gateway passes on as it came.
class ForwardedJob final : public Job {
public:
    using OnDone = std::function<void(const Completion&)>;

    ForwardedJob(const Request& request, OnDone on_done, PortState& state)
        : Job({{request.unit, function_of(request.pdu.bytes())}}, state), request_(request),
          on_done_(std::move(on_done)) {}

    bool writes() const override { return !is_known_read(request_.pdu.bytes()); }
    std::optional<Footprint> footprint() const override { return footprint_of(request_.pdu.bytes()); }
    Request make_request(WordBuffer& /*sent*/) const override { return request_; }
    void finish(const Completion& completion, Words /*sent*/) override { on_done_(completion); }
    void fail(const Outcome& outcome, const Completion* /*completion*/) override { on_done_({request_, outcome}); }

private:
    Request request_;
    OnDone on_done_;
};

} // namespace mcm
