#include "base/text.hpp"
#include "config/lint/lint.hpp"
#include "config/model/signal.hpp"
#include "config/model/table_map.hpp"

#include <cmath>
#include <set>

namespace mcm {
namespace {

/// False if the tag's size is in doubt.
bool check_type(const Tag& tag, const Port& port, Findings& findings) {
    const Codec& codec = tag.codec;
    const std::string type = format_type(codec.type);
    const std::size_t before = findings.size();
    if (holds_bits(tag.address.table) && codec.type.kind != ValueType::Kind::boolean)
        findings.add("bad-tag", tag.origin.at("type"),
                     "{} is a single bit and cannot hold {}; use bool, or a register address",
                     format_address(tag.address), type);
    else if (port.width_at(tag.address) == Width::enron && codec.type.words() % 2 != 0)
        findings.add("bad-tag", tag.origin.at("type"),
                     "{} is an Enron register of two words and cannot hold {}; use a 32-bit type such as f32",
                     format_address(tag.address), type);
    const bool sized = findings.size() == before;

    if (codec.scale == 0)
        findings.add("bad-tag", tag.origin.at("scale"),
                     "a scale of 0 makes every value the same; give the real factor");
    else if (!codec.type.is_number() && (codec.scale != 1 || codec.offset != 0 || tag.scale_factor))
        findings.add("bad-tag",
                     tag.origin.at(tag.scale_factor   ? "scale_factor"
                                   : codec.scale != 1 ? "scale"
                                                      : "offset"),
                     "{} cannot be scaled; remove scale, scale_factor and offset", type);
    for (const Value& marker : codec.missing) {
        if (!as_number(marker) && !codec.type.is_text())
            findings.add("bad-tag", tag.origin.at("missing"),
                         "missing takes raw numbers for {}, not {}; correct or remove it", type,
                         quote(format_value(marker)));
        else if (!codec.can_be(marker))
            findings.add("never-missing", tag.origin.at("missing"),
                         "{} never holds {}; give the raw value, before scaling, or its bits", type,
                         quote(format_value(marker)));
    }
    return sized;
}

void check_value_names(const Tag& tag, Findings& findings) {
    const Codec& codec = tag.codec;
    if (codec.enumeration.empty() && codec.flags.empty())
        return;
    const Position position = tag.origin.at(codec.flags.empty() ? "enum" : "flags");
    if (!codec.enumeration.empty() && !codec.flags.empty())
        findings.add("bad-tag", position,
                     "a tag has enum or flags, not both; add a second tag at the same address");
    else if (codec.type.is_text() || codec.scale != 1 || codec.offset != 0 || tag.scale_factor ||
             (codec.type.is_float() && !codec.flags.empty()))
        findings.add(
            "bad-tag", position,
            "names go with whole numbers that are not scaled; remove them, or change the type or the scaling");
    for (const auto& [bit, name] : codec.flags.table())
        if (bit < 0 || std::cmp_greater_equal(bit, codec.type.width()) || name.empty())
            findings.add("bad-tag", position,
                         "flags has {} = {}; give a bit from 0 to {}, not its mask, and a name", bit, quote(name),
                         codec.type.width() - 1);
}

void check_limits(const Tag& tag, const Port& port, Findings& findings) {
    for (const auto& [key, limit] : {std::pair("min", &tag.min), {"max", &tag.max}})
        if (!is_null(*limit) &&
            (!as_number(*limit) || std::isnan(as_number(*limit).value()) || tag.codec.type.is_text()))
            findings.add("bad-tag", tag.origin.at(key),
                         "{} takes a number, on a tag that is one; correct or remove it", key);
    if (as_number(tag.min) && as_number(tag.max) && is_less(tag.max, tag.min))
        findings.add("bad-tag", tag.origin.at("max"), "max is below min; swap them");
    if (tag.codec.type.is_number() ? tag.deadband < 0 : tag.deadband != 0)
        findings.add("bad-tag", tag.origin.at("deadband"),
                     "a deadband is a distance between numbers; give one above 0, on a tag that is a number");
    if (!tag.scale_factor)
        return;
    const Address factor = *tag.scale_factor;
    const bool inside = factor.table == tag.address.table && factor.offset >= tag.address.offset &&
                        factor.offset < tag.address.offset + registers_of(tag, port);
    if (holds_bits(factor.table) || inside || port.width_at(factor) == Width::enron)
        findings.add("bad-tag", tag.origin.at("scale_factor"),
                     "{} cannot hold a scale factor; give a 16-bit register apart from the value",
                     format_address(factor));
}

void check_registers_apart(const Tag& tag, const Port& port, Findings& findings) {
    const std::vector<Address>& registers = *tag.registers_apart;
    const Position position = tag.origin.at("address");
    const auto is_plain = [&](Address each) {
        return each.table == tag.address.table && port.width_at(each) == Width::word;
    };
    if (registers.size() != tag.codec.type.words())
        findings.add("bad-tag", position, "{} takes {}, and address lists {}; give one for each, or another type",
                     format_type(tag.codec.type), counted(tag.codec.type.words(), "register"), registers.size());
    else if (std::set(registers.begin(), registers.end()).size() < registers.size() ||
             !std::ranges::all_of(registers, is_plain))
        findings.add("bad-tag", position,
                     "these cannot hold one value; give different 16-bit registers of one table");
    else if (tag.scale_factor && std::ranges::count(registers, *tag.scale_factor) > 0)
        findings.add("bad-tag", position, "{} is the scale factor too; give a register apart from the value",
                     format_address(*tag.scale_factor));
    if (tag.writable && port.is_master())
        findings.add("no-way-through", tag.origin.at("writable"),
                     "this tag's registers lie apart, so no one request can write it; remove writable");
}

void check_validity(const Tag& tag, const Port& port, Findings& findings) {
    if (tag.valid && !tag.valid->suits(tag.codec))
        findings.add("bad-tag", tag.origin.at("valid"),
                     "no value of this tag can be compared with {}; for a number give a range such as \"0..200\", "
                     "or a name from its enum",
                     quote(tag.valid->typed()));
    if (tag.valid_if && port.width_at(*tag.valid_if) == Width::enron)
        findings.add("bad-tag", tag.origin.at("valid_if"),
                     "{} is an Enron register; give a 16-bit register or a bit", format_address(*tag.valid_if));
    // A template serves masters and slaves alike.
    for (const std::string_view key : {"valid", "valid_if"})
        if (!port.is_master() && !tag.device && tag.origin.has(key))
            findings.add("unused-key", tag.origin.at(key),
                         "{} judges what a master reads; move it to the master's tag", key);
}

void check_polled(const Tag& tag, const Port& port, Findings& findings) {
    const auto& link = port.link_for(tag);
    if (!link && !tag.origin.has("link") && !port.origin.has("link"))
        findings.add("missing-key", tag.origin.table(), "neither this tag nor its port has a link; add one");
    if (link && tag.unit &&
        link->is_broadcast(static_cast<Unit>(*tag.unit), port.quirks_of(*link, Unit::broadcast)))
        findings.add("broadcast-read", tag.origin.at("unit"),
                     "unit 0 is a broadcast, which nobody answers; give the unit to read from, or if the device "
                     "does answer, quirks = [\"unit-zero\"]");
    const Operation read{.function = read_function(tag.address.table), .width = port.width_at(tag.address)};
    const std::size_t most = std::min(read.max_count(), port.max_count_of(tag));
    if (registers_of(tag, port) > most)
        findings.add(
            "bad-tag", tag.origin.at("type"),
            "{} takes {} registers, a read may have {}, and a value is never split; raise max_count or shorten it",
            format_type(tag.codec.type), registers_of(tag, port), most);
    if (tag.signal)
        findings.add("bad-tag", tag.origin.at("signal.kind"),
                     "a signal is simulated by a slave, and this port is a master; remove it");
    if (tag.writable && (tag.read_only || !is_writable(tag.address.table)))
        findings.add("no-way-through", tag.origin.at("writable"),
                     "this tag is read_only or an input, and cannot be written; remove writable");
    if (!is_null(tag.value))
        findings.add(
            "bad-tag", tag.origin.at("value"),
            "value is a slave's starting value, and this port is a master; to write the tag, feed a tag record");
}

void check_signal(const Tag& tag, Findings& findings) {
    const Signal& signal = *tag.signal;
    const Position position = tag.origin.at("signal.kind");
    const auto [from, to] = signal_range(tag);
    if (!tag.origin.has("signal.kind") || !is_null(tag.value))
        findings.add("bad-tag", position,
                     "a signal needs a kind, and takes the place of value; write signal = {{ kind = \"sine\", from "
                     "= 0, to = 100 }}");
    else if (from >= to.value_or(from + 1) || signal.period == Duration::zero() || signal.step.value_or(1) <= 0)
        findings.add("bad-tag", position,
                     "this signal cannot move; give a to above {}, and a period and step above 0", from);
    else if (!tag.scale_factor)
        for (const double end : {from, to.value_or(from)})
            if (const auto words = tag.codec.encode(end); !words)
                findings.add("bad-tag", position, "of the signal's range, {}", words.error().message);
}

void check_served(const Tag& tag, const Port& port, const Config& config, Findings& findings) {
    if (tag.unit && !port.origin.refused("unit") && !port.units()[static_cast<std::size_t>(*tag.unit)])
        findings.add("unit-range", tag.origin.at("unit"),
                     "the port serves unit {}, not {}; add it to the port's unit", format_units(port.units()),
                     *tag.unit);
    const TableMap map(config, port);
    const Region region = map.locate(std::ranges::max(tag.addresses()), registers_of(tag, port));
    if (map.on_database(tag.address.table) && region.end_word() > config.database_words())
        findings.add("db-range", tag.origin.at("address"),
                     "the tag lies at {}, and the database ends at word {}; lower the address or the offset",
                     describe(region), config.database_words() - 1);
    if (tag.signal && tag.codec.scale != 0)
        check_signal(tag, findings);
    if (is_null(tag.value) || tag.codec.scale == 0)
        return;
    const Result<Value> value = tag.codec.resolve(tag.value);
    // With a scale factor, what fits depends on that register.
    if (const auto words = value ? tag.codec.encode(*value) : value.error();
        !words && !(tag.scale_factor && as_number(tag.value)))
        findings.add("bad-tag", tag.origin.at("value"), "{}", words.error().message);
}

} // namespace

void lint_tag(const Tag& tag, const Port& port, const Config& config, Findings& findings) {
    if (tag.name.empty() && !tag.origin.refused("name"))
        findings.add("bad-tag", tag.origin.at("name"), "the name is empty; give one");
    if (tag.origin.refused("address") || tag.origin.refused("type") || !check_type(tag, port, findings))
        return;
    check_value_names(tag, findings);
    check_limits(tag, port, findings);
    check_validity(tag, port, findings);
    if (tag.registers_apart)
        check_registers_apart(tag, port, findings);
    if (port.is_master())
        lint_reference(tag.address, tag.origin.at("address"), findings);
    if (tag.address.offset + registers_of(tag, port) > table_size)
        findings.add("address-range", tag.origin.at("address"), "{} at {} runs past 65535; check the address",
                     format_type(tag.codec.type), format_address(tag.address));
    else if (port.origin.refused("role"))
        return;
    else if (port.is_master())
        check_polled(tag, port, findings);
    else
        check_served(tag, port, config, findings);
}

} // namespace mcm
