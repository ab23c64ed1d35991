#pragma once

#include "config/model/model.hpp"
#include "engine/master/request.hpp"

#include <map>

namespace mcm {

/// Stands between a link and its source for the quirk write-by-16. It sends function 6 as 16, and function 22 as a
/// read and then a 16. The source gets the reply to the request that it made.
class WriteBy16 final : public RequestSource {
public:
    WriteBy16(RequestSource& source, const Port& port, const Endpoint& endpoint)
        : source_(source), port_(port), endpoint_(endpoint) {}

    std::optional<Request> next_request(Instant now) override;
    bool is_wanted(const Request& request) const override { return source_.is_wanted(request); }
    void sent(const Request& request) override;
    void finished(const Completion& completion, Instant now) override;
    Instant wake() const override { return changed_ ? Instant{} : changing_ ? never : source_.wake(); }

private:
    RequestSource& source_;
    const Port& port_;
    const Endpoint& endpoint_;
    /// The requests as the source made them, by id.
    std::map<std::size_t, Request> originals_;
    /// The id of a function 22 under way. Nothing else starts meanwhile, since it could change the same register.
    std::optional<std::size_t> changing_;
    /// Its write, once the register has been read.
    std::optional<Request> changed_;
};

} // namespace mcm
