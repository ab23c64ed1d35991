#include "protocol/ethernet_ip/session.hpp"

namespace mcm::enip {
namespace {

constexpr std::size_t header_size = 24;
constexpr std::uint16_t protocol_version = 1;

enum CommandCode : std::uint8_t {
    nop = 0,
    list_services = 0x04,
    list_identity = 0x63,
    list_interfaces = 0x64,
    register_session = 0x65,
    unregister_session = 0x66,
    send_rr_data = 0x6F,
};

enum HeaderStatus : std::uint8_t {
    accepted = 0,
    unknown_command = 1,
    bad_data = 3,
    bad_session = 0x64,
    bad_length = 0x65,
    bad_version = 0x69,
};

struct Message {
    std::uint16_t command;
    std::uint16_t length;
    std::uint32_t session;
    std::uint32_t status;
    Bytes context;
    std::uint32_t options;
    Bytes data;

    static Message read(Reader reader) {
        return {reader.u16(),   reader.u16(), reader.u32(), reader.u32(),
                reader.take(8), reader.u32(), reader.rest()};
    }
    /// A message with a status or with options is dropped without a reply.
    bool is_request() const { return status == 0 && options == 0; }
    ByteBuffer reply(HeaderStatus result, Bytes body = {}) const {
        return Writer()
            .u16(command)
            .u16(body.size())
            .u32(session)
            .u32(result)
            .bytes(context)
            .u32(0)
            .bytes(body)
            .finish();
    }
};

/// Answers the commands that need no session. Empty for any other.
ByteBuffer answer_list(const Adapter& adapter, const Message& request, const Route& route) {
    if (request.command == list_identity)
        return request.reply(accepted, adapter.list_identity(route));
    if (request.command == list_interfaces)
        return request.reply(accepted, Writer().u16(0).finish());
    if (request.command != list_services)
        return {};
    constexpr std::uint16_t tcp_and_udp = 0x120;
    const ByteBuffer service =
        Writer().u16(protocol_version).u16(tcp_and_udp).bytes(bytes_of("Communications")).u16(0).finish();
    return request.reply(accepted, Writer().u16(1).item(service_item, service).finish());
}

} // namespace

ByteBuffer Session::receive(Bytes bytes, Instant now) {
    ByteBuffer replies;
    if (!ended_)
        pending_.push(bytes);
    while (!ended_ && pending_.size() >= header_size) {
        const std::size_t size = header_size + Message::read(Reader(pending_.view())).length;
        if (pending_.size() < size)
            break;
        append(replies, answer(pending_.take(size), now));
    }
    return replies;
}

ByteBuffer Session::answer(Bytes message, Instant now) {
    Message request = Message::read(Reader(message));
    if (!request.is_request() || request.command == nop)
        return {};
    if (request.command == unregister_session) {
        ended_ = true;
        return {};
    }
    if (request.command == register_session) {
        const ByteBuffer ours = Writer().u16(protocol_version).u16(0).finish();
        if (request.data.size() != ours.size())
            return request.reply(bad_length);
        if (!std::ranges::equal(request.data, ours))
            return request.reply(bad_version, ours);
        if (handle_ != 0)
            return request.reply(unknown_command, ours);
        request.session = handle_ = adapter_.new_id();
        return request.reply(accepted, ours);
    }
    if (request.command == send_rr_data) {
        if (handle_ == 0 || request.session != handle_)
            return request.reply(bad_session);
        Reader data(request.data);
        data.take(6); // an interface and a timeout, which CIP does not use
        const ByteBuffer items = adapter_.answer(parse_items(data.rest()), route_, now);
        return items.empty() ? request.reply(bad_data)
                             : request.reply(accepted, Writer().u32(0).u16(0).bytes(items).finish());
    }
    const ByteBuffer list = answer_list(adapter_, request, route_);
    return list.empty() ? request.reply(unknown_command) : list;
}

ByteBuffer answer_datagram(const Adapter& adapter, Bytes datagram, const Route& route) {
    // A reply has data. If those were answered too, two adapters could keep each other busy for ever.
    const Message request = Message::read(Reader(datagram));
    if (datagram.size() != header_size || request.length != 0 || !request.is_request())
        return {};
    return answer_list(adapter, request, route);
}

} // namespace mcm::enip
