#include "engine/master/companion_reads.hpp"

#include <algorithm>

namespace mcm {

void CompanionReads::plan(const JobSpec& spec, const Port& port) {
    *this = {};
    for (const TagSlot& slot : spec.tags)
        for (const Address address : port.tags[slot.tag].companions())
            if (!offset_in(spec.operation, address) && std::ranges::count(reads_, address, &Read::address) == 0)
                reads_.push_back({address});
}

std::optional<Address> CompanionReads::due() const {
    if (next_ >= reads_.size() * (answered_ ? 2 : 1))
        return std::nullopt;
    return reads_[next_ % reads_.size()].address;
}

void CompanionReads::take(const Completion& completion) {
    Read& read = reads_[next_++ % reads_.size()];
    WordBuffer words;
    if (completion.outcome.ok())
        reply_values(completion.request.pdu.bytes(), completion.reply, words);
    else
        read.status = completion.outcome.status;
    if (words.empty())
        read.words = fail("was not read: {}", completion.outcome.error);
    else if (read.words)
        (answered_ ? read.words->after : read.words->before) = words.front();
}

bool CompanionReads::follow_up() {
    answered_ = true;
    return !reads_.empty();
}

Status CompanionReads::status_at(Address address) const {
    return std::ranges::find(reads_, address, &Read::address)->status;
}

Result<Companion> CompanionReads::find(Address address) const {
    return std::ranges::find(reads_, address, &Read::address)->words;
}

} // namespace mcm
