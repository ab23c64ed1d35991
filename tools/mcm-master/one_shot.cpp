#include "mcm-master/one_shot.hpp"

#include "protocol/modbus_plus/node.hpp"

#include "app/host/port_links.hpp"
#include "app/runtime/load.hpp"
#include "data/records/exchange_details.hpp"
#include "io/files/files.hpp"
#include "io/process/environment.hpp"
#include "io/process/log.hpp"
#include "mcm-master/advice.hpp"

namespace mcm {

OneShot::OneShot(std::string name, std::string summary, std::vector<std::string> examples, bool takes_file)
    : Command(std::move(name), std::move(summary), std::move(examples)), takes_file_(takes_file) {
    argument("ENDPOINT", source_, cli::any_text,
             fmt::format("tcp://HOST[:502], rtu:PATH[,BAUD[,8E1]] and others; see mcm-master(1){}",
                         takes_file ? ". Or a file, to use its tags by name" : ""))
        .needed()
        .offering(takes_file ? cli::Hint::endpoint_or_file : cli::Hint::endpoint);
}

void OneShot::add_unit_option(const std::string& help) {
    option("--unit", "N", given_unit_, cli::number_in<Unit>(0, 255), help);
}

void OneShot::add_link_options() {
    if (takes_file_)
        option("--port", "NAME", port_name_, cli::any_text, "With a file: look for the tags in this port alone");
    link_.add_to(*this, name() == "read");
    flag("--listen", listen_, "The device dials in to ENDPOINT's address").under(cli::Group::dial_in);
    option("--greeting", "TEXT", greeting_, cli::any_text, "With --listen: what the device sends first")
        .under(cli::Group::dial_in);
    option("--allow", "CIDR", allow_, parse_network, "With --listen: the network that may dial in; repeatable")
        .under(cli::Group::dial_in);
}

void OneShot::add_type_options(bool with_all) {
    const auto parse = [this, with_all](const std::string& text) {
        all_types_ = with_all && lower(text) == "all";
        shows_bits_ = with_all && lower(text) == "bits";
        return parse_type(all_types_ || shows_bits_ ? "u16" : text);
    };
    cli::Option& type =
        option("--type", "T", type_, parse,
               fmt::format("The values' type (u16): {}{}", either(type_names),
                           with_all ? "; bits, for each register's; or all, for each likely one" : ""))
            .offering(type_names);
    if (with_all)
        type.choices.insert(type.choices.end(), {"bits", "all"});
    choice<Order>("--order", "O", order_, order_names, "The bytes on the wire, A the most significant");
    flag("--enron", enron_, "Each register holds two words; the type is f32 unless given")
        .under(cli::Group::devices);
}

Codec OneShot::codec_for(Address address) const {
    const bool bits = holds_bits(address.table);
    const ValueType usual{enron_ ? ValueType::Kind::f32 : ValueType::Kind::u16};
    const Codec codec{type_.value_or(bits ? ValueType{ValueType::Kind::boolean} : usual),
                      order_.value_or(Order::abcd)};
    if (bits && (enron_ || codec.type.kind != ValueType::Kind::boolean))
        throw StartError(fmt::format("{} is a single bit; leave out {}, or give a register's address",
                                     format_address(address), enron_ ? "--enron" : "--type"));
    if (enron_ && codec.type.words() % 2 != 0)
        throw StartError(
            fmt::format("an Enron register has two words and cannot hold {}; use a 32-bit type such as f32",
                        format_type(codec.type)));
    return codec;
}

bool OneShot::names_file() const {
    return !looks_like_endpoint(source_) &&
           (source_ == "-" || lower(source_).ends_with(".toml") ||
            (::access(source_.c_str(), F_OK) == 0 &&
             (!source_.starts_with("/dev/") || source_.starts_with("/dev/fd/") || source_ == "/dev/stdin")));
}

void OneShot::take_endpoint() {
    endpoint_ = require(parse_endpoint(source_));
    unit_ = given_unit_.value_or(Unit::usual);
    link_.warn_of_idle_quirks(endpoint_);
    if (link_.format && shows_scans(*link_.format))
        throw StartError("that format shows tags; give a file and their names, or use --format csv");
    if (!port_name_.empty())
        throw StartError(
            "--port names a port of a file; an endpoint's TCP port follows its host, as in tcp://HOST:1502");
}

Port OneShot::port_for(const Endpoint& link) const {
    if (listen_ ? !link.is_network() : !greeting_.empty() || !allow_.empty())
        throw StartError(listen_ ? "--listen needs an address, such as rtu+tcp://0.0.0.0:2000"
                                 : "--greeting and --allow go with --listen");
    Port port{.link = link, .allow = allow_, .master = {.listen = listen_, .greeting = greeting_}};
    link_.apply(port);
    require(link_.check_tls({&port, 1}));
    return port;
}

Config OneShot::load_masters() const {
    if (given_unit_ || type_ || all_types_ || order_ || enron_ || listen_)
        throw StartError("with a file, each tag has its own unit, type and order; leave out the options for those");
    Config config = require(load_config(source_));
    require(link_.check_tls(config.ports));
    std::erase_if(config.ports, [](const Port& port) { return !port.is_master() || !port.enabled; });
    std::vector<std::string_view> names;
    for (Port& port : config.ports) {
        link_.apply(port);
        names.push_back(port.name);
    }
    if (names.empty())
        throw StartError(fmt::format("{} has no master port that is enabled", display_name(source_)));
    if (!port_name_.empty() && std::ranges::count(names, port_name_) == 0)
        throw StartError(unknown("master port", port_name_, names).message);
    std::erase_if(config.ports,
                  [this](const Port& port) { return !port_name_.empty() && port.name != port_name_; });
    return config;
}

bool OneShot::report(Runtime& runtime, const Answer& answer, const Complete& complete) const {
    Transaction record = transaction_of(answer.completion());
    record.error = answer.outcome.error;
    // With a route, that and not --unit says who answers.
    if (const auto& route = endpoint_.route; !route.empty())
        record.unit = static_cast<Unit>(route[std::max<std::size_t>(route.size(), 2) - 2]);
    const bool misrouted =
        endpoint_.is_plus() && (record.status == plus::bad_route || record.status == plus::bad_path);
    if (misrouted)
        record.error = record.status == plus::bad_route
                           ? "the route leads nowhere; give any bridges, a node from 1 to 64, and its slave path"
                           : "the node refused the slave path; end the route with one from 1 to 8";
    Row extra;
    if (answer.noise > 0)
        record.extra = extra.number("noise", answer.noise).fields;
    complete(answer, record);
    ExchangeDetails details(answer.request.pdu.bytes(), answer.outcome.ok() ? Bytes(answer.reply) : Bytes());
    // In every format but JSON, the reply of raw is what there is to see.
    if (record.reply.empty() || runtime.format() == Format::json)
        details.add_to(record);
    runtime.record(record);
    // On a terminal the table has said it. Anywhere else the record may be going where nobody looks.
    if (!answer.outcome.ok() && !(runtime.format() == Format::table && is_terminal(STDOUT_FILENO)))
        say(fmt::format("unit {}{}: {} (status {})", number(record.unit),
                        record.place().empty() ? "" : fmt::format(", {}:{}", record.place(), record.first()),
                        record.error, code(record.status)));
    if (const std::string advice = advice_on(record.status, endpoint_, record.unit, record.address);
        !advice.empty() && !std::exchange(has_advised_, true))
        say(advice);
    return answer.outcome.ok();
}

int OneShot::run_request(const Request& request, const Complete& complete) const {
    Runtime runtime({.format = link_.format});
    Answer answer = BlockingClient(runtime, port_for(endpoint_), link_.trace).ask(request);
    if (accepts_silence_ && answer.outcome.status == Status::no_reply)
        answer = {request, {}};
    return runtime.finish(report(runtime, answer, complete) ? success : found_failure);
}

} // namespace mcm
