#pragma once

#include "app/host/blocking_client.hpp"
#include "engine/survey/restore.hpp"

namespace mcm {

/// Makes requests for tags on any links. Only one is open at a time, since two ports may name the same serial line.
class TagClient {
public:
    TagClient(Runtime& runtime, bool trace) : runtime_(runtime), trace_(trace) {}

    Answer ask(const Port& port, const Tag& tag, const Request& request) {
        if (!client_ || &port != port_ || port.link_for(tag) != link_) {
            port_ = &port;
            link_ = port.link_for(tag);
            Port on_link = port;
            on_link.tags.clear();
            on_link.link = link_;
            on_link.master.listen &= link_ == port.link;
            client_.emplace(runtime_, std::move(on_link), trace_);
        }
        try {
            Answer answer = client_->ask(request);
            has_asked_ = true;
            return answer;
        } catch (const StartError& unusable_port) {
            // Once something may have been written, the job has to go on to its report.
            if (!has_asked_)
                throw;
            return {request, {Status::cannot_connect, unusable_port.what()}};
        }
    }
    AskAt as_function() { return std::bind_front(&TagClient::ask, this); }
    /// To be called before the runtime finishes.
    void close() { client_.reset(); }

private:
    Runtime& runtime_;
    bool trace_;
    bool has_asked_ = false;
    const Port* port_ = nullptr;
    std::optional<Endpoint> link_;
    std::optional<BlockingClient> client_;
};

} // namespace mcm
