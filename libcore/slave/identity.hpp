#pragma once

#include "protocol/operation.hpp"

#include <string>

namespace mcm {

/// What a slave says about itself.
struct Identity {
    /// The [module]'s name; may be empty.
    std::string name;
    std::string_view model;
};

/// Function 17.
Status report_server_id(const Identity& identity, Unit unit, Bytes request, Pdu& reply);

/// Function 43, of which only type 14 exists here: the basic and regular objects, by stream or one at a time.
Status read_identification(const Identity& identity, Bytes request, Pdu& reply);

} // namespace mcm
