// What users save: configurations and feeds.

#include "config/document.hpp"
#include "records/formatter.hpp"
#include "records/record_stream.hpp"
#include "station/station.hpp"
#include "target.hpp"

namespace mcm::fuzz {
namespace {

/// Takes the first requests of each master port.
void start_polling(Station& station) {
    for (const Station::Engines& engines : station.ports()) {
        for (std::size_t lane = 0; engines.poller && lane < engines.poller->lane_count(); ++lane)
            for (int calls = 0; calls < 8; ++calls)
                if (const auto call = engines.poller->lane(lane).next_call({}))
                    engines.poller->lane(lane).finished({*call, {Status::no_reply, ""}}, {});
    }
}

/// A file that passes the linter can be run.
void config_target(Bytes input) {
    Document document = load_document(std::string(text_of(input)));
    if (document.findings.has_errors())
        return;
    std::string printed;
    const auto recorder = make_json_formatter(printed);
    Station station(std::move(document.config), *recorder, {.clock = [] { return Instant{}; }});
    start_polling(station);
}

void feed_target(Bytes input) {
    static const Config config = load_document(R"(
        module.database_size = 200
        [[port]]
        name = "m"
        role = "master"
        link = "rtu:/x"
        enron = true
        command = [{function = 16, address = 0, count = 3, db = 0, swap = "words"}, {function = 15, address = 2, count = 9}]
        tag = [{name = "a", address = "hr:1", type = "f32"}, {name = "b", address = "hr:9", type = "bit:3"},
               {name = "c", address = "hr:2", type = "bit:1"}, {name = "d", address = "hr:7000", type = "string:4"}]
        [[port]]
        role = "slave"
        link = "tcp://:1"
        unit = "1-2"
        tag = [{name = "e", address = "hr:100", type = "i64", scale = 0.5}])")
                                     .config;
    std::string printed;
    const auto recorder = make_json_formatter(printed);
    Station station(config, *recorder, {.clock = [] { return Instant{}; }});
    RecordStream stream([&station](JsonRecord& record) { return station.feed(record); },
                        [](std::size_t /*line*/, const Error& error) { expect(!error.message.empty()); });
    stream.push(input.first(input.size() / 3));
    stream.push(input.subspan(input.size() / 3));
    stream.finish();
    start_polling(station);
}

[[maybe_unused]] const bool file_targets = add_target("config", config_target) && add_target("feed", feed_target);

} // namespace
} // namespace mcm::fuzz
