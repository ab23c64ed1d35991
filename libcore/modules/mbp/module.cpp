#include "modules/mbp/module.hpp"

#include "modules/mbp/command_list.hpp"
#include "modules/mbp/network_status.hpp"
#include "modules/mbp/screens.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

namespace mcm::bp {
namespace {

/// The MVI56-MBP works from the tables in its database, wherever they came from and whoever changes them.
class Mbp final : public PagedMvi, private Recorder {
public:
    Mbp(Rack& rack, bool asks) : PagedMvi(rack, asks, mbp_layout()) {}

    void attend() override {
        if (!is_up())
            return;
        const BlockType* control = layout().find(memory()[mbp::control]);
        if (control != nullptr && (control->name == "warm_boot" || control->name == "cold_boot"))
            return boot(control->name == "warm_boot" ? Boot::warm : Boot::cold);
        if (control != nullptr && control->name == "write_configuration" && !writing_back_)
            start_write_back();
        else if (!writing_back_ && as_signed(memory()[mbp::control]) > 0)
            memory().set(mbp::control, 0);
        follow_tables();
    }

    std::vector<ExtraKey> own_keys() override {
        std::vector<ExtraKey> keys = mbp_screens([this] { return refreshed(); });
        const auto transfer = [this]() -> std::string {
            if (!is_up())
                return "there is no configuration yet\n";
            start_write_back();
            return "sending the configuration; the module restarts once the processor has it\n";
        };
        keys.push_back({'Y', "Transfer the configuration to the processor", transfer, true});
        return keys;
    }

    std::span<const std::string_view> analyzer_levels() override { return mbp_analyzer_levels(); }

    Words database() override { return refreshed().words(0, mbp::database_size); }

private:
    static constexpr std::size_t most_user_commands = 6;
    static constexpr std::size_t most_unanswered = 3;
    static constexpr std::size_t table_words = mbp::global_out - mbp::node;

    MbpMemory memory() { return MbpMemory(station().database()); }

    MbpMemory refreshed() {
        network_.refresh(memory(), node_, blocks(), rack().now());
        return memory();
    }

    Leds leds_for(const Health& health) override { return mbp_leds(refreshed(), health); }

    // Starting

    void restart(Boot kind) override {
        PagedMvi::restart(kind);
        // The event tables come last. Without them, a bit that is still set would fire its event again.
        const std::size_t end = kind == Boot::reload ? mbp::event_bits : mbp::database_size;
        memory().put(mbp::global_in_status, WordBuffer(end - mbp::global_in_status));
        node_ = nullptr;
        if (kind != Boot::reload)
            list_ = {};
        transferred_ = 0;
        writing_back_ = false;
        command_status_due_ = false;
        has_global_out_ = false;
    }

    void start_with(Config config) override {
        Findings findings;
        memory().put(mbp::node, Words(mbp::write_tables(config, findings)).subspan(mbp::node, table_words));
        start();
    }

    void start() {
        network_.start(rack().now());
        next_status_ = rack().now() + 1s;
        if (!has_valid_node())
            rack().notify(fmt::format("the node address is {}, not 1 to 64; the module stays off the network",
                                      memory()[mbp::node]));
        PagedMvi::start_with(live_config());
        // A file's areas were checked as it was read.
        if (const Backplane& areas = config().backplane;
            areas != rack().file().backplane && areas.read_area().overlaps(areas.write_area()))
            rack().notify("in the configuration received: the read area and the write area overlap [area-overlap]");
        memory().set(mbp::read_blocks, reading().blocks());
        memory().set(mbp::write_blocks, writing().blocks());
        join();
        follow_tables();
    }

    bool has_valid_node() { return memory()[mbp::node] >= 1 && memory()[mbp::node] <= plus::last_node; }

