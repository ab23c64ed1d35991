// The three framers, PDUs in both roles, and the names that users type.

#include "config/lint/document.hpp"
#include "data/records/formatter.hpp"
#include "engine/gateway/station.hpp"
#include "engine/master/client.hpp"
#include "engine/slave/session.hpp"
#include "target.hpp"

namespace mcm::fuzz {
namespace {

/// The input is a series of a control byte and a piece: five bits of length, three of the pause after it.
template <typename Deliver>
void in_pieces(Bytes input, Deliver deliver) {
    constexpr std::array<Duration, 8> pauses{0ms, 0ms, 0ms, 1ms, 5ms, 60ms, 1100ms, 4s};
    for (Instant now{1h}; !input.empty();) {
        const Duration pause = pauses[input[0] >> 5U];
        const Bytes piece = input.subspan(1, std::min<std::size_t>(input[0] & 31U, input.size() - 1));
        deliver(piece, now, now + pause);
        now += pause;
        input = input.subspan(1 + piece.size());
    }
}

/// Every byte comes out exactly once, and a frame is what its bytes encode.
template <Framing Kind>
void framer_target(Bytes input) {
    for (const bool replies_only : {false, true}) {
        const auto framer = make_framer(Kind, {.replies_only = replies_only, .served = UnitSet(0x80)});
        std::size_t balance = 0;
        const auto drain = [&](Instant now) {
            while (const auto piece = framer->next(now)) {
                balance -= piece->raw.size();
                if (piece->kind != Piece::Kind::frame)
                    continue;
                ByteBuffer again;
                encode_frame(Kind, piece->frame, again);
                expect(!piece->frame.pdu.empty() &&
                       (Kind == Framing::ascii || std::ranges::equal(again, piece->raw)));
            }
            expect(framer->wake() > now || now == never);
        };
        in_pieces(input, [&](Bytes piece, Instant now, Instant later) {
            framer->push(piece, now);
            balance += piece.size();
            drain(now);
            drain(later);
        });
        drain(never);
        expect(balance == 0);
    }
}

/// The input is a request's length, the request, and a supposed reply.
void pdu_target(Bytes input) {
    if (input.size() < 3 || input[0] == 0 || input[0] > std::min(input.size() - 2, Pdu::max_size))
        return;
    const Bytes request = input.subspan(1, input[0]);
    const Bytes reply = input.subspan(1U + input[0]);
    WordBuffer values;
    for (const Width width : {Width::word, Width::enron, Width::either})
        if (check_reply(request, reply, width).ok())
            reply_values(request, reply, values);

    static std::string printed;
    static const auto recorder = make_json_formatter(printed);
    static Station station(
        load_document("module.profile = 'mvi94-mcm'\n[[port]]\nrole = 'slave'\nlink = 'tcp://:1'\n"
                      "enron.start = 3000\noffsets.coil = 3900")
            .config,
        *recorder, {.clock = [] { return Instant{}; }});
    Pdu answer;
    const Caller client;
    Exchange exchange{{Unit::usual, request}, client, answer};
    station.ports()[0].server->handle(exchange);
    expect(answer.size() <= Pdu::max_size &&
           (is_exception(answer.bytes()) || check_reply(request, answer.bytes(), Width::either).ok()));
}

/// Whatever a line delivers to a polling master, it keeps polling.
void master_target(Bytes input) {
    std::string quirks;
    for (std::size_t index = 0; index < quirk_names.size(); ++index)
        if ((input.size() >> index & 1U) != 0)
            quirks += fmt::format("'{}',", quirk_names[index]);
    for (const std::string_view link : {"rtu:/x", "ascii:/x", "tcp://:1"}) {
        std::string printed;
        const auto recorder = make_json_formatter(printed);
        Station station(
            load_document(
                fmt::format(
                    "module.profile = 'mvi46-mcm'\n[[port]]\nrole = 'master'\nlink = '{}'\nretries = 1\nquirks = "
                    "[{}]\n"
                    "command = [{{function = 3, address = 0, db = 0}}, {{function = 3, address = 1, db = 7999}}]",
                    link, quirks))
                .config,
            *recorder, {.clock = [] { return Instant{1h}; }});
        Poller& poller = *station.ports()[0].poller;
        Client client(poller.scheduler(0).endpoint(), poller.port(), poller.scheduler(0), poller.counters());
        const auto step = [&](Instant now) {
            const Client::Actions actions = client.step(now);
            if (actions.open)
                client.opened(now);
            if (!actions.send.empty() && poller.port().link->is_serial())
                client.sending(now);
            expect(actions.open || actions.wake != never);
        };
        in_pieces(input, [&](Bytes piece, Instant now, Instant later) {
            step(now);
            client.received(piece, now);
            step(later);
        });
    }
}

template <typename Parse, typename Format>
void reads_back(std::string_view text, Parse parse, Format format) {
    if (const auto value = parse(text))
        expect(require(parse(format(*value))) == *value);
}

void names_target(Bytes input) {
    const std::string_view text = text_of(input);
    reads_back(text, parse_endpoint, format_endpoint);
    reads_back(text, parse_address, format_address);
    reads_back(text, parse_duration, format_duration);
    reads_back(text, parse_units, format_units);
    reads_back(text, parse_type, format_type);
    reads_back(text, parse_network, format_network);
    reads_back(text, parse_hex, to_hex);
    static_cast<void>(parse_time(text));
    if (const auto value = parse_number(text))
        for (unsigned kind = 0; kind < type_names.size(); ++kind) {
            const Codec codec{{static_cast<ValueType::Kind>(kind), 1, 5}};
            if (const auto words = codec.encode(*value))
                expect(static_cast<bool>(codec.decode(*words)));
        }
}

[[maybe_unused]] const bool wire_targets =
    add_target("rtu", framer_target<Framing::rtu>) && add_target("ascii", framer_target<Framing::ascii>) &&
    add_target("mbap", framer_target<Framing::mbap>) && add_target("pdu", pdu_target) &&
    add_target("master", master_target) && add_target("names", names_target);

} // namespace
} // namespace mcm::fuzz
