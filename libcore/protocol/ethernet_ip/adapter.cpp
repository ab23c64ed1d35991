#include "protocol/ethernet_ip/adapter.hpp"

namespace mcm::enip {
namespace {

enum ObjectClass : std::uint8_t { identity_class = 1, connection_manager_class = 6 };
enum Service : std::uint8_t { get_all = 0x01, get_one = 0x0E, forward_close = 0x4E, forward_open = 0x54 };

/// The port that a request names for its input.
std::optional<std::uint16_t> named_port(std::span<const Item> items) {
    for (const Item& item : items)
        if (item.type == input_address_item && item.data.size() == 16 && word_at(item.data, 2) != 0)
            return word_at(item.data, 2);
    return std::nullopt;
}

CipReply wrong_length(const Reader& data, const Triad& triad) {
    return {data.ok() ? CipStatus::too_much_data : CipStatus::too_little_data,
            Writer().bytes(triad.encode()).u16(0).finish()};
}

} // namespace

std::uint32_t Adapter::new_id() {
    const std::uint32_t id = options_.first_id + ids_given_++;
    return id != 0 ? id : options_.first_id + ids_given_++;
}

Identity::State Adapter::state() const {
    if (!connection_)
        return Identity::State::unconnected;
    return connection_->is_running().value_or(false) ? Identity::State::running : Identity::State::idle;
}

ByteBuffer Adapter::list_identity(const Route& route) const {
    constexpr std::uint8_t operational = 3;
    Writer item;
    item.u16(1).bytes(socket_address(route.local, options_.session_port));
    item.bytes(options_.identity.all_attributes(state())).u8(operational);
    return Writer().u16(1).item(identity_item, item.finish()).finish();
}

ByteBuffer Adapter::answer(std::span<const Item> items, const Route& route, Instant now) {
    if (items.size() < 2 || items[0].type != null_item || items[1].type != unconnected_data_item ||
        items[1].data.empty())
        return {};
    Reader request(items[1].data);
    const std::uint8_t service = request.u8();
    Reader path(request.take(std::size_t{request.u8()} * 2));
    const auto object = path.segment(class_segment);
    const auto instance = path.segment(instance_segment);
    const auto attribute = path.segment(attribute_segment);

    CipReply reply{CipStatus::unknown_service};
    if (!request.ok() || !path.done())
        reply = {CipStatus::bad_path};
    else if (instance != 1 || (object != identity_class && object != connection_manager_class))
        reply = {CipStatus::unknown_path};
    else if (object == identity_class)
        reply = serve_identity(service, attribute);
    else if (service == forward_open)
        reply = open(request, route, named_port(items).value_or(options_.scanner_port), now);
    else if (service == forward_close)
        reply = close(request);

    const bool names_port = service == forward_open && reply.status == CipStatus::ok && options_.io_port != io_port;
    Writer list;
    list.u16(names_port ? 3 : 2).item(null_item, {}).item(unconnected_data_item, reply.encode(service));
    if (names_port)
        list.item(output_address_item, socket_address({}, options_.io_port));
    return list.finish();
}

CipReply Adapter::serve_identity(std::uint8_t service, std::optional<std::uint16_t> attribute) const {
    if (service == get_all)
        return {CipStatus::ok, options_.identity.all_attributes(state())};
    if (service != get_one)
        return {CipStatus::unknown_service};
    ByteBuffer value = options_.identity.attribute(attribute.value_or(0), state());
    return {value.empty() ? CipStatus::unknown_attribute : CipStatus::ok, std::move(value)};
}

CipReply Adapter::open(Reader data, const Route& route, std::uint16_t port, Instant now) {
    const ForwardOpen request = ForwardOpen::read(data);
    if (!data.done())
        return wrong_length(data, request.triad);
    std::optional<Refusal> refusal = request.check(options_.identity, assemblies_.sizes());
    if (connection_ && connection_->triad() == request.triad)
        refusal = {Fault::duplicate, "it is open already"};
    else if (connection_ && !refusal)
        refusal = {Fault::already_owned, fmt::format("{} owns the module", format_ip(connection_->scanner()))};
    if (refusal) {
        tell(route.scanner, fmt::format("was refused a connection with 16#{:04x}: {}",
                                        static_cast<unsigned>(refusal->fault), refusal->why));
        return refusal->reply(request.triad);
    }

    const std::uint32_t id = new_id();
    connection_.emplace(request, id, assemblies_.sizes(), route, port, now);
    assemblies_.connected();
    tell(route.scanner, fmt::format("has connected, with an RPI of {}", format_duration(request.input.rpi)));
    Writer granted;
    granted.u32(id).u32(request.input_id).bytes(request.triad.encode());
    for (const auto rpi : {request.output.rpi, request.input.rpi})
        granted.u32(static_cast<std::size_t>(rpi.count()));
    return {CipStatus::ok, granted.u16(0).finish()};
}

CipReply Adapter::close(Reader data) {
    data.take(2); // the request's own timeout
    const Triad triad = Triad::read(data);
    if (!data.ok())
        return wrong_length(data, triad);
    if (!connection_ || connection_->triad() != triad)
        return Refusal{Fault::unknown_connection, ""}.reply(triad);
    tell(connection_->scanner(), "has closed its connection");
    connection_.reset();
    next_miss_ = never;
    assemblies_.idle();
    return {CipStatus::ok, Writer().bytes(triad.encode()).u16(0).finish()};
}

void Adapter::receive(Bytes datagram, const IpAddress& from, Instant now) {
    drop_if_resized(now);
    if (!connection_)
        return;
    const std::optional<bool> was_running = connection_->is_running();
    if (!connection_->receive(datagram, from, now))
        return;
    next_miss_ = never;
    const bool running = connection_->is_running().value_or(false);
    if (was_running != running)
        tell(from, running ? "is in run mode" : "is idle");
    if (running)
        assemblies_.take(connection_->output(), now);
    else
        assemblies_.idle();
}

std::optional<Datagram> Adapter::step(Instant now) {
    drop_if_resized(now);
    if (connection_ && now >= connection_->deadline())
        lose("has timed out", now);
    if (now >= next_miss_) {
        next_miss_ = now + silence_;
        assemblies_.missed();
    }
    if (!connection_ || now < connection_->next_packet())
        return std::nullopt;
    return connection_->produce(assemblies_.input(now), now);
}

Instant Adapter::wake() const {
    return connection_ ? std::min({connection_->next_packet(), connection_->deadline(), next_miss_}) : next_miss_;
}

void Adapter::drop_if_resized(Instant now) {
    if (connection_ && connection_->sizes() != assemblies_.sizes())
        lose("was disconnected, since the new configuration has other sizes", now);
}

void Adapter::lose(std::string_view why, Instant now) {
    if (!connection_)
        return;
    tell(connection_->scanner(), why);
    silence_ = connection_->timeout();
    next_miss_ = now;
    connection_.reset();
}

void Adapter::tell(const IpAddress& scanner, std::string_view what) const {
    options_.notify(fmt::format("scanner {} {}", format_ip(scanner), what));
}

} // namespace mcm::enip
