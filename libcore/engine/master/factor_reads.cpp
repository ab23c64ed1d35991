#include "engine/master/factor_reads.hpp"

#include <algorithm>

namespace mcm {

void FactorReads::plan(const JobSpec& spec, const Port& port) {
    *this = {};
    for (const TagSlot& slot : spec.tags)
        if (const auto& address = port.tags[slot.tag].scale_factor;
            address && !offset_in(spec.operation, *address) &&
            std::ranges::count(factors_, *address, &Factor::address) == 0)
            factors_.push_back({*address, Error{}});
}

std::optional<Address> FactorReads::due() const {
    if (next_ >= factors_.size() * (answered_ ? 2 : 1))
        return std::nullopt;
    return factors_[next_ % factors_.size()].address;
}

void FactorReads::take(const Completion& completion) {
    Factor& factor = factors_[next_++ % factors_.size()];
    WordBuffer words;
    if (completion.outcome.ok())
        reply_values(completion.request.pdu.bytes(), completion.reply, words);
    if (!completion.outcome.ok())
        factor.status = completion.outcome.status;
    if (words.empty())
        factor.word = fail("its scale factor at {} was not read: {}", format_address(factor.address),
                           completion.outcome.error);
    else if (!answered_)
        factor.word = words.front();
    else if (factor.word && *factor.word != words.front())
        factor.word = fail("its scale factor changed during the read");
}

bool FactorReads::follow_up() {
    answered_ = true;
    return !factors_.empty();
}

Status FactorReads::status_at(Address address) const {
    return std::ranges::find(factors_, address, &Factor::address)->status;
}

Result<std::uint16_t> FactorReads::word_at(Address address) const {
    return std::ranges::find(factors_, address, &Factor::address)->word;
}

} // namespace mcm
