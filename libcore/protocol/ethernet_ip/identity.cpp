#include "protocol/ethernet_ip/identity.hpp"

namespace mcm::enip {

ByteBuffer Identity::attribute(std::size_t number, State state) const {
    const std::string_view short_name = std::string_view(name).substr(0, 32);
    switch (number) {
    case 1: return Writer().u16(vendor).finish();
    case 2: return Writer().u16(device_type).finish();
    case 3: return Writer().u16(product_code).finish();
    case 4: return {major_revision, minor_revision};
    case 5: return Writer().u16(static_cast<std::size_t>(state)).finish();
    case 6: return Writer().u32(serial).finish();
    case 7: return Writer().u8(short_name.size()).bytes(bytes_of(short_name)).finish();
    default: return {};
    }
}

ByteBuffer Identity::all_attributes(State state) const {
    ByteBuffer all;
    for (std::size_t number = 1; number <= 7; ++number)
        append(all, attribute(number, state));
    return all;
}

} // namespace mcm::enip
