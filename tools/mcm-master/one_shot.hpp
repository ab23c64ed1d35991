#pragma once

#include "app/host/blocking_client.hpp"
#include "app/runtime/runtime.hpp"
#include "common/link_options.hpp"
#include "engine/master/request.hpp"

namespace mcm {

/// A subcommand that makes a few requests to the endpoint on its command line.
class OneShot : public cli::Command {
protected:
    OneShot(std::string name, std::string summary, std::vector<std::string> examples, bool takes_file = false);

    /// Adds --unit. To be called before the subcommand's own options.
    void add_unit_option(const std::string& help = "The device's unit (1)");
    /// Adds the other options that all have. To be called after the subcommand's own.
    void add_link_options();

    /// Adds --type, --order and --enron. `with_all` adds the types all and bits, which are only for showing.
    void add_type_options(bool with_all = false);

    /// The type that those options give for values at `address`. Throws StartError if they do not suit it.
    Codec codec_for(Address address) const;

    /// Whether the first argument is a file, in which tags are found by name.
    bool names_file() const;
    /// Sets endpoint_ from the first argument. Throws StartError.
    void take_endpoint();
    /// The port for a link, with the options applied. Throws StartError if they do not suit it.
    Port port_for(const Endpoint& link) const;

    /// The file's master ports with the options applied, or with --port the one named. Throws StartError.
    Config load_masters() const;

    using Complete = std::function<void(const Answer&, Transaction&)>;

    /// Prints the record of an answer, and returns whether it is a success. `complete` adds what only the
    /// subcommand knows.
    bool report(Runtime& runtime, const Answer& answer, const Complete& complete) const;

    /// Makes one request, prints its record, and returns the exit status.
    int run_request(const Request& request, const Complete& complete) const;

    std::string source_;

    Endpoint endpoint_;
    std::optional<Unit> given_unit_;
    Unit unit_ = Unit::usual;
    LinkOptions link_;
    std::optional<ValueType> type_;
    bool all_types_ = false;
    bool shows_bits_ = false;
    std::optional<Order> order_;
    bool enron_ = false;
    bool accepts_silence_ = false;

private:
    bool takes_file_;
    mutable bool has_advised_ = false;
    std::string port_name_;
    bool listen_ = false;
    std::string greeting_;
    std::vector<Network> allow_;
};

} // namespace mcm
