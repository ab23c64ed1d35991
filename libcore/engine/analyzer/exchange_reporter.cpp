#include "engine/analyzer/exchange_reporter.hpp"

#include "data/records/exchange_details.hpp"
#include "protocol/modbus/bent_reply.hpp"

#include <fmt/ranges.h>

namespace mcm {
namespace {

bool starts_with_swapped_crc(Bytes noise) {
    const auto framer = make_framer(Framing::rtu, {.quirks = Quirk::swapped_crc});
    framer->push(noise.first(std::min<std::size_t>(noise.size(), 256)), {});
    const auto piece = framer->next({});
    return piece && piece->kind == Piece::Kind::frame;
}

} // namespace

void ExchangeReporter::answered(const HeardRequest& request, const Frame& reply, Stamp time) {
    if (!is_from(request.unit, reply.unit, route_.framing, route_.quirks))
        return report(request, {Status::wrong_unit, fmt::format("the reply is from unit {}", number(reply.unit))},
                      reply.pdu, time);
    const Bytes pdu = is_vendor_form(request.pdu)
                          ? reply.pdu
                          : straighten_reply(request.pdu, reply.pdu, reply_width(Width::either, route_.quirks),
                                             route_.quirks, straightened_);
    report(request, judge_reply(request.pdu, reply.pdu, route_), pdu, time);
}

void ExchangeReporter::unanswered(const HeardRequest& request, Outcome outcome) {
    if (request.had_unsure_reply)
        outcome = {Status::no_reply, "no reply that was surely its own"};
    else if (request.damaged)
        outcome = {Status::bad_check, "the reply was damaged"};
    report(request, outcome, {}, {});
    any_unanswered_ = true;
}

void ExchangeReporter::orphan(const Frame& reply, Stamp time, std::span<const std::string> candidates,
                              Stamp asked) {
    const Bytes pdu = reply.pdu;
    Row row = start_row("orphan", time);
    row.number("unit", number(reply.unit)).number("function", number(function_of(pdu))).text("reply", to_hex(pdu));
    const Outcome outcome = is_exception(pdu) && pdu.size() == 2 ? exception_outcome(pdu[1]) : Outcome();
    row.number("status", code(outcome.status));
    if (!outcome.ok())
        row.text("error", outcome.error);
    if (!candidates.empty())
        row.text("candidates", fmt::format("{}", fmt::join(candidates, ", ")));
    if (const auto elapsed = span_between(asked, time))
        row.ms("ms", *elapsed);
    if (needs_unit_zero(reply.unit))
        row.text("quirk", info_of(Quirk::unit_zero).name);
    watcher_.record(row);
}

void ExchangeReporter::noise(const Piece& piece, Stamp time) {
    const bool corrupt = piece.kind == Piece::Kind::corrupt;
    watcher_.saw({time, route_, Traffic::noise, piece.raw, nullptr, corrupt});
    Row row = start_row("noise", time);
    row.number("count", piece.raw.size()).text("bytes", to_hex(piece.raw));
    // A request with a swapped CRC is noise too, so there is no transaction to carry this.
    if (route_.framing == Framing::rtu && starts_with_swapped_crc(piece.raw))
        return watcher_.record(
            row.text("error", name_cure(Quirk::swapped_crc)).text("quirk", info_of(Quirk::swapped_crc).name));
    watcher_.record(corrupt ? row.text("error", route_.framing == Framing::ascii ? "bad LRC" : "bad CRC") : row);
}

Row ExchangeReporter::start_row(std::string_view type, Stamp time) const {
    Row row{type};
    row.time(route_.dated(time));
    if (!route_.server.empty())
        row.text("client", route_.client).text("server", route_.server);
    return row;
}

/// Empty if the times are too coarse to tell, or the clock has stepped back.
std::optional<Duration> ExchangeReporter::span_between(Stamp earlier, Stamp later) const {
    if (!earlier || !later || *later < *earlier || route_.resolution >= 1s)
        return std::nullopt;
    return *later - *earlier;
}

/// Whether a reply from this unit is one that no master would wait for.
bool ExchangeReporter::needs_unit_zero(Unit unit) const {
    return unit == Unit::broadcast && !route_.is_mbap() && !route_.quirks.has(Quirk::unit_zero);
}

/// Finds the quirks that would mend a failure, and says so in its error.
QuirkSet ExchangeReporter::cure_for(const HeardRequest& request, Outcome& outcome, Bytes reply) const {
    if (request.wrong_id_reply)
        return Quirk::transaction_id;
    if (!reply.empty() && needs_unit_zero(request.unit))
        return Quirk::unit_zero;
    if (request.had_unsure_reply)
        return {};
    if (outcome.answered()) {
        const std::size_t before = outcome.error.size();
        add_cure(outcome, request.pdu, {});
        return outcome.error.size() > before ? Quirk::write_by_16 : QuirkSet();
    }
    // Once a request has gone unanswered, a reply with another id may simply be late.
    const QuirkSet cure = find_cure(route_.framing, {request.unit, request.pdu, request.transaction},
                                    reply_width(Width::either, route_.quirks), request.heard, route_.quirks);
    if (cure.empty() || (cure.has(Quirk::transaction_id) && any_unanswered_))
        return {};
    outcome.error = name_cure(cure);
    return cure;
}

void ExchangeReporter::add_fields(Transaction& record, Row& extra, const RequestFields& fields, Bytes request,
                                  Bytes reply) {
    const Access range = fields.read.value_or(fields.write.value_or(Access{}));
    record.address = {fields.table, range.address};
    record.count = range.count;
    const bool ok = record.status == Status::ok;
    if (ok && fields.write && (fields.carries(Width::word) || fields.carries(Width::enron)))
        fields.written_values(values_);
    if (fields.function == Function::mask_write_register) {
        extra.number("and_mask", word_at(fields.data, 0)).number("or_mask", word_at(fields.data, 2));
        values_.clear();
    }
    if (fields.read && fields.write && !values_.empty())
        extra.number("write_address", fields.write->address).words("written", values_);
    if (ok && fields.read && !reply.empty())
        reply_values(request, reply, values_);
}

void ExchangeReporter::report(const HeardRequest& request, Outcome outcome, Bytes reply, Stamp time) {
    const QuirkSet cure = cure_for(request, outcome, reply);
    Transaction record{.time = route_.dated(request.time),
                       .link = route_.link,
                       .client = route_.client,
                       .server = route_.server,
                       .unit = request.unit,
                       .function = static_cast<Function>(request.pdu[0]),
                       .status = outcome.status,
                       .error = outcome.error,
                       .elapsed = span_between(request.time, time)};
    Row extra;
    if (route_.is_mbap())
        extra.number("id", request.transaction);
    if (request.wrong_id_reply)
        extra.number("reply_id", request.wrong_id_reply->transaction);
    if (!cure.empty())
        extra.text("quirk", format_quirks(cure));
    const bool is_vendors = is_vendor_form(request.pdu);
    for (const auto& [name, is_set] : {std::pair("interrupted", request.interrupted),
                                       {"late", request.was_passed && !reply.empty()},
                                       {"unsure", request.had_unsure_reply && reply.empty()},
                                       {"vendor", is_vendors}})
        if (is_set)
            extra.flag(name, true);

    values_.clear();
    const auto fields = parse_request(request.pdu);
    if (fields)
        add_fields(record, extra, *fields, request.pdu, reply);
    if (!fields || (!outcome.answered() && !reply.empty())) {
        record.request = request.pdu;
        record.reply = reply;
    }
    record.values = values_;
    record.enron = record.count > 0 && values_.size() == record.count * 2;
    record.extra = extra.fields;
    std::optional<ExchangeDetails> details;
    if (!fields && !is_vendors)
        details.emplace(request.pdu, outcome.ok() ? reply : Bytes()).add_to(record);
    watcher_.record(record);
}

} // namespace mcm
