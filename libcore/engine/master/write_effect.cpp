#include "engine/master/write_effect.hpp"

#include "config/plan/tag_reading.hpp"

namespace mcm {

std::optional<WriteEffect> WriteEffect::of(Bytes request, bool is_sure) {
    const auto footprint = footprint_of(request);
    if (!footprint)
        return std::nullopt;
    WriteEffect effect{*footprint};
    const RequestFields fields = parse_request(request).value();
    if (is_sure && fields.function == Function::mask_write_register)
        effect.values = {word_at(fields.data, 2)};
    else if (is_sure && (fields.carries(Width::word) || fields.carries(Width::enron)))
        fields.written_values(effect.values);
    return effect;
}

Words WriteEffect::words_at(const Footprint& place, std::size_t words_per_register) const {
    if (!footprint.contains(place) || values.size() != footprint.range.count * words_per_register)
        return {};
    return Words(values).subspan((std::size_t{place.range.address} - footprint.range.address) * words_per_register,
                                 place.range.count * words_per_register);
}

std::optional<Result<Value>> value_after(const WriteEffect& write, const Tag& tag, const Port& port) {
    const Footprint own = footprint_of(tag, port);
    const std::vector<Address> companions = tag.companions();
    const auto is_written = [&write](Address each) { return write.footprint.overlaps(Footprint::of(each, 1)); };
    if (std::ranges::none_of(companions, is_written) && !write.footprint.overlaps(own))
        return std::nullopt;
    const Words words = write.words_at(own, port.width_at(tag.address) == Width::enron ? 2 : 1);
    if (words.empty() || !companions.empty() || tag.valid)
        return Result<Value>(fail("a write has touched it, and it is being read again"));
    return decode_to_convert(tag, words.first(tag.codec.type.words()), {});
}

} // namespace mcm
