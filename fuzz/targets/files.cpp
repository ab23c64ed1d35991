// What users save: configurations and feeds.

#include "base/encoding.hpp"
#include "config/import/formats/home_assistant.hpp"
#include "config/import/formats/map_file.hpp"
#include "config/import/modpoll.hpp"
#include "config/import/register_map.hpp"
#include "config/lint/document.hpp"
#include "config/lint/lint.hpp"
#include "config/model/toml_writer.hpp"
#include "config/module_formats/cfg.hpp"
#include "config/module_formats/dialect.hpp"
#include "config/module_formats/image_records.hpp"
#include "config/reports/database_map.hpp"
#include "config/reports/plan_report.hpp"
#include "data/records/formatter.hpp"
#include "data/records/record_stream.hpp"
#include "engine/gateway/station.hpp"
#include "target.hpp"

namespace mcm::fuzz {
namespace {

/// Takes the first requests of each master port.
void start_polling(Station& station) {
    for (const Station::Engines& engines : station.ports()) {
        for (std::size_t scheduler = 0; engines.poller && scheduler < engines.poller->link_count(); ++scheduler)
            for (int requests = 0; requests < 8; ++requests)
                if (const auto request = engines.poller->scheduler(scheduler).next_request({}))
                    engines.poller->scheduler(scheduler).finished({*request, {Status::no_reply, ""}}, {});
    }
}

/// A file that passes the linter can be run.
void config_target(Bytes input) {
    Document document = load_document(std::string(text_of(input)));
    if (document.findings.stops_programs())
        return;
    const Config& config = document.config;
    expect(!load_document(write_toml(config)).damaged);
    static_cast<void>(plan_rows(config, std::nullopt));
    static_cast<void>(map_svg(config));
    Findings findings;
    if (!document.findings.has_errors() && find_dialect(config.profile()) != nullptr)
        export_sheet(config, findings);
    if (!document.findings.has_errors() && is_configured_by_processor(config.profile()))
        compile(config, findings);
    std::string printed;
    const auto recorder = make_json_formatter(printed);
    Station station(std::move(document.config), *recorder, {.clock = [] { return Instant{}; }});
    start_polling(station);
}

/// Whatever is made of a register map passes the linter.
void map_target(Bytes input) {
    const auto decoded = decode_text(std::string(text_of(input)));
    if (!decoded)
        return;
    if (const auto imported = import_register_map(decoded->text, {.table = Table::holding}))
        expect(!load_document(write_toml(imported->config)).findings.has_errors());
}

void workbook_target(Bytes input) {
    if (const auto imported = import_binary_map(text_of(input), {}); imported && *imported)
        expect(!load_document(write_toml((*imported)->config)).findings.has_errors());
}

/// These files give links and units of their own, which the linter may refuse. What is written can still be read.
template <auto Import>
void foreign_config_target(Bytes input) {
    const auto decoded = decode_text(std::string(text_of(input)));
    if (!decoded)
        return;
    if (const auto imported = Import(decoded->text, {}))
        expect(!load_document(write_toml(imported->config)).damaged);
}

void images_target(Bytes input) {
    const auto images = parse_images(text_of(input));
    for (const Profile& profile : all_profiles()) {
        Findings findings;
        if (!images || !is_configured_by_processor(profile))
            continue;
        if (const auto config = decompile(*images, profile, findings))
            lint(*config, findings);
    }
}

/// Between them, these have Enron registers on both sides, on one side alone, and overlaid on a small database.
const std::vector<Config>& fed_files() {
    static const std::vector<Config> files = [] {
        std::vector<Config> all;
        for (const std::string_view slave_keys : {"", "enron.start = 7000", "offsets.coil = 150"})
            all.push_back(load_document(std::string(R"(
        module.database_size = 8000
        
        [[port]]
        name = "m"
        role = "master"
        link = "rtu:/x"
        enron = true
        command = [{function = 16, address = 0, count = 3, db = 0, swap = "words"}, {function = 15, address = 2, count = 9}]
        tag = [{name = "a", address = "hr:1", type = "f32"}, {name = "b", address = "hr:9", type = "bit:3"},
               {name = "c", address = "hr:2", type = "bit:1"}, {name = "d", address = "hr:7000", type = "string:4"},
               {name = "f", address = "hr:7005", type = "f32"}]
        [[port]]
        role = "slave"
        link = "tcp://:1"
        unit = "1-2"
        tag = [{name = "e", address = "hr:100", type = "i64", scale = 0.5}, {name = "f", address = "hr:7005", type = "f32"},
               {name = "b", unit = 2, address = "coil:3"}]
        )") += slave_keys)
                              .config);
        return all;
    }();
    return files;
}

void feed_station(const Config& config, Bytes input) {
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

void feed_target(Bytes input) {
    for (const Config& config : fed_files())
        feed_station(config, input);
}

[[maybe_unused]] const bool file_targets =
    add_target("config", config_target) && add_target("feed", feed_target) && add_target("map", map_target) &&
    add_target("workbook", workbook_target) && add_target("modpoll", foreign_config_target<import_modpoll>) &&
    add_target("yaml", foreign_config_target<import_home_assistant>) && add_target("images", images_target);

} // namespace
} // namespace mcm::fuzz
