#include "engine/master/tag_write.hpp"

#include "base/text.hpp"
#include "config/plan/tag_reading.hpp"

namespace mcm {

namespace {

Result<JobSpec> tag_write_spec(const Tag& tag, const Port& port) {
    const Unit unit = port.unit_of(tag);
    const bool multiple =
        tag.codec.type.words() > 1 ||
        (!holds_bits(tag.address.table) && port.quirks_of(port.link_of(tag), unit).has(Quirk::write_by_16));
    JobSpec spec{{unit, write_function(tag.address.table, multiple), tag.address.offset,
                  static_cast<std::uint16_t>(registers_of(tag, port)), port.width_at(tag.address)},
                 Enable::on_change,
                 tag.interval};
    if (spec.operation.count > spec.operation.max_count())
        return fail("tag {} is longer than one write can be", quote(tag.name));
    spec.mask = tag.codec.wire_mask();
    if (spec.mask != 0)
        spec.operation.function = Function::mask_write_register;
    if (port.link_for(tag) != port.link)
        spec.link = format_endpoint(*tag.link);
    return spec;
}

} // namespace

Result<TagWrite> TagWrite::of(const Tag& tag, const Port& port, const Value& given) {
    const Result<Value> value = value_to_write(tag, given);
    Result<JobSpec> spec = value ? tag_write_spec(tag, port) : value.error();
    if (!spec)
        return spec.error();
    TagWrite write(tag, std::move(*spec), *value);
    if (!tag.scale_factor)
        write.words_ = *words_to_write(tag, *value);
    return write;
}

Request TagWrite::request() const {
    return awaits_factor() ? factor_request(spec_.operation.unit, tag_->scale_factor.value())
                           : spec_.request(words_);
}

Outcome TagWrite::take_factor(const Completion& completion) {
    if (!completion.outcome.ok())
        return {completion.outcome.status,
                "not sent, since its scale factor was not read: " + completion.outcome.error};
    WordBuffer read;
    reply_values(completion.request.pdu.bytes(), completion.reply, read);
    if (read.empty())
        return {Status::illegal_value, "not sent: a broadcast cannot read the scale factor"};
    factor_ = read.front();
    Result<WordBuffer> words = words_to_write(*tag_, given_, factor_);
    if (!words)
        return {Status::illegal_value, "not sent: " + words.error().message};
    words_ = std::move(*words);
    return {};
}

void TagWrite::forget_factor() {
    if (tag_->scale_factor)
        words_.clear();
}

Value TagWrite::held() const {
    const Result<Value> held = awaits_factor() ? Error{} : decode_tag(*tag_, words_, factor_);
    return held ? *held : given_;
}

Value TagWrite::held_exactly() const {
    const Result<Value> held = awaits_factor() ? Error{} : decode_to_convert(*tag_, words_, factor_);
    return held ? *held : Value();
}

} // namespace mcm
