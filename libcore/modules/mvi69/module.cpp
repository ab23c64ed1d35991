#include "modules/mvi69/module.hpp"

#include "base/encoding.hpp"
#include "config/module_formats/cfg.hpp"
#include "modules/backplane/received_config.hpp"
#include "modules/mvi69/file_fetch.hpp"
#include "modules/mvi69/module_clock.hpp"

namespace mcm::bp {
namespace {

class Mvi69 final : public PagedMvi {
public:
    Mvi69(Rack& rack, bool asks) : PagedMvi(rack, asks, mvi69_layout()) {}

private:
    static constexpr std::size_t port_count = 2;
    static constexpr std::size_t units_in_block = 58;
    static constexpr std::size_t most_event_words = 50;

    enum EventError : std::int8_t {
        accepted = 0,
        not_enabled = -1,
        not_master = -2,
        not_active = -3,
        still_busy = -4,
        bad_command = -5,
        bad_count = -6
    };
    enum EventState : std::uint8_t { idle, waiting, complete };

    struct PortExtras {
        EventState event = idle;
        Status event_status = Status::ok;
        WordBuffer command_bits = WordBuffer(20);
        /// By block 9500.
        bool switched_off = false;
    };

    static std::string of_port(std::size_t slot, std::string_view name) {
        return fmt::format("port{}_{}", slot + 1, name);
    }

    Leds leds_for(const Health& health) override {
        std::string_view file = health.is_stopped ? "off" : "green";
        if (!is_configured())
            file = refused_file_ ? "red" : "amber";
        std::string_view backplane =
            health.is_up && health.processor == Health::Processor::exchanging ? "green" : "amber";
        if (health.processor == Health::Processor::failed)
            backplane = "red";
        return {{"P1", health.port_light(0)},
                {"P2", health.port_light(1)},
                {"CFG", file},
                {"BP", backplane},
                {"OK", "green"}};
    }

    void restart(Boot kind) override {
        PagedMvi::restart(kind);
        fetch_ = {};
        refused_file_ = false;
        for (PortExtras& port : ports_)
            port = {.switched_off = kind == Boot::reload && port.switched_off};
    }

    void start_with(Config config) override {
        PagedMvi::start_with(std::move(config));
        for (std::size_t slot = 0; slot < port_count; ++slot) {
            set_port_active(slot, port_in(slot) != nullptr && !ports_[slot].switched_off);
            const Poller* poller = poller_in(slot);
            WordBuffer& bits = ports_[slot].command_bits;
            for (std::size_t index = 0;
                 poller != nullptr && index < std::min(poller->errors().size(), bits.size() * 16); ++index)
                if (poller->port().commands[index].enable != Enable::off && poller->is_active(index))
                    bits[index / 16] |= static_cast<std::uint16_t>(1U << index % 16);
        }
    }

    Admission admit(std::size_t port, const Write& write) override {
        const bool coils = function_of(write.exchange.frame.pdu) == Function::write_coils &&
                           config().ports[port].slave.pass_through != PassThrough::off;
        // The manual allows block 9959 only with the two larger sizes.
        return coils && geometry().data < 120 && config().profile().habits.has_fixed_block_sizes
                   ? Admission::unsupported
                   : PagedMvi::admit(port, write);
    }

    std::optional<Block> own_block() override {
        if (is_configured())
            return std::nullopt;
        Block request = make_block(fetch_.next_id());
        fetch_.fill(request, geometry().data);
        return request;
    }

    bool take(const Block& request, Block& reply) override {
        const std::size_t slot = request.type().port;
        if (request.is("event"))
            return queue_event(slot, request, event_for(request.number()), reply);
        if (request.is("command_control"))
            return queue_commands(slot, request, reply);
        if (request.is("disable_slaves") || request.is("enable_slaves"))
            return enable_units(request, request.is("enable_slaves"), reply);
        if (request.is("file_info") || request.is("file_data"))
            return !is_configured() && take_file(request);
        if (request.is("set_time"))
            return clock_.set(request.all("time"), rack().wall_time());
        if (request.is("event_with_data")) {
            const EventError error = queue_data_event(slot, request);
            reply.set("error", static_cast<int>(error));
            return error != bad_command && error != bad_count;
        }

        if (request.is("slave_status"))
            report_units(request, reply);
        else if (request.is("status"))
            reply.put("scan_count", station().status().values(status_layout(config().profile(), port_count)));
        else if (request.is("get_time"))
            reply.put("time", clock_.get(rack().wall_time()));
        else if (request.is("reset_status"))
            reset_status(request);
        else
            for (std::size_t each = 0; each < port_count; ++each)
                take_for_port(each, request, reply);
        return true;
    }

    void take_for_port(std::size_t slot, const Block& request, Block& reply) {
        PortExtras& port = ports_[slot];
        if (request.is("event_status")) {
            reply.set(of_port(slot, "state"), static_cast<int>(port.event))
                .set(of_port(slot, "error"), code(port.event_status));
        } else if (request.is("get_active")) {
            reply.set(of_port(slot, "active"), is_port_active(slot))
                .put(of_port(slot, "commands"), port.command_bits);
        } else {
            const bool wanted = request.at(of_port(slot, "active")) != 0;
            if (wanted && port_in(slot) == nullptr)
                start_port(slot);
            port.switched_off = !wanted && port_in(slot) != nullptr;
            set_port_active(slot, wanted && port_in(slot) != nullptr);
            std::ranges::copy(request.all(of_port(slot, "commands")), port.command_bits.begin());
            gate_commands(slot, port.command_bits);
        }
    }

