#include "engine/slave/server.hpp"

#include "base/text.hpp"

namespace mcm {
namespace {

bool has_function(const Profile& profile, Bytes pdu) {
    if (profile.slave_functions.empty())
        return true;
    if (function_of(pdu) == Function::diagnostics && pdu.size() >= 3 && word_at(pdu, 1) != 0)
        return false;
    return std::ranges::count(profile.slave_functions, pdu[0]) > 0;
}

} // namespace

Server::Server(const Config& config, const Port& port, UnitTables& tables, Options options)
    : port_(port), profile_(config.profile()), tables_(tables), options_(std::move(options)),
      identity_{config.module.name, config.profile().name, config.module.identification},
      is_mbap_(port.link && port.link->framing == Framing::mbap),
      local_units_(port.slave.forward.empty() || !port.tags.empty() ? tables.units() & ~options_.forwarded
                                                                    : UnitSet()),
      units_(local_units_ | options_.forwarded | port.slave.unit.value_or(UnitSet())) {}

bool Server::is_for_us(const Frame& frame) const {
    // On a bus, a frame with the exception flag is somebody's reply, perhaps our own come back.
    return is_mbap_ || (!is_exception(frame.pdu) && (frame.unit == Unit::broadcast || units()[number(frame.unit)]));
}

void Server::note_noise(const Piece& piece) {
    counters_.noise_bytes += piece.raw.size();
    if (piece.kind == Piece::Kind::noise)
        return;
    ++diagnostics_.bus_errors;
    ++counters_.errors_received;
}

Server::Answer Server::handle(Exchange& exchange, Status refusal) {
    const Frame& frame = exchange.frame;
    ++diagnostics_.bus_messages;
    if (!is_for_us(frame))
        return Answer::none;
    ++diagnostics_.own_messages;
    ++counters_.requests;
    exchange.is_broadcast = !is_mbap_ && frame.unit == Unit::broadcast;
    diagnostics_.note_request(exchange.is_broadcast);
    const bool muted = diagnostics_.listen_only;
    if (muted && !Diagnostics::is_restart(frame.pdu))
        return Answer::none;
    if (exchange.is_broadcast && !port_.all_quirks().has(Quirk::unit_zero)) {
        broadcast(exchange);
        return Answer::none;
    }

    const Status status = refusal == Status::ok || !units()[number(frame.unit)] ? route(exchange) : refusal;
    if (exchange.deferred)
        return Answer::deferred;
    if (muted || diagnostics_.listen_only)
        return Answer::none;

    count_reply(function_of(frame.pdu), status);
    if (status != Status::ok)
        exchange.reply = exception_reply(frame.pdu, status);
    return exchange.is_held ? Answer::held : Answer::now;
}

Status Server::route(Exchange& exchange) {
    const Frame& frame = exchange.frame;
    if (!exchange.client.may_write && !is_known_read(frame.pdu)) {
        if (options_.notify)
            options_.notify(fmt::format("port {}: refused function {} from {}, whose role {} may not write",
                                        port_.name, frame.pdu[0], quote(exchange.client.subject),
                                        quote(exchange.client.role)));
        return Status::illegal_function;
    }
    if (local_units_[number(frame.unit)])
        return dispatch(exchange, frame.unit);
    if (options_.forwarded[number(frame.unit)])
        return options_.forward(exchange);
    if (!port_.slave.forward.empty())
        return Status::gateway_path;
    // Over TCP the address has already chosen the device, and 0 and 255 mean "whoever you are".
    if (frame.unit == Unit::broadcast || frame.unit == Unit::direct)
        return dispatch(exchange, first_unit(local_units_));
    return Status::gateway_target;
}

void Server::count_reply(Function function, Status status) {
    diagnostics_.note_reply(function, status);
    counters_.note(status);
    ++counters_.responses;
    if (status == Status::ok)
        return;
    ++counters_.errors_sent;
    ++diagnostics_.exceptions;
    if (status == Status::busy)
        ++diagnostics_.busy;
}

void Server::reply_later(Deferred& deferred, Bytes reply) {
    if (deferred.abandoned || deferred.is_broadcast)
        return;
    if (!reply.empty())
        count_reply(function_of(reply), is_exception(reply) ? exception_outcome(reply.back()).status : Status::ok);
    deferred.reply = Pdu(reply);
    if (deferred.on_reply)
        deferred.on_reply();
}

void Server::refuse_later(Deferred& deferred, Status exception) {
    reply_later(deferred, exception_reply(deferred.request.bytes(), exception).bytes());
}

void Server::confirm_later(Deferred& deferred) {
    Pdu reply;
    Exchange exchange{.frame = {deferred.unit, deferred.request.bytes()},
                      .client = deferred.client,
                      .reply = reply,
                      .is_confirmed = true};
    const Status status = dispatch(exchange, deferred.served_unit);
    if (status == Status::ok)
        reply_later(deferred, reply.bytes());
    else
        refuse_later(deferred, status);
}

void Server::broadcast(Exchange& exchange) {
    const Frame& frame = exchange.frame;
    ++diagnostics_.unanswered;
    const auto request = parse_request(frame.pdu);
    if ((!request || !request->write || request->read) && function_of(frame.pdu) != Function::write_file_record)
        return;
    if (options_.forward)
        options_.forward(exchange);
    bool has_written_shared = false;
    for (std::size_t index = 0; index < local_units_.size() && !exchange.is_held; ++index) {
        const auto unit = static_cast<Unit>(index);
        if (!local_units_[index] || (!tables_.has_own_tables(unit) && std::exchange(has_written_shared, true)))
            continue;
        exchange.deferred.reset();
        const bool was_stored = dispatch(exchange, unit) == Status::ok && !exchange.deferred;
        exchange.is_recorded |= was_stored;
    }
}

Status Server::dispatch(Exchange& exchange, Unit unit) {
    const Frame& frame = exchange.frame;
    Pdu& reply = exchange.reply;
    const auto function = static_cast<Function>(frame.pdu[0]);
    exchange.served_unit = unit;
    reply.clear();
    reply.add_byte(number(function));
    if (function == indication_function && port_.slave.pass_through != PassThrough::off)
        return pass_indication(exchange);
    if (!has_function(profile_, frame.pdu))
        return Status::illegal_function;
    switch (function) {
    case Function::read_exception_status: {
        if (frame.pdu.size() != 1)
            return Status::illegal_value;
        // The specification leaves the eight bits to the device. Here they are the first eight coils.
        const auto place = tables_.locate(unit, {Table::coil, 0}, 8);
        if (place && is_stale(*place))
            return Status::gateway_target;
        reply.add_byte(place ? low_byte(place->store->words(place->region).front()) : 0);
        return Status::ok;
    }
    case Function::diagnostics: return diagnostics_.handle(frame.pdu, reply, !is_mbap_ && !port_.slave.read_only);
    case Function::get_event_counter:
    case Function::get_event_log: return diagnostics_.report_events(frame.pdu, reply);
    case Function::read_fifo: return read_fifo(frame.pdu, unit, reply);
    case Function::read_file_record: return read_files(frame.pdu, unit, reply);
    case Function::write_file_record: return write_files(exchange);
    case Function::report_server_id: return report_server_id(identity_, unit, frame.pdu, reply);
    case Function::encapsulated: return read_identification(identity_, frame.pdu, reply);
    case Function::read_holding_registers:
    case Function::read_input_registers:
        return read_plainly(frame.pdu, unit, reply) ? Status::ok : access(exchange);
    default: return table_of(function) ? access(exchange) : Status::illegal_function;
    }
}

/// A valid read of plain registers is most of a slave's work, so it has a short way. False leaves it to `access`.
bool Server::read_plainly(Bytes pdu, Unit unit, Pdu& reply) {
    constexpr std::size_t most_registers = 125;
    const std::size_t count = pdu.size() == 5 ? word_at(pdu, 3) : 0;
    if (count == 0 || count > std::min(most_registers, profile_.max_slave_registers) ||
        options_.served_tags != nullptr)
        return false;
    const Table table = function_of(pdu) == Function::read_holding_registers ? Table::holding : Table::input;
    const auto place = tables_.locate(unit, {table, word_at(pdu, 1)}, count);
    if (!place || place->width != Width::word || is_stale(*place))
        return false;
    reply.add_registers(place->store->words(place->region));
    return true;
}

Status Server::admit(const Write& write) const {
    Exchange& exchange = write.exchange;
    const Admission admission = options_.admit && !exchange.is_confirmed ? options_.admit(write) : Admission::apply;
    exchange.is_held = admission == Admission::held;
    switch (admission) {
    case Admission::busy: return Status::busy;
    case Admission::unsupported: return Status::illegal_function;
    case Admission::bad_value: return Status::illegal_value;
    case Admission::no_path: return Status::gateway_path;
    case Admission::no_target: return Status::gateway_target;
    case Admission::protected_words: return Status::illegal_address;
    default: return Status::ok;
    }
}

Status Server::pass_indication(Exchange& exchange) {
    exchange.reply.add(exchange.frame.pdu.subspan(1));
    const Status status = admit({exchange, {}, 0, std::nullopt, Width::word, {}});
    return status == Status::ok && !exchange.is_held ? Status::illegal_function : status;
}

Status Server::access(Exchange& exchange) {
    const Frame& frame = exchange.frame;
    Pdu& reply = exchange.reply;
    if (port_.slave.read_only && is_write(function_of(frame.pdu)))
        return Status::illegal_function;
    const auto request = parse_request(frame.pdu);
    if (!request)
        return Status::illegal_value;
    std::optional<UnitTables::Place> read;
    std::optional<UnitTables::Place> written;
    if (const Status status = check(*request, exchange.served_unit, read, written); status != Status::ok)
        return status;

    if (read && options_.served_tags != nullptr)
        options_.served_tags->refresh(*read);
    if (read && !exchange.is_confirmed && is_stale(*read))
        return Status::gateway_target;
    if (written) {
        if (const Status status = write(exchange, *request, *written); status != Status::ok)
            return status;
        const bool several =
            request->function == Function::write_coils || request->function == Function::write_registers;
        if (!read)
            reply.add(several ? frame.pdu.subspan(1, 4) : frame.pdu.subspan(1));
    }
    if (read && read->region.bits()) {
        read->store->read(read->region, values_);
        reply.add_bits(values_);
    } else if (read) {
        reply.add_registers(read->store->words(read->region));
    }
    return Status::ok;
}

Status Server::check(const RequestFields& request, Unit unit, std::optional<UnitTables::Place>& read,
                     std::optional<UnitTables::Place>& written) {
    const FunctionInfo& info = *find_function(request.function);
    bool bad_value = false;
    bool bad_address = false;
    const auto locate = [&](const Access& range, std::size_t most, bool is_written) {
        const Address address{request.table, range.address};
        const auto place = tables_.locate(unit, address, range.count);
        const Width width = place ? place->width : tables_.width_at(unit, address);
        if (!holds_bits(request.table))
            most = std::min(most, profile_.max_slave_registers);
        if (width == Width::enron)
            most = std::max<std::size_t>(most / 2, 1);
        bad_value |= range.count == 0 || range.count > most || (is_written && !request.carries(width));
        bad_address |= !place || (width == Width::enron && request.function == Function::mask_write_register);
        bad_address |= place && port_.slave.strict && options_.served_tags != nullptr &&
                       !options_.served_tags->defines(*place);
        return place;
    };
    if (request.read)
        read = locate(*request.read, info.max_read, false);
    if (request.write)
        written = locate(*request.write, info.max_write, true);

    if (bad_address && (profile_.habits.checks_address_first || !bad_value))
        return Status::illegal_address;
    return bad_value ? Status::illegal_value : Status::ok;
}

/// Leaves in values_ what the request would put at `place`.
void Server::new_values(const RequestFields& request, const UnitTables::Place& place) {
    request.written_values(values_);
    if (request.function != Function::mask_write_register)
        return;
    const unsigned keep = values_[0];
    const unsigned old = place.store->words(place.region).front();
    values_ = {static_cast<std::uint16_t>((old & keep) | (values_[1] & ~keep))};
}

Status Server::write(Exchange& exchange, const RequestFields& request, const UnitTables::Place& place) {
    new_values(request, place);
    if (const Status status = options_.served_tags != nullptr && !exchange.is_confirmed
                                  ? options_.served_tags->check_write(place, values_, port_.slave.strict)
                                  : Status::ok;
        status != Status::ok)
        return status;
    const Access range = request.write.value_or(Access{});
    const Write write{exchange,    {request.table, range.address},
                      range.count, place.on_database ? std::optional(place.region) : std::nullopt,
                      place.width, values_,
                      &place};
    if (const Status status = admit(write); status != Status::ok || exchange.is_held || exchange.deferred)
        return status;

    if (options_.keep && !options_.keep(exchange.served_unit, write.address, values_))
        return Status::device_failure;
    place.store->write(place.region, values_);
    if (options_.recorder == nullptr || exchange.is_recorded)
        return Status::ok;
    Transaction record{.port = port_.name,
                       .client = exchange.client.address,
                       .unit = exchange.frame.unit,
                       .function = request.function,
                       .address = write.address,
                       .count = write.count,
                       .values = values_,
                       .enron = place.width == Width::enron};
    if (write.region && options_.records_db)
        record.db = write.region->first();
    const std::vector<Field> who = exchange.client.fields();
    record.extra = who;
    options_.recorder->record(record);
    return Status::ok;
}

} // namespace mcm
