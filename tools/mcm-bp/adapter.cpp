#include "app/chassis/adapter_program.hpp"
#include "mcm-bp/commands.hpp"

#include <random>

namespace mcm {
namespace {

struct ListenAddress {
    IpAddress address = parse_ip("127.0.0.1").value_or(IpAddress{});
    std::uint16_t port = enip::session_port;
};

Result<ListenAddress> parse_listen(const std::string& text) {
    const std::size_t colon = text.find(':');
    const std::string host = text.substr(0, colon);
    ListenAddress listen;
    const auto address = host.empty() || host == "localhost" ? listen.address : parse_ip(host);
    const auto port = colon == std::string::npos ? listen.port : parse_integer(text.substr(colon + 1)).value_or(0);
    if (!address || !is_ipv4(*address) || port < 1 || port > 65535)
        return fail("{} is no IPv4 address of this machine; give one as in 0.0.0.0 or 127.0.0.1:44818",
                    quote(text));
    return ListenAddress{*address, static_cast<std::uint16_t>(port)};
}

class AdapterCommand final : public cli::Command {
public:
    AdapterCommand()
        : Command("adapter", "Run a module as an EtherNet/IP adapter, for a Logix processor",
                  {"mcm-bp adapter logix.toml --flat --for 2s",
                   "mcm-bp adapter module.toml --configured --allow 127.0.0.1 --for 2s"}) {
        const auto port = cli::number_in<std::uint16_t>(1, 65535);
        enip::Adapter::Options& adapter = options_.link.adapter;
        add_chassis_options(*this, options_.chassis);
        flag("--flat", options_.flat, "No paging: the read and write areas are the assemblies");
        flag("--configured", options_.chassis.configured,
             "Take everything from FILE, and ask the processor for nothing");
        option("--listen", "HOST:PORT", listen_, parse_listen, "Where scanners connect (127.0.0.1:44818)");
        option("--allow", "CIDR", options_.link.allow, parse_network,
               "Take scanners only from this network; repeatable");
        option("--io-port", "PORT", adapter.io_port, port, "The UDP port that takes the output (2222)");
        option("--scanner-port", "PORT", adapter.scanner_port, port,
               "The scanner's UDP port, unless it names one (2222)");
        option("--vendor-id", "N", adapter.identity.vendor, cli::number_in<std::uint16_t>(0, 65535),
               "Your ODVA vendor id (0, which is nobody's)");
        option("--serial-number", "N", adapter.identity.serial, cli::number_in<std::uint32_t>(0, 0xFFFFFFFF),
               "The identity's serial number (1)");
        flag("--records", options_.chassis.records, "Print the ports' transactions and tags");
        cli::add_for(*this, options_.chassis.host.limit);
        cli::add_format(*this, options_.format);
    }

    int run() override {
        AdapterLink::Options& link = options_.link;
        link.address = listen_.address;
        link.adapter.session_port = listen_.port;
        link.adapter.first_id = std::random_device()();
        return AdapterProgram(options_).run();
    }

private:
    AdapterProgram::Options options_;
    ListenAddress listen_;
};

} // namespace

std::unique_ptr<cli::Command> adapter_command() {
    return std::make_unique<AdapterCommand>();
}

} // namespace mcm
