#include "scanner.hpp"

#include <algorithm>

namespace mcm::sim {
namespace {

constexpr int session_port = 44818;
constexpr int io_port = 2222;
constexpr int register_session = 0x65;
constexpr int send_rr_data = 0x6F;
constexpr Duration packet_interval = 50ms;

/// EtherNet/IP has the low byte first.
void add_little(Octets& bytes, std::initializer_list<int> words) {
    for (const int word : words)
        add_words(bytes, {std::rotl(static_cast<std::uint16_t>(word), 8)});
}

void add_octets(Octets& bytes, const Octets& more) {
    std::ranges::copy(more, std::back_inserter(bytes));
}

Octets forward_open(int input_words) {
    const auto interval = static_cast<int>(packet_interval / 1us);
    Octets request{0x54, 2, 0x20, 6, 0x24, 1, 3, 125};
    add_little(request, {0, 0, 77, 0});     // the ids of the two directions
    add_little(request, {1, 0x3333, 1, 0}); // the connection's triad
    add_little(request, {7, 0});            // the longest timeout
    add_little(request, {interval, 0, 0x4806 + 2 * write_area_words, interval, 0, 0x4802 + 2 * input_words});
    add_octets(request, {1, 4, 0x20, 4, 0x24, 4, 0x2C, 2, 0x2C, 1}); // cyclic, and the three assemblies
    Octets data;
    add_little(data, {0, 0, 0, 2, 0, 0, 0xB2, static_cast<int>(request.size())});
    add_octets(data, request);
    return data;
}

} // namespace

Scanner::Scanner(Stage& stage) : stage_(stage), bits_(list_bits()) {
    for (const ListedCommand& command : stage.site.commands)
        if (command.is_on && command.writes)
            set_output(command);
    stage.network.on_datagram = std::bind_front(&Scanner::take_input, this);
    stage.world.repeat(packet_interval, [this] {
        step();
        return packet_interval;
    });
}

std::vector<std::vector<Window>> Scanner::list_bits() const {
    const Site& site = stage_.site;
    std::vector<std::vector<Window>> bits;
    for (const ListedCommand& command : site.commands) {
        if (!command.is_on)
            continue;
        bits.emplace_back();
        for (const std::size_t point : command.writes ? std::vector<std::size_t>() : command.points)
            bits.back().push_back(
                {.kind = Window::Kind::command,
                 .address = *command.db + site.points[point].address - site.points[command.points.front()].address,
                 .shape = site.points[point].shape,
                 .source = point});
    }
    for (const Window& window : windows_of(site))
        if (window.kind == Window::Kind::linked && window.area == Area::holding)
            bits.push_back({window});
    return bits;
}

void Scanner::set_output(const ListedCommand& command) {
    const std::size_t point = command.points.front();
    const Point& place = stage_.site.points[point];
    const Reading value = stage_.writes.fresh_value(point, false);
    stage_.world.trace("the processor wants {} at unit {}, hr:{}", value.typed(), stage_.site.device_of(point).unit,
                       place.address);
    stage_.writes.give(
        {.source = Order::Source::processor, .channel = processor_channel, .point = point, .value = value});
    std::ranges::copy(encode(place.shape, value, place.factor ? fixed_exponent : 0).value(),
                      output_.begin() + (*command.db - write_area_start));
}

void Scanner::change_output(std::size_t choice) {
    std::vector<ListedCommand> writes;
    std::ranges::copy_if(stage_.site.commands, std::back_inserter(writes),
                         [](const ListedCommand& each) { return each.is_on && each.writes; });
    if (!writes.empty())
        set_output(stable_pick(writes, choice, [](const ListedCommand& each) { return each.points.front(); }));
}

void Scanner::send_message(int command, const Octets& data) {
    Octets message;
    add_little(message, {command, static_cast<int>(data.size())});
    add_octets(message, session_);
    message.resize(24);
    add_octets(message, data);
    wire_->send(message);
}

void Scanner::step() {
    if (!wire_ || !wire_->is_open()) {
        connection_.clear();
        session_ = Octets(4);
        wire_ = stage_.network.connect(session_port);
        if (wire_) {
            wire_->on_bytes = std::bind_front(&Scanner::hear, this);
            send_message(register_session, {1, 0, 0, 0});
        }
    }
    if (connection_.empty())
        return;
    ++sequence_;
    Octets packet;
    add_little(packet, {2, 0x8002, 8});
    add_octets(packet, connection_);
    add_little(packet, {sequence_, 0, 0xB1, 6 + 2 * write_area_words, sequence_, 1, 0}); // the 1 says "run"
    for (const std::uint16_t word : output_)
        add_little(packet, {word});
    stage_.network.send_datagram(io_port, packet);
}

void Scanner::hear(const Octets& message) {
    constexpr std::size_t status_offset = 42;
    if (message.front() == register_session) {
        session_.assign(message.begin() + 4, message.begin() + 8);
        send_message(send_rr_data, forward_open(input_words()));
    } else if (message.at(status_offset) == 0) {
        connection_.assign(message.begin() + status_offset + 2, message.begin() + status_offset + 6);
    } else {
        stage_.world.fail("the adapter refuses its scanner", fmt::format("status {}", message[status_offset]));
    }
}

void Scanner::take_input(const Octets& packet) {
    const auto word = [&packet](int index) {
        const std::size_t at = 20 + 2 * static_cast<std::size_t>(index);
        return static_cast<std::uint16_t>(packet.at(at) | packet.at(at + 1) << 8);
    };
    for (int bit = 0; bit < std::ssize(bits_); ++bit) {
        for (const Window& window : bits_[static_cast<std::size_t>(bit)]) {
            const bool is_raw = window.kind == Window::Kind::command;
            if ((word(read_area_words + 2 + bit / 16) >> bit % 16 & 1) == 0) {
                if (is_raw || window.shape.is_float())
                    stage_.values.missing("adapter", window.source, stage_.world.now());
                continue;
            }
            Showing showing{.output = "adapter",
                            .point = window.source,
                            .asked = stage_.world.now(),
                            .age = stage_.values.age_limit(window)};
            for (int offset = 0; offset < window.shape.words(); ++offset)
                showing.words.push_back(word(window.address + offset - read_area_start));
            if (!is_raw)
                showing.value = decode(window.shape, showing.words).value_or(Reading{.text = "no value"});
            stage_.world.reach("adapter");
            stage_.values.shown(showing);
        }
    }
}

} // namespace mcm::sim
