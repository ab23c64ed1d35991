#include "modules/mnetc/module.hpp"

#include "base/text.hpp"
#include "config/module_formats/cfg.hpp"
#include "config/module_formats/dialect.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

namespace mcm::bp {
namespace {

class Mnetc final : public PagedMvi {
public:
    Mnetc(Rack& rack, bool asks)
        : PagedMvi(rack, asks, mnetc_layout()), status_layout_(status_layout(rack.file().profile(), 0)) {}

private:
    static constexpr std::size_t clients = 30;
    static constexpr std::size_t mbap_server = clients;
    static constexpr std::size_t mnet_server = clients + 1;
    static constexpr std::size_t kept_results = 15;

    static bool is_ip(Words ip) { return std::ranges::max(ip) <= 255; }

    /// A client's setting as its .CFG file would have it. Some have no key, and stand under [extra].
    static std::optional<std::int64_t> setting_of(const Sheet& sheet, std::size_t client, std::string_view label) {
        const SheetEntry* entry = counterpart(sheet, fmt::format("MNET Client {}", client), label);
        return entry != nullptr ? std::optional(entry->code) : std::nullopt;
    }

    /// A client's configuration error word. The settings of its other bits keep a file from starting.
    static std::uint16_t errors_in(const Sheet& sheet, std::size_t client) {
        constexpr unsigned bad_arp_timeout = 0x0100;
        constexpr unsigned bad_error_delay = 0x0200;
        const std::int64_t seconds = setting_of(sheet, client, "ARP Timeout").value_or(1);
        const std::int64_t tenths = setting_of(sheet, client, "Command Error Delay").value_or(0);
        return static_cast<std::uint16_t>((seconds < 1 || seconds > 60 ? bad_arp_timeout : 0) |
                                          (tenths > 300 ? bad_error_delay : 0));
    }

    /// The file's my_ip, or else the address that a server listens at.
    static WordBuffer address_in(const Config& file) {
        std::vector<std::string_view> texts;
        for (const ExtraSection& section : file.extra)
            for (const auto& [label, value] : section.settings)
                if (squash(label) == "myip")
                    texts.emplace_back(value);
        for (const Port& port : file.ports)
            if (!port.is_master() && port.link && port.link->host != "0.0.0.0")
                texts.emplace_back(port.link->host);
        for (const std::string_view text : texts) {
            WordBuffer ip;
            for (const std::string_view octet : split(text, '.'))
                ip.push_back(static_cast<std::uint16_t>(
                    std::clamp<std::int64_t>(parse_integer(octet).value_or(-1), -1, 256)));
            if (ip.size() == 4 && is_ip(ip))
                return ip;
        }
        return {127, 0, 0, 1};
    }

    Leds leds_for(const Health& health) override {
        std::string_view display = health.processor == Health::Processor::failed ? "ERR" : "OK";
        if (health.processor == Health::Processor::awaited)
            display = "waiting";
        return {{"APP", health.is_up && !health.has_port_error ? "green" : "red"},
                {"OK", health.is_up ? "green" : "red"},
                {"DISPLAY", display}};
    }

    void restart(Boot kind) override {
        PagedMvi::restart(kind);
        results_ = {};
        priority_ = 0;
    }

    void start_with(Config config) override {
        const Duration longest_rest = config.profile().command_error_delay;
        for (Port& port : config.ports) {
            if (port.master.command_error_delay > longest_rest)
                port.master.command_error_delay = longest_rest;
            port.master.longest_idle = 60s;
        }
        PagedMvi::start_with(std::move(config));
        station().status().ports.resize(mnet_server + 1);
        const Sheet sheet = sheet_of(rack().file());
        for (std::size_t client = 0; client < clients; ++client) {
            mbap_only_[client] = setting_of(sheet, client, "MBAP Port Override").value_or(0) != 0;
            station().status().ports[client].configuration_errors = errors_in(sheet, client);
        }
        set_command_bits(WordBuffer(clients));
    }

    void set_command_bits(Words bits) {
        for (std::size_t client = 0; client < clients; ++client) {
            station().status().ports[client].command_bits = bits[client];
            gate_commands(client, bits.subspan(client, 1));
            const Poller* poller = poller_in(client);
            if (poller != nullptr && !poller->port().master.bits_start_commands && !told_of_bits_[client] &&
                (bits[client] & disabled_commands(poller->port())) != 0) {
                told_of_bits_.set(client);
                rack().notify(fmt::format("port {}: a real MVI56E-MNETC would run the disabled commands whose bits "
                                          "are set; bits_start_commands = true does so here",
                                          poller->port().name));
            }
        }
    }

    void take_extras(const Block& data) override {
        set_command_bits(data.all("command_bits"));
        const int wanted = reading().has(data.at("priority_read")) ? data.at("priority_read") : 0;
        if (std::exchange(priority_, wanted) != wanted)
            priority_turn_ = false;
    }

    /// A priority read alternates between the block chosen and the one after it.
    int choose_read_block(int due) override {
        if (priority_ == 0 || reading().blocks() < 2)
            return due;
        return std::exchange(priority_turn_, !priority_turn_) ? priority_ % static_cast<int>(reading().blocks()) + 1
                                                              : priority_;
    }

