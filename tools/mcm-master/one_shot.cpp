#include "mcm-master/one_shot.hpp"

#include "mbplus/node.hpp"

#include "host/wiring.hpp"
#include "os/log.hpp"
#include "os/process.hpp"

namespace mcm {
namespace {

class RequestList final : public RequestSource {
public:
    RequestList(std::span<const Request> requests, std::function<bool(const Completion&)> on_completion)
        : left_(requests), on_completion_(std::move(on_completion)) {}

    std::optional<Request> next_request(Instant /*now*/) override {
        if (left_.empty() || stopped_)
            return std::nullopt;
        return left_.front();
    }

    void finished(const Completion& completion, Instant /*now*/) override {
        left_ = left_.subspan(1);
        stopped_ = !on_completion_(completion);
    }

    Instant wake() const override { return left_.empty() || stopped_ ? never : Instant{}; }
    bool completed() const { return left_.empty() && !stopped_; }

private:
    std::span<const Request> left_;
    std::function<bool(const Completion&)> on_completion_;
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
    flag("--listen", listen_, "The device dials in to ENDPOINT's address");
    option("--greeting", "TEXT", greeting_, cli::any_text, "With --listen: what the device sends first");
    option("--allow", "CIDR", allow_, parse_network, "With --listen: the network that may dial in; repeatable");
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

bool OneShot::send_requests(Runtime& runtime, std::span<const Request> requests,
                            const std::function<bool(const Completion&)>& on_completion) const {
    if (listen_ ? !endpoint_.is_network() : !greeting_.empty() || !allow_.empty())
        throw StartError(listen_ ? "--listen needs an address, such as rtu+tcp://0.0.0.0:2000"
                                 : "--greeting and --allow go with --listen");
    Port port{.link = endpoint_, .listen = listen_, .greeting = greeting_, .allow = allow_};
    link_.apply(port);
    PortCounters counters;
    std::optional<MasterLink> link;
    RequestList list(requests, [&](const Completion& completion) {
        if (link && link->unusable())
            throw StartError(completion.outcome.error);
        if (accepts_silence_ && completion.outcome.status == Status::no_reply)
            return on_completion({completion.request, {}});
        return on_completion(completion);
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

int OneShot::run_requests(std::span<const Request> requests,
                          const std::function<void(const Completion&, Transaction&)>& complete) const {
    Runtime runtime({.format = link_.format});
    const bool completed = send_requests(runtime, requests, [&](const Completion& completion) {
        Transaction record = transaction_of(completion);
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
        if (completion.noise > 0)
            record.extra = extra.number("noise", completion.noise).fields;
        complete(completion, record);
        runtime.record(record);
        // On a terminal the table has said it. Anywhere else the record may be going where nobody looks.
        if (!completion.outcome.ok() && !(runtime.format() == Format::table && is_terminal(STDOUT_FILENO)))
            say(fmt::format("unit {}{}: {} (status {})", number(record.unit),
                            record.address ? ", " + format_address(*record.address) : "", record.error,
                            code(record.status)));
        return completion.outcome.ok();
    });
    return runtime.finish(completed ? success : found_failure);
}

} // namespace mcm