    /// The configuration in the database's tables, with the links and other host settings taken from the file.
    Config live_config() {
        Findings ignored;
        const Config tables = mbp::read_tables(station().database().words(), ignored);
        const Port& listed = tables.ports.front();
        Config config = rack().file();
        config.backplane = is_configured() ? station().config().backplane : tables.backplane;
        if (config.ports.empty())
            return config;

        Port& port = config.ports.front();
        const Port local = mbp::with_devices(port);
        port.master.timeout = listed.master.timeout;
        port.plus = {.node = listed.plus.node,
                     .paths = std::min(listed.plus.paths, static_cast<int>(plus::path_count))};
        if (!has_valid_node() && is_configured())
            port.plus.node = station().config().ports.front().plus.node;
        port.enabled &= !port.is_node() || (port.plus.node >= 1 && port.plus.node <= plus::last_node);
        port.devices.clear();
        for (const RemoteDevice& device : listed.devices) {
            const RemoteDevice own =
                port.devices.size() < local.devices.size() ? local.devices[port.devices.size()] : RemoteDevice{};
            port.devices.push_back({.route = device.route, .link = own.link, .unit = own.unit});
        }
        port.commands = listed.commands;
        for (std::size_t index = 0; index < port.commands.size(); ++index) {
            Command& command = port.commands[index];
            command.enable = Enable::continuous;
            if (command.fault == Status::bad_enable)
                command.fault = Status::ok;
            command.fault = MbpCommandList::fault_of(command, port);
        }
        return config;
    }

    void join() {
        const bool on_segment = port_in(0) != nullptr && config().ports.front().is_node();
        node_ = rack().join(on_segment ? config().ports.data() : nullptr);
        if (node_ == nullptr)
            return;
        node_->watch({.on_global = [this](const plus::Member& member) { take_global(member); },
                      .on_passed = [this] { note_passed(); },
                      .on_state =
                          [this] {
                              show(plus::Activity::configuration, "peer status",
                                   refreshed().words(mbp::module_status + 1, 1));
                          },
                      .on_activity =
                          [this](plus::Activity level, int peer, Bytes pdu) {
                              rack().show(level, [&] {
                                  return fmt::format("{}: node {}: {}",
                                                     mbp_analyzer_levels()[static_cast<std::size_t>(level)], peer,
                                                     to_hex(pdu));
                              });
                          }});
        node_->set_silent(!running_, rack().now());
    }

    // Running

    void show(plus::Activity level, std::string_view what, Words words) {
        rack().show(level, [&] { return fmt::format("{}: {}", what, fmt::join(words, " ")); });
    }

    void take_global(const plus::Member& member) {
        network_.take_global(memory(), member, rack().now());
        rack().show(plus::Activity::get_global, [&] {
            return fmt::format("global data of node {}: {}", member.node, fmt::join(member.global, " "));
        });
    }

    void note_passed() {
        if (network_.note_passed(memory(), rack().now()))
            show(plus::Activity::put_global, "our global data",
                 memory().words(mbp::global_out, memory()[mbp::global_out_length]));
        if (has_global_out_ || !rack().waits_for_values())
            network_.offer_global(memory(), *node_, rack().now());
        show(plus::Activity::service, "token pass and rotation time", refreshed().words(mbp::module_status + 2, 2));
    }

    void set_running(bool running) override {
        running_ = running;
        if (node_ != nullptr)
            node_->set_silent(!running, rack().now());
    }

    void clear_past(std::size_t table, std::size_t used, std::size_t size) {
        if (used < size)
            memory().put(table + used, WordBuffer(size - used));
    }

    /// Applies any change to the configuration tables in the database.
    void follow_tables() {
        const Words tables = memory().words(mbp::node, table_words);
        if (!std::ranges::equal(tables, followed_)) {
            followed_.assign(tables.begin(), tables.end());
            if (Config live = live_config(); live != config()) {
                configure(std::move(live));
                list_.forget_running(memory());
                clear_past(mbp::command_status, memory()[mbp::command_count], mbp::most_commands);
                clear_past(mbp::global_in_status, memory()[mbp::device_count], mbp::most_devices);
                join();
                open_ports();
            }
        }
        if (Poller* poller = poller_in(0))
            list_.follow(memory(), *poller, rack().now());
    }

