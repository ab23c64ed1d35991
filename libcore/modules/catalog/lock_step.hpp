#pragma once

#include "data/records/json_reader.hpp"
#include "modules/backplane/mvi.hpp"

// A module as a stream of records, for any program to play the processor.

namespace mcm::bp {

/// Prints the module's first input image, if it has images.
void start_stream(Mvi& module, Recorder& recorder);

/// Takes one record from the processor, and prints the one that answers it. An error counts as a failed exchange.
Result<> take_from_processor(Mvi& module, JsonRecord& record, Recorder& recorder);

} // namespace mcm::bp
