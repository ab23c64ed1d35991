#pragma once

#include "engine/master/request.hpp"

namespace mcm {

/// Stands between a link and its source, so that the link can outlive the source and serve its successor.
class Relay final : public RequestSource {
public:
    explicit Relay(RequestSource& source) : source_(&source) {}

    /// The requests that are under way end unheard, and the new source is asked only once they have.
    void switch_to(RequestSource& source) {
        source_ = &source;
        orphans_ = under_way_;
    }

    std::optional<Request> next_request(Instant now) override {
        auto request = orphans_ == 0 ? source_->next_request(now) : std::nullopt;
        under_way_ += request ? 1U : 0U;
        return request;
    }
    bool is_wanted(const Request& request) const override { return orphans_ == 0 && source_->is_wanted(request); }
    void sent(const Request& request) override {
        if (orphans_ == 0)
            source_->sent(request);
    }
    void finished(const Completion& completion, Instant now) override {
        --under_way_;
        if (orphans_ > 0)
            --orphans_;
        else
            source_->finished(completion, now);
    }
    Instant wake() const override { return orphans_ == 0 ? source_->wake() : never; }

private:
    RequestSource* source_;
    std::size_t under_way_ = 0;
    std::size_t orphans_ = 0;
};

} // namespace mcm
