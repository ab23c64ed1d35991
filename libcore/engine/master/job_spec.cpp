#include "engine/master/job_spec.hpp"

namespace mcm {

Request JobSpec::request(Words values) const {
    if (mask != 0)
        return {0, operation.unit, encode_mask_write(operation.address, mask, values.front())};
    WordBuffer wire(values.begin(), values.end());
    if (!operation.on_bits())
        apply_swap(swap, wire);
    return {0, operation.unit, encode_request(operation, wire), operation.width};
}

Request factor_request(Unit unit, Address factor) {
    return {0, unit, encode_request({unit, read_function(factor.table), factor.offset})};
}

} // namespace mcm
