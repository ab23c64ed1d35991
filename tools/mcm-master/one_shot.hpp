#pragma once

#include "common/link_options.hpp"
#include "master/request.hpp"
#include "runtime/runtime.hpp"

namespace mcm {

/// A subcommand that makes a few requests to the endpoint on its command line.
class OneShot : public cli::Command {
protected:
    OneShot(std::string name, std::string summary, std::vector<std::string> examples);

    /// Adds --unit, and the options that all have. To be called after the subcommand's own.
    void add_link_options(bool with_unit = true);

    /// Adds --type, --order and --enron.
    void add_type_options();

    /// The type that those options give for values at `address`. Throws StartError if they do not suit it.
    Codec codec_for(Address address) const;

    /// Makes the requests in order, for as long as `on_completion` says to go on. False if it said to stop, or a
    /// signal came. Throws StartError if the serial port cannot be used.
    bool send_requests(Runtime& runtime, std::span<const Request> requests,
                       const std::function<bool(const Completion&)>& on_completion) const;

    /// Makes the requests until one fails, prints a record of each, and returns the exit status. `complete` adds
    /// what only the subcommand knows.
    int run_requests(std::span<const Request> requests,
                     const std::function<void(const Completion&, Transaction&)>& complete) const;

    Endpoint endpoint_;
    Unit unit_ = Unit::usual;
    LinkOptions link_;
    std::optional<ValueType> type_;
    Order order_ = Order::abcd;
    bool enron_ = false;
    bool accepts_silence_ = false;

private:
    bool listen_ = false;
    std::string greeting_;
    std::vector<Network> allow_;
};

} // namespace mcm
