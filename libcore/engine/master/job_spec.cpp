#include "engine/master/job_spec.hpp"

#include "base/text.hpp"

namespace mcm {

Request JobSpec::request(Words values) const {
    if (mask != 0)
        return {0, operation.unit, encode_mask_write(operation.address, mask, values.front())};
    WordBuffer wire(values.begin(), values.end());
    if (!operation.on_bits())
        apply_swap(swap, wire);
    return {0, operation.unit, encode_request(operation, wire), operation.width};
}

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
    if (tag.scale_factor)
        spec.scaled_tag = &tag;
    if (port.link_for(tag) != port.link)
        spec.link = format_endpoint(*tag.link);
    return spec;
}

Request factor_request(Unit unit, Address factor) {
    return {0, unit, encode_request({unit, read_function(factor.table), factor.offset})};
}

} // namespace mcm