    void add_extras(Block& data) override { data.put("scan_count", station().status().values(status_layout_)); }

    bool take(const Block& request, Block& reply) override {
        if (request.is("event") || request.is("sequenced_event"))
            return take_event(request, reply);
        if (request.is("command_control"))
            return queue_commands(request.at("client"), request, reply);
        if (request.is("set_ip") || request.is("get_ip"))
            return take_ip(request, reply);

        if (request.is("client_status"))
            report_client(request, reply);
        else if (request.is("server_status"))
            reply.set("id", request.id())
                .put("mnet", server_counters(mnet_server))
                .put("mbap", server_counters(mbap_server));
        else if (request.is("sequence_results"))
            reply.set("count", results_[request.number()].size() / 2)
                .put("results", std::exchange(results_[request.number()], {}));
        else if (request.is("queue_status"))
            report_queues(reply);
        else
            station().reset_counters();
        return true;
    }

    bool take_ip(const Block& request, Block& reply) {
        const bool valid = request.is("get_ip") || is_ip(request.all("ip"));
        if (valid && request.is("set_ip"))
            ip_.assign(request.all("ip").begin(), request.all("ip").end());
        reply.put("ip", ip_.empty() ? address_in(config()) : ip_);
        return valid;
    }

    /// A server that the event's own client names is framed as the file says. For any other, the client's MBAP Port
    /// Override or else the service port decides.
    Endpoint server_of(const Block& request, const Port& client) const {
        Endpoint link = service_link(fmt::format("{}", fmt::join(request.all("ip"), ".")),
                                     request.at("service_port"), mbap_only_[request.number()]);
        const auto consider = [&link](const std::optional<Endpoint>& known) {
            if (known && known->is_network() && known->host == link.host && known->port == link.port)
                link = *known;
        };
        consider(client.link);
        for (const Command& command : client.commands)
            consider(command.link);
        return link;
    }

    bool take_event(Block request, Block& reply) {
        const Port* client = settings_in(request.number());
        if (client == nullptr || !is_ip(request.all("ip")) || request.at("service_port") == 0 ||
            request.at("unit") > 255)
            return false;
        if (client->commands.empty())
            rack().notify(fmt::format("port {} has no commands, so a real MVI56E-MNETC would not send its events; "
                                      "give it one, even a disabled one",
                                      client->name));
        if (request.at("swap") != 0 && request.at("swap") <= static_cast<unsigned>(Swap::bytes) &&
            is_write(static_cast<Function>(request.at("function")))) {
            rack().notify("an event's swap code is for reads only, so its write goes out unswapped; swap the data "
                          "in the processor");
            request.set("swap", 0);
        }
        EventItem event = event_for(request.at("unit"));
        event.link = server_of(request, *client);
        if (request.is("event"))
            return queue_event(request.number(), request, event, reply);
        return queue_event(
            request.number(), request, event, reply,
            [&results = results_[request.number()], sequence = request.at("sequence")](Status status) {
                if (results.size() == kept_results * 2)
                    results.erase(results.begin(), results.begin() + 2);
                results.insert(results.end(), {sequence, static_cast<std::uint16_t>(status != Status::ok)});
            });
    }

    void report_client(const Block& request, Block& reply) {
        reply.set("id", request.id());
        Poller* poller = poller_in(request.number());
        if (poller == nullptr)
            return;
        const PortCounters& counters = poller->counters();
        WordBuffer errors;
        std::ranges::transform(poller->errors(), std::back_inserter(errors),
                               [](Status status) { return static_cast<std::uint16_t>(status); });
        reply.set("command_requests", counters.command_requests)
            .set("command_responses", counters.command_responses)
            .set("command_errors", counters.command_errors)
            .set("configuration_errors", station().status().ports[request.number()].configuration_errors)
            .set("current_error", code(counters.current_error))
            .set("last_error", code(counters.previous_error))
            .put("error_list", errors);
    }

    WordBuffer server_counters(std::size_t slot) {
        using enum StatusField::Kind;
        return station().status().values(std::to_array<StatusField>(
            {{requests, slot}, {responses, slot}, {errors_sent, slot}, {errors_received, slot}}));
    }

    void report_queues(Block& reply) {
        WordBuffer words;
        for (std::size_t client = 0; client < clients; ++client) {
            const Poller* poller = poller_in(client);
            words.push_back(make_word(poller != nullptr ? static_cast<unsigned>(poller->queued()) : 0,
                                      static_cast<unsigned>(results_[client].size() / 2)));
        }
        reply.put("clients", words);
    }

    std::vector<StatusField> status_layout_;
    /// For each client, pairs of a sequence number and 0 for success or 1 for failure.
    std::array<WordBuffer, clients> results_;
    std::bitset<clients> mbap_only_;
    std::bitset<clients> told_of_bits_;
    int priority_ = 0;
    bool priority_turn_ = false;
    /// Empty until the processor sets one.
    WordBuffer ip_;
};

} // namespace

std::unique_ptr<Mvi> make_mnetc(Rack& rack, bool asks) {
    return std::make_unique<Mnetc>(rack, asks);
}

} // namespace mcm::bp
