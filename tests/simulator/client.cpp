#include "clients.hpp"

#include <algorithm>

namespace mcm::sim {
namespace {

constexpr Duration serial_patience = 7s;
constexpr int foreign_unit = 99;

/// The registers that a read of the window covers: its own, and its scale factor's.
std::pair<int, int> span_of(const Window& window) {
    const int first = std::min(window.address, window.factor.value_or(window.address));
    return {first, std::max(window.address + window.shape.words(), window.factor.value_or(0) + 1) - first};
}

bool fits(const Packet& request, const Packet& reply) {
    if (reply.unit != request.unit || reply.function() != request.function())
        return false;
    if (reply.exception() != 0)
        return true;
    if (request.function() > 4)
        return std::ranges::equal(reply.pdu,
                                  std::span(request.pdu).first(request.function() == 16 ? 5 : request.pdu.size()));
    return std::ssize(reply.pdu) == 2 + (request.function() <= 2 ? 1 : 2 * request.word(3));
}

/// Whether the served type has room for all that the device's can hold.
bool always_fits(const Shape& served, const Point& point) {
    return served.is_float() || served.type == Type::i64 || (served == point.shape && !point.factor) ||
           (served.type == Type::i32 && (point.shape.words() == 1 || point.shape.is_float()));
}

/// Whether the window may be stale though its device is well.
bool may_stay_stale(const Window& window, const Site& site) {
    const Point& point = site.points[window.source];
    // Slave ports share the tables of their first units, and two copies in one place are both refused.
    if (window.kind == Window::Kind::copy)
        return window.unit == site.ports[window.port].units.front() &&
               std::ranges::count_if(site.ports, &SlavePort::is_on) > 1;
    // A value need not fit with a served scale factor that is older than it. And the read that takes in both takes
    // in the tags between them too.
    if (window.factor) {
        const auto [first, count] = span_of(window);
        for (std::size_t index = 0; index < site.points.size(); ++index) {
            const Point& other = site.points[index];
            if (other.device == point.device && other.area == point.area && other.address >= first &&
                other.address < first + count && site.interval_of(index) > site.interval_of(window.source))
                return true;
        }
        return false;
    }
    return window.kind == Window::Kind::linked && !always_fits(window.shape, point);
}

} // namespace

void Client::attach(std::shared_ptr<Wire> wire) {
    wire_ = std::move(wire);
    wire_->on_bytes = std::bind_front(&Client::hear, this);
    // A serial master cannot see that the port has been closed and opened again.
    if (is_serial())
        return;
    pending_.clear();
    wire_->on_closed = [this, own = wire_.get()] {
        if (own == wire_.get())
            closed();
    };
}

void Client::closed() {
    if (!pending_.empty() && stage_.last_upheaval < pending_.front().asked)
        stage_.world.fail(
            has_left_ ? "no reply: half-closed client" : "no reply: dropped client",
            fmt::format("the connection was closed with no reply to {}", pending_.front().packet.text()));
    pending_.clear();
}

void Client::read(const Window& window) {
    const auto [first, count] = span_of(window);
    ask({window, {window.unit, read_pdu(window.area, first, count)}});
}

void Client::write(const Window& window, std::size_t choice) {
    if (!window.shows_device()) {
        WordJudge::Write& word = stage_.words.give(window.source);
        return ask({.window = window,
                    .packet = {window.unit, write_pdu(window.address, {static_cast<std::uint16_t>(word.value)})},
                    .word = &word});
    }
    const PolledTag& tag = *stage_.site.tag_at(window.source);
    const bool is_linked = window.kind == Window::Kind::linked;
    const bool is_excessive = (tag.has_max || window.has_max) && choice % 4 == 0;
    const Reading value = stage_.writes.fresh_value(window.source, is_excessive);
    const bool has_factor =
        is_linked ? window.factor.has_value() : stage_.site.points[window.source].factor.has_value();
    const std::optional<Registers> encoded = encode(window.shape, value, has_factor ? fixed_exponent : 0);
    if (!encoded)
        return;
    const Registers& words = *encoded;
    using enum Order::Source;
    Order& order = stage_.writes.give(
        {.source = is_linked                           ? linked_tag
                   : window.kind == Window::Kind::copy ? copy
                                                       : forwarded,
         .channel = channel_,
         .point = window.source,
         .value = value,
         .is_allowed = !is_excessive && !tag.is_read_only && (!is_linked || window.is_writable)});
    const Octets pdu = window.shape.mask() == 0xFFFF ? write_pdu(window.address, words)
                                                     : mask_pdu(window.address, window.shape.mask(), words.front());
    ask({.window = window, .packet = {window.unit, pdu}, .order = &order});
}

void Client::ask(Request request) {
    pending_.push_back(std::move(request));
    if (!is_serial() || pending_.size() == 1)
        transmit(pending_.back());
}

void Client::transmit(Request& request) {
    World& world = stage_.world;
    request.asked = last_sent_ = world.now();
    request.packet.transaction = is_serial() ? 0 : ++transactions_;
    if (request.order != nullptr)
        request.order->asked = request.asked;
    if (world.traces())
        world.trace("client {} asks scada{} {}", channel_, port_, request.packet.text());
    if (wire_)
        wire_->send(wrap(wrapping(), request.packet));
    if (!is_serial())
        return;
    world.after(request.packet.unit == foreign_unit ? 200ms : serial_patience, [this, sent = last_sent_] {
        if (sent != last_sent_ || pending_.empty())
            return;
        if (pending_.front().packet.unit != foreign_unit && stage_.last_upheaval + 10ms < sent && is_connected())
            stage_.world.fail("no reply: serial master", pending_.front().packet.text());
        take_next();
    });
}

void Client::take_next() {
    pending_.pop_front();
    if (!pending_.empty())
        transmit(pending_.front());
}

void Client::move_on() {
    if (pending_.empty() || last_sent_ == stage_.world.now())
        return;
    stage_.world.reach("a serial master gave up on a request");
    pending_.insert(pending_.begin() + 1, {.packet = {foreign_unit, read_pdu(Area::holding, 0, 1)}});
    take_next();
}

void Client::half_close() {
    stage_.world.trace("client {} closes its sending side", channel_);
    stage_.world.reach("a client half-closed");
    has_left_ = true;
    wire_->shut();
}

void Client::vanish() {
    stage_.world.trace("client {} vanishes", channel_);
    stage_.world.reach("a client vanished");
    has_left_ = true;
    pending_.clear();
    wire_->on_bytes = {};
    wire_->reset();
}

void Client::hear(const Octets& bytes) {
    // A reply that had begun before our latest request is only a collision.
    if (is_serial() && stage_.world.now() - character_time * std::ssize(bytes) <= last_sent_)
        return;
    const std::vector<Packet> replies = unwrap(wrapping(), bytes);
    if (replies.empty())
        stage_.world.fail("bad frame: reply",
                          fmt::format("client {} got {} bytes that are no reply", channel_, bytes.size()));
    for (const Packet& reply : replies)
        take_reply(reply);
}

void Client::take_reply(const Packet& reply) {
    World& world = stage_.world;
    if (world.traces())
        world.trace("client {} gets {}", channel_, reply.text());
    if (pending_.empty() || reply.transaction != pending_.front().packet.transaction ||
        !fits(pending_.front().packet, reply))
        return world.fail(is_serial() ? "reply to nobody: serial" : "reply to nobody: TCP",
                          fmt::format("client {} did not ask for {}", channel_, reply.text()));
    const Request request = pending_.front();
    if (is_serial())
        take_next();
    else
        pending_.pop_front();
    if (reply.function() <= 4)
        take_reading(request, reply);
    else
        take_confirmation(request, reply);
}

void Client::take_reading(const Request& request, const Packet& reply) {
    const Window& window = request.window;
    const Site& site = stage_.site;
    const bool is_good = reply.exception() == 0;
    stage_.world.reach(name_of(window.kind));
    if (!window.shows_device())
        return stage_.words.shown(window, is_good ? std::optional(reply.word(2)) : std::nullopt, request.asked);
    // A reload may have changed what is there while the request was on its way.
    if (!stage_.changes.empty() && stage_.changes.back().at >= request.asked)
        return;
    if (!is_good && !may_stay_stale(window, site))
        stage_.values.missing(name_of(window.kind), window.source, request.asked);
    if (!is_good)
        return;

    const Registers all = is_bits(window.area) ? Registers{reply.pdu.back()} : reply.words(2);
    const int first = span_of(window).first;
    const auto own = all.begin() + (window.address - first);
    Showing showing{name_of(window.kind),
                    window.source,
                    std::nullopt,
                    {own, own + window.shape.words()},
                    request.asked,
                    stage_.values.age_limit(window),
                    site.has_state && site.ports[port_].has_stale_after};
    if (window.kind == Window::Kind::linked) {
        const int exponent =
            window.factor ? static_cast<std::int16_t>(all[static_cast<std::size_t>(*window.factor - first)]) : 0;
        showing.value = decode(window.shape, showing.words, exponent).value_or(Reading{.text = "no value"});
    }
    if (window.kind == Window::Kind::command && !site.ports[port_].refuses_all_stale)
        showing.age.reset();
    stage_.values.shown(showing);
}

void Client::take_confirmation(const Request& request, const Packet& reply) {
    const int exception = reply.exception();
    if (request.word != nullptr && exception == 0)
        request.word->acknowledged = stage_.world.now();
    if (request.word != nullptr)
        request.word->was_refused = exception != 0;
    if (request.order == nullptr)
        return;
    // Busy may be the device's word on a second attempt, and 11 says that nobody knows.
    using enum Order::Fate;
    stage_.writes.settle(*request.order, exception == 0                      ? acknowledged
                                         : exception <= 3 || exception == 10 ? not_sent
                                                                             : unknown);
    if (exception != 0 && request.order->is_allowed && !request.order->other_point &&
        request.window.kind != Window::Kind::copy && exception <= 3 && stage_.last_upheaval < request.asked)
        stage_.world.fail(fmt::format("good write is refused: {}", name_of(request.window.kind)),
                          fmt::format("{} got exception {}", request.packet.text(), exception));
}

void Client::check_replies(Duration patience) {
    if (!pending_.empty() && is_connected() && pending_.front().asked + patience < stage_.world.now())
        stage_.world.fail("no reply: waiting client", pending_.front().packet.text());
}

} // namespace mcm::sim
