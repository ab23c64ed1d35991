#include "base/encoding.hpp"
#include "data/records/exchange_details.hpp"
#include "io/process/log.hpp"
#include "mcm-master/commands.hpp"
#include "mcm-master/one_shot.hpp"
#include "protocol/modbus/identification.hpp"

namespace mcm {

namespace {

/// A subcommand that prints rows of its own making.
class Inquiry : public OneShot {
public:
    int run() override {
        take_endpoint();
        if (endpoint_.is_broadcast(unit_, link_.quirks()))
            throw StartError("unit 0 is a broadcast, which nobody answers; give the unit to ask");
        Runtime runtime({.format = link_.format, .rows_only = true});
        const Outcome outcome = [&] {
            BlockingClient client(runtime, port_for(endpoint_), link_.trace);
            return inquire(client, runtime);
        }();
        if (!outcome.ok())
            say(fmt::format("unit {}: {} (status {})", number(unit_), outcome.error, code(outcome.status)));
        return runtime.finish(outcome.ok() ? success : found_failure);
    }

protected:
    using OneShot::OneShot;
    virtual Outcome inquire(BlockingClient& client, Recorder& recorder) const = 0;
};

class IdentifyCommand final : public Inquiry {
public:
    IdentifyCommand()
        : Inquiry("identify", "Print the objects by which a device describes itself",
                  {"mcm-master identify tcp://127.0.0.1:1502",
                   "mcm-master identify rtu:/dev/ttyUSB0 --unit 7 --object 2"}) {
        add_unit_option();
        option("--object", "ID", object_, cli::number_in<std::uint8_t>(0, 255), "Ask for this one alone");
        add_link_options();
    }

private:
    Outcome inquire(BlockingClient& client, Recorder& recorder) const override {
        using enum IdentificationLevel;
        std::map<std::size_t, ByteBuffer> objects;
        Outcome outcome;
        // A device should answer at its own level, but some refuse a higher one. Others give just that level's
        // objects.
        for (const IdentificationLevel level :
             object_ ? std::vector{single} : std::vector{basic, regular, extended}) {
            const Outcome more = read_stream(client, level, objects);
            if (level == basic || level == single || !more.answered())
                outcome = more;
            if (!more.ok())
                break;
        }
        for (const auto& [id, bytes] : objects) {
            const std::string text(text_of(bytes));
            recorder.record(Row{"object"}
                                .number("unit", number(unit_))
                                .number("id", id)
                                .text("name", object_name(id))
                                .text("text", device_text(text))
                                .text("bytes", printable(text) == text ? "" : to_hex(bytes)));
        }
        return outcome;
    }

    Outcome read_stream(BlockingClient& client, IdentificationLevel level,
                        std::map<std::size_t, ByteBuffer>& objects) const {
        for (std::uint8_t first = object_.value_or(0);;) {
            const Answer answer = client.ask({0, unit_, Pdu(identification_request(level, first))});
            if (!answer.outcome.ok())
                return answer.outcome;
            auto page = parse_identification(answer.reply);
            if (!page)
                return {Status::wrong_length, "the reply is no list of objects"};
            if (object_ && !page->objects.contains(*object_))
                return {Status::wrong_length, fmt::format("the reply does not have object {}", *object_)};
            objects.merge(page->objects);
            if (!page->next || object_)
                return {};
            if (*page->next <= first)
                return {Status::wrong_length,
                        fmt::format("the list does not go on: after object {} it says to ask for {}", first,
                                    *page->next)};
            first = *page->next;
        }
    }

    std::optional<std::uint8_t> object_;
};

class EventsCommand final : public Inquiry {
public:
    EventsCommand()
        : Inquiry(
              "events", "Print a device's event counter and its log, latest first",
              {"mcm-master events rtu:/dev/ttyUSB0 --unit 7", "mcm-master events tcp://127.0.0.1:1502 --counter"}) {
        add_unit_option();
        flag("--counter", counter_, "Ask for the counter alone, by function 11 and not 12");
        add_link_options();
    }

private:
    Outcome inquire(BlockingClient& client, Recorder& recorder) const override {
        const Answer answer = client.ask(
            {0, unit_, Pdu().add_byte(number(counter_ ? Function::get_event_counter : Function::get_event_log))});
        if (!answer.outcome.ok())
            return answer.outcome;
        if (!counter_ && answer.reply.size() < 8)
            return {Status::wrong_length, "the reply is too short for an event log"};
        const Bytes data = Bytes(answer.reply).subspan(counter_ ? 1 : 2);
        Row head{"events"};
        head.number("event_count", word_at(data, 2))
            .flag("busy", word_at(data, 0) != 0)
            .number("unit", number(unit_));
        if (!counter_)
            head.number("message_count", word_at(data, 4));
        const Bytes events = data.subspan(counter_ ? 4 : 6);
        if (events.empty())
            recorder.record(head);
        for (const std::uint8_t event : events)
            recorder.record(Row(head).number("event", event).text("text", describe_event(event)));
        return {};
    }

    bool counter_ = false;
};

} // namespace

std::unique_ptr<cli::Command> identify_command() {
    return std::make_unique<IdentifyCommand>();
}

std::unique_ptr<cli::Command> events_command() {
    return std::make_unique<EventsCommand>();
}

} // namespace mcm
