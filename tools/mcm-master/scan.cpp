#include "mcm-master/commands.hpp"
#include "mcm-master/one_shot.hpp"
#include "os/log.hpp"
#include "os/process.hpp"

namespace mcm {
namespace {

class ScanCommand final : public OneShot {
public:
    ScanCommand()
        : OneShot("scan", "Find the units that answer; only reads",
                  {"mcm-master scan rtu:/dev/ttyUSB0,9600,8N1 --timeout 100ms",
                   "mcm-master scan tcp://127.0.0.1:1502 --units 1-10,255"}) {
        option("--units", "LIST", units_, parse_units, "The units to try (1-247)");
        option("--address", "ADDRESS", address_, parse_address, "The one register or bit to ask each for (hr:0)");
        add_link_options(false);
    }

    int run() override {
        if (!endpoint_.route.empty())
            throw StartError("a route leads to one node; to scan a segment, give its directory alone");
        std::vector<Request> requests;
        for (std::size_t index = 0; index < units_.size(); ++index) {
            const auto unit = static_cast<Unit>(index);
            if (units_[index] && !endpoint_.is_broadcast(unit, link_.quirks()))
                requests.push_back({requests.size(), unit,
                                    encode_request({unit, read_function(address_.table), address_.offset}),
                                    Width::either});
        }
        if (requests.empty())
            throw StartError("unit 0 is a broadcast, which nobody answers; give other units");

        Runtime runtime({.format = link_.format, .rows_only = true});
        Progress progress;
        progress.show(fmt::format("trying unit {}", number(requests.front().unit)));
        const bool completed = send_requests(runtime, requests, [&](const Completion& completion) {
            progress.clear();
            report(runtime, completion);
            runtime.flush();
            progress.show(fmt::format("tried {} of {} units; found {}", completion.request.id + 1, requests.size(),
                                      found_.none() ? "none yet" : format_units(found_)));
            return completion.outcome.status != Status::cannot_connect;
        });
        progress.clear();
        if (completed && found_.none())
            say(fmt::format("no unit answered{}",
                            endpoint_.is_serial() ? "; check the baud rate, the parity and the wiring" : ""));
        return runtime.finish(found_.any() ? success : found_failure);
    }

private:
    void report(Runtime& runtime, const Completion& completion) {
        const Outcome& outcome = completion.outcome;
        const unsigned unit = number(completion.request.unit);
        if (!outcome.unit_answered()) {
            if (!outcome.answered() && outcome.status != Status::no_reply)
                say(fmt::format("unit {}: {}", unit, outcome.error));
            return;
        }
        found_.set(unit);
        WordBuffer values;
        if (outcome.ok())
            reply_values(completion.request.pdu.bytes(), completion.reply, values);
        Row row{"transaction"};
        row.time(std::chrono::system_clock::now())
            .number("unit", unit)
            .number("function", number(read_function(address_.table)));
        row.text("table", name_of(address_.table)).number("address", address_.offset).number("count", 1);
        // The other formats take their columns from the first row, so there every row has them all.
        const bool sparse = runtime.format() == Format::json;
        if (outcome.ok() || !sparse)
            row.words("values", values);
        row.number("status", code(outcome.status)).ms("ms", completion.elapsed.value_or(Duration{}));
        if (!outcome.ok() || !sparse)
            row.text("error", outcome.error);
        runtime.record(row);
    }

    UnitSet units_ = *parse_units("1-247");
    Address address_;
    UnitSet found_;
};

} // namespace

std::unique_ptr<cli::Command> scan_command() {
    return std::make_unique<ScanCommand>();
}

} // namespace mcm
