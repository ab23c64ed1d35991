#include "mcm-master/one_shot.hpp"

#include "mbplus/node.hpp"

#include "host/wiring.hpp"
#include "os/process.hpp"

namespace mcm {
namespace {

class CallList final : public Caller {
public:
    CallList(std::span<const Call> calls, std::function<bool(const Outcome&)> on_outcome)
        : left_(calls), on_outcome_(std::move(on_outcome)) {}

    std::optional<Call> next_call(Instant /*now*/) override {
        if (left_.empty() || stopped_)
            return std::nullopt;
        return left_.front();
    }

    void finished(const Outcome& outcome, Instant /*now*/) override {
        left_ = left_.subspan(1);
        stopped_ = !on_outcome_(outcome);
    }

    Instant wake() const override { return left_.empty() || stopped_ ? never : Instant{}; }
    bool completed() const { return left_.empty() && !stopped_; }

private:
    std::span<const Call> left_;
    std::function<bool(const Outcome&)> on_outcome_;
    bool stopped_ = false;
};

} // namespace

OneShot::OneShot(std::string name, std::string summary, std::vector<std::string> examples)
    : Command(std::move(name), std::move(summary), std::move(examples)) {
    argument("ENDPOINT", endpoint_, parse_endpoint,
             "tcp://HOST[:502], rtu:PATH[,BAUD[,8E1]] and others; see mcm-master(1)")
        .needed()
        .offering(cli::Hint::endpoint);
}

void OneShot::add_link_options(bool with_unit) {
    if (with_unit)
        option("--unit", "N", unit_, cli::number_in<Unit>(0, 255), "The device's unit (1)");
    link_.add_to(*this);
}

void OneShot::add_type_options() {
    option("--type", "T", type_, parse_type, fmt::format("The values' type (u16): {}", either(type_names)))
        .offering(type_names);
    choice<Order>("--order", "O", order_, order_names, "The bytes on the wire, A the most significant");
    flag("--enron", enron_, "Each register holds two words; the type is f32 unless given");
}

Codec OneShot::codec_for(Address address) const {
    const bool bits = holds_bits(address.table);
    const ValueType usual{enron_ ? ValueType::Kind::f32 : ValueType::Kind::u16};
    const Codec codec{type_.value_or(bits ? ValueType{ValueType::Kind::boolean} : usual), order_};
    if (bits && (enron_ || codec.type.kind != ValueType::Kind::boolean))
        throw StartError(fmt::format("{} is a single bit; leave out {}, or give a register's address",
                                     format_address(address), enron_ ? "--enron" : "--type"));
    if (enron_ && codec.type.words() % 2 != 0)
        throw StartError(
            fmt::format("an Enron register has two words and cannot hold {}; use a 32-bit type such as f32",
                        format_type(codec.type)));
    return codec;
}

bool OneShot::make_calls(Runtime& runtime, std::span<const Call> calls,
                         const std::function<bool(const Outcome&)>& on_outcome) const {
    Port port;
    link_.apply(port);
    PortCounters counters;
    std::optional<MasterLink> link;
    CallList list(calls, [&](const Outcome& outcome) {
        if (link && link->unusable())
            throw StartError(outcome.verdict.error);
        return on_outcome(outcome);
    });
    const Tap tap =
        link_.trace ? Tap([](Traffic traffic, Bytes bytes) { trace_traffic("", traffic, bytes); }) : Tap();
    link.emplace(runtime.loop(), endpoint_, port, list, counters, tap, [&] {
        if (list.wake() == never)
            runtime.stop();
    });
    runtime.run();
    return list.completed();
}

int OneShot::run_calls(std::span<const Call> calls,
                       const std::function<void(const Outcome&, Transaction&)>& complete) const {
    Runtime runtime({.format = link_.format});
    const bool completed = make_calls(runtime, calls, [&](const Outcome& outcome) {
        const Bytes pdu = outcome.call.request.bytes();
        Transaction record{.unit = outcome.call.unit,
                           .function = static_cast<Function>(pdu[0]),
                           .enron = outcome.call.width == Width::enron,
                           .status = outcome.verdict.status,
                           .error = outcome.verdict.error,
                           .elapsed = outcome.elapsed};
        if (const auto request = parse_request(pdu)) {
            const Access range = request->read.value_or(request->write.value_or(Access{}));
            record.address = {request->table, range.address};
            record.count = range.count;
        }
        // With a route, that and not --unit says who answers.
        if (const auto& route = endpoint_.route; !route.empty())
            record.unit = static_cast<Unit>(route[std::max<std::size_t>(route.size(), 2) - 2]);
        const bool misrouted =
            endpoint_.is_plus() && (record.status == plus::bad_route || record.status == plus::bad_path);
        if (misrouted)
            record.error =
                record.status == plus::bad_route
                    ? "the route leads nowhere; give any bridges, a node from 1 to 64, and its slave path"
                    : "the node refused the slave path; end the route with one from 1 to 8";
        Row extra;
        if (outcome.noise > 0)
            record.extra = extra.number("noise", outcome.noise).fields;
        complete(outcome, record);
        runtime.record(record);
        // On a terminal the table has said it. Anywhere else the record may be going where nobody looks.
        if (!outcome.verdict.ok() && !(runtime.format() == Format::table && is_terminal(STDOUT_FILENO)))
            say(fmt::format("unit {}{}: {} (status {})", number(record.unit),
                            record.address ? ", " + format_address(*record.address) : "", record.error,
                            code(record.status)));
        return outcome.verdict.ok();
    });
    return runtime.finish(completed ? success : found_failure);
}

} // namespace mcm
