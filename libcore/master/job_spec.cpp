#include "master/job_spec.hpp"

namespace mcm {

Request JobSpec::request(Words values) const {
    if (bit)
        return {0, operation.unit, encode_bit_write(operation.address, *bit, values.front() != 0)};
    WordBuffer wire(values.begin(), values.end());
    if (!operation.on_bits())
        apply_swap(swap, wire);
    return {0, operation.unit, encode_request(operation, wire), operation.width};
}

} // namespace mcm