    Admission admit(std::size_t /*port*/, const Write& write) override {
        const auto touches = [&write](std::size_t first, std::size_t end) {
            return write.region && write.region->overlaps(word_region(first, end - first));
        };
        if (touches(mbp::global_in_status, mbp::control) || touches(mbp::read_start, mbp::fail_count + 1) ||
            touches(mbp::global_out, mbp::database_size))
            return Admission::protected_words;
        if (touches(mbp::control, mbp::global_out))
            rack().call_back(rack().now());
        return Admission::apply;
    }

    Recorder& recorder() override { return *this; }
    void record(const TagReading& tag) override { rack().recorder().record(tag); }
    void record(const Row& row) override { rack().recorder().record(row); }
    void record(const Transaction& transaction) override {
        if (transaction.command && transaction.port == config().ports.front().name)
            list_.note_result(memory(), config().ports.front(), *transaction.command, transaction.status);
        rack().recorder().record(transaction);
    }

    // The processor's side

    void take_extras(const Block& data) override {
        memory().put(mbp::event_bits, data.all("event_bits"));
        memory().put(mbp::global_out, data.all("global_out"));
        has_global_out_ = true;
        follow_tables();
        if (node_ != nullptr)
            network_.offer_global(memory(), *node_, rack().now());
    }

    void add_extras(Block& data) override {
        MbpMemory words = refreshed();
        for (std::size_t index = 0; index < mbp::file_words; ++index) {
            const std::size_t source = words[mbp::input_file_map + index];
            words.set(mbp::input_file + index,
                      index < words[mbp::input_file_length] && source < mbp::database_size ? words[source] : 0);
        }
        data.put("module_status", words.words(mbp::module_status, 16))
            .put("input_file", words.words(mbp::input_file, mbp::file_words));
    }

    std::optional<Block> own_block() override {
        if (!is_configured())
            return make_block(mbp::configuration_blocks[transferred_]);
        if (writing_back_ && ++unanswered_ <= most_unanswered)
            return block_to_write_back();
        if (std::exchange(writing_back_, false))
            memory().set(mbp::control, -1 - (transferred_ > 0 ? 1 : 0) - (transferred_ > 4 ? 1 : 0));
        if (std::exchange(command_status_due_, false))
            return make_block(9501).put("commands", memory().words(mbp::command_status, mbp::most_commands));
        if (rack().now() < next_status_)
            return std::nullopt;
        next_status_ = rack().now() + 1s;
        command_status_due_ = true;
        const MbpMemory words = refreshed();
        show(plus::Activity::diagnostics, "counters", words.words(mbp::module_status + 4, 11));
        return make_block(9500)
            .put("global_in_status", words.words(mbp::global_in_status, 70))
            .put("module_status", words.words(mbp::module_status, MbpNetwork::status_words))
            .put("global_in_counters", words.words(mbp::global_in_counters, 70));
    }

    void start_write_back() {
        writing_back_ = true;
        transferred_ = 0;
        unanswered_ = 0;
    }

    Block block_to_write_back() {
        const int id = mbp::configuration_blocks[transferred_];
        WordBuffer words;
        std::ranges::transform(mbp::words_in_block(id), std::back_inserter(words),
                               [this](std::uint16_t word) { return memory()[word]; });
        Block block = make_block(-id);
        return block.put(block.slots().front().name, words);
    }

    bool take(const Block& request, Block& /*reply*/) override {
        if (request.type().flow == Flow::module_request)
            return request.id() > 0 ? take_configuration(request) : take_acknowledgement(request);
        if (request.is("user_commands"))
            return take_user_commands(request);
        if (request.is("execute_commands") || request.is("set_enable"))
            return take_listed(request);
        if (request.is("write_configuration"))
            start_write_back();
        return request.is("write_configuration");
    }