    /// On the MVI69E-MBS a disabled port is only inactive at start-up, so block 9500 can open it later.
    bool can_start_later(const Port& port) { return port.link && is_configured_by_processor(config().profile()); }

    void start_port(std::size_t slot) {
        const Port* port = settings_in(slot);
        if (port == nullptr || !can_start_later(*port))
            return;
        Config changed = config();
        changed.ports[static_cast<std::size_t>(port - config().ports.data())].enabled = true;
        configure(std::move(changed));
        for (std::size_t each = 0; each < port_count; ++each) {
            gate_commands(each, ports_[each].command_bits);
            if (ports_[each].event == waiting)
                ports_[each] = {complete, Status::connection_lost, ports_[each].command_bits,
                                ports_[each].switched_off};
        }
        open_ports();
    }

    void report_units(const Block& request, Block& reply) {
        const Poller* poller = poller_in(request.type().port);
        const std::size_t first = request.number() * units_in_block;
        WordBuffer states(std::min(units_in_block, slave_status_words - first));
        // This block has no code for a unit that is unused, so its codes are one less than the usual.
        for (std::size_t index = 0; poller != nullptr && index < states.size(); ++index)
            states[index] = static_cast<std::uint16_t>(
                std::max(static_cast<int>(poller->state_of(static_cast<Unit>(first + index))) - 1, 0));
        reply.set("first", first).set("count", states.size()).put("states", states);
    }

    void reset_status(const Block& request) {
        if (request.at("module") != 0) {
            station().blocks() = {};
            station().status().scans = 0;
        }
        for (std::size_t slot = 0; slot < port_count; ++slot)
            if (const Station::Engines* port = port_in(slot);
                port != nullptr && request.at(slot == 0 ? "port1" : "port2") != 0)
                *port->counters() = {};
    }

    EventError queue_data_event(std::size_t slot, const Block& request) {
        Poller* poller = poller_in(slot);
        const Port* port = settings_in(slot);
        if (port == nullptr || (!port->enabled && !can_start_later(*port)))
            return not_enabled;
        if (!port->is_master())
            return not_master;
        if (poller == nullptr || !is_port_active(slot))
            return not_active;
        if (ports_[slot].event == waiting || !poller->has_room())
            return still_busy;
        const Command command{.unit = request.at("unit"),
                              .function = request.at("function"),
                              .address = request.at("address"),
                              .count = request.at("count")};
        if (command.unit > 255 || !is_list_function(command.function, config().profile()) ||
            !is_write(static_cast<Function>(command.function)))
            return bad_command;
        if (poller->state_of(static_cast<Unit>(command.unit)) == UnitState::disabled)
            return not_active;
        EventItem event{.operation = operation_of(command, poller->port(), config().profile()), .has_count = true};
        const Words data = request.all("data");
        const std::size_t count = event.operation.values();
        if (count == 0 || count > (event.operation.on_bits() ? data.size() * 16 : most_event_words))
            return bad_count;
        for (std::size_t index = 0; index < count; ++index)
            event.values.push_back(event.operation.function == Function::write_coils
                                       ? static_cast<std::uint16_t>(bit_in(data, index))
                                       : data[index]);
        if (!poller->queue_event(event, [this, slot](Status status) {
                ports_[slot].event = complete;
                ports_[slot].event_status = status;
            }))
            return bad_count;
        ports_[slot].event = waiting;
        ++station().blocks().events;
        return accepted;
    }

    bool take_file(const Block& answer) {
        if (!fetch_.take(answer))
            return false;
        if (answer.is("file_info") &&
            std::ranges::count(config().profile().block_sizes, answer.at("input_size") - 2) > 0)
            set_block_size(answer.at("input_size") - 2U);
        const auto text = fetch_.finish();
        if (!text)
            return true;
        Result<Config> received = *text ? read_config(**text) : text->error();
        refused_file_ = !received;
        if (received)
            start_with(std::move(*received));
        else
            rack().notify(fmt::format("refused the processor's configuration file: {}", received.error().message));
        return static_cast<bool>(received);
    }

    Result<Config> read_config(const std::string& bytes) {
        const Config& file = rack().file();
        Findings findings;
        // The file itself has what its .CFG form leaves out, such as tags.
        if (Findings ignored; bytes == format_sheet(export_sheet(file, ignored)))
            return file;
        const auto decoded = decode_text(bytes);
        if (!decoded)
            return decoded.error();
        Config received = config_from_sheet(parse_sheet(decoded->text, findings), file.profile(), findings);
        if (!received.backplane.origin.has("block_size"))
            received.backplane.block_size = static_cast<int>(geometry().data);
        return fit_received(std::move(received), std::move(findings), rack());
    }

    FileFetch fetch_;
    bool refused_file_ = false;
    std::array<PortExtras, port_count> ports_;
    ModuleClock clock_;
};

} // namespace

std::unique_ptr<Mvi> make_mvi69(Rack& rack, bool asks) {
    return std::make_unique<Mvi69>(rack, asks);
}

} // namespace mcm::bp
