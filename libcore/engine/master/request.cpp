#include "engine/master/request.hpp"

namespace mcm {

Transaction transaction_of(const Completion& completion) {
    const Bytes pdu = completion.request.pdu.bytes();
    Transaction record{.unit = completion.request.unit,
                       .function = static_cast<Function>(pdu[0]),
                       .enron = completion.request.width == Width::enron,
                       .status = completion.outcome.status,
                       .error = completion.outcome.error,
                       .elapsed = completion.elapsed};
    if (const auto fields = parse_request(pdu)) {
        const Access range = fields->read.value_or(fields->write.value_or(Access{}));
        record.address = {fields->table, range.address};
        record.count = range.count;
    }
    return record;
}

} // namespace mcm