    bool take_configuration(const Block& block) {
        if (is_configured() || block.id() != mbp::configuration_blocks[transferred_])
            return false;
        const auto fits = [&block](std::string_view start, std::string_view count) {
            return block.at(start) + block.at(count) <= mbp::global_in_status;
        };
        if (block.is("settings") && !(fits("read_start", "read_count") && fits("write_start", "write_count"))) {
            rack().notify("refused block 9000: its read or write area runs past word 3999");
            return false;
        }
        std::size_t offset = 1;
        for (const std::uint16_t word : mbp::words_in_block(block.id()))
            memory().set(word, block.words()[offset++]);
        if (++transferred_ == mbp::configuration_blocks.size())
            start();
        return true;
    }

    bool take_acknowledgement(const Block& block) {
        if (!writing_back_ || block.id() != -mbp::configuration_blocks[transferred_])
            return false;
        unanswered_ = 0;
        writing_back_ = ++transferred_ < mbp::configuration_blocks.size();
        if (writing_back_)
            return true;
        memory().set(mbp::control, 0);
        // Boot only if the processor supplies the configuration. Otherwise the boot would reload the file and lose
        // the changes.
        if (asks())
            boot_after_this(Boot::warm);
        return true;
    }

    bool take_user_commands(const Block& request) {
        Poller* poller = poller_in(0);
        const std::size_t count = request.at("count");
        if (poller == nullptr || count == 0 || count > most_user_commands)
            return false;
        std::vector<EventItem> events;
        for (std::size_t index = 0; index < count; ++index) {
            enum UserWord : std::uint8_t { db, registers, swap, device, function, address };
            const Words row = request.all("rows").subspan(index * mbp::row_words);
            const Command command{.function = row[function],
                                  .address = row[address],
                                  .count = row[registers],
                                  .db = row[db],
                                  .device = row[device]};
            if (MbpCommandList::fault_of(command, poller->port()) != Status::ok ||
                row[swap] > static_cast<unsigned>(Swap::bytes))
                return false;
            events.push_back({.operation = operation_of(command, poller->port(), config().profile()),
                              .has_count = true,
                              .db = row[db],
                              .swap = static_cast<Swap>(row[swap]),
                              .link = own_link(command, poller->port())});
        }
        ++station().blocks().events;
        for (const EventItem& event : events)
            tell_if_dropped(poller->queue_event(event));
        return true;
    }

    /// Logs a command that could not be queued, since these blocks have no reply in which to report it.
    void tell_if_dropped(const Result<>& queued) {
        if (!queued)
            rack().notify(fmt::format("dropped a command: {}", queued.error().message));
    }

    bool take_listed(const Block& request) {
        Poller* poller = poller_in(0);
        const std::size_t count = request.at("count");
        if (poller == nullptr || count == 0 || count > request.all("commands").size())
            return false;
        const Words commands = request.all("commands").first(count);
        if (std::ranges::max(commands) >= poller->errors().size())
            return false;
        ++station().blocks().commands;
        for (const std::uint16_t index : commands) {
            if (request.is("execute_commands"))
                tell_if_dropped(poller->trigger(index));
            else
                memory().set(mbp::commands + index * mbp::row_words + mbp::row_enable, request.number());
        }
        follow_tables();
        return true;
    }

    plus::Node* node_ = nullptr;
    bool running_ = true;
    bool has_global_out_ = false;
    MbpNetwork network_;
    MbpCommandList list_;
    WordBuffer followed_;

    /// How many configuration blocks have crossed, in whichever direction.
    std::size_t transferred_ = 0;
    bool writing_back_ = false;
    std::size_t unanswered_ = 0;
    Instant next_status_{};
    bool command_status_due_ = false;
};

} // namespace

std::unique_ptr<Mvi> make_mbp(Rack& rack, bool asks) {
    return std::make_unique<Mbp>(rack, asks);
}

} // namespace mcm::bp
