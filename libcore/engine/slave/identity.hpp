#pragma once

#include "data/database/value_names.hpp"
#include "protocol/modbus/operation.hpp"

#include <string>

namespace mcm {

/// What a slave says about itself.
struct Identity {
    /// The [module]'s name; may be empty.
    std::string name;
    std::string_view model;
    /// By id, in place of our own and beside them.
    ValueNames objects{};
};

/// Function 17.
Status report_server_id(const Identity& identity, Unit unit, Bytes request, Pdu& reply);

/// Function 43, of which only type 14 exists here: the objects by stream, in as many replies as it takes, or one at
/// a time.
Status read_identification(const Identity& identity, Bytes request, Pdu& reply);

} // namespace mcm
