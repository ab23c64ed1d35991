#include "engine/gateway/gateway.hpp"

namespace mcm {

void record_passed_write(Recorder& recorder, Transaction record, Bytes request) {
    const auto fields = parse_request(request);
    WordBuffer values;
    if (fields && fields->write) {
        record.address = {fields->table, fields->write->address};
        record.count = fields->write->count;
    }
    const bool plain = fields && fields->function != Function::mask_write_register;
    record.enron =
        plain && !holds_bits(fields->table) && !fields->carries(Width::word) && fields->carries(Width::enron);
    if (plain && record.status == Status::ok && (record.enron || fields->carries(Width::word)))
        fields->written_values(values);
    else
        record.request = request;
    record.values = values;
    recorder.record(record);
}

} // namespace mcm
