#include "modules/mbp/network_status.hpp"

#include "base/version.hpp"

namespace mcm::bp {
namespace {

enum GlobalStatus : std::uint8_t {
    updating = 0x01,
    timed_out = 0x08,
    not_configured = 0x10,
    invalid_length = 0x40
};

enum StatusWord : std::uint16_t {
    peer_status = mbp::module_status + 1,
    token_passes,
    token_time,
    error_counters,
    master_path_counters = error_counters + 3,
    slave_path_counters = master_path_counters + 4,
    global_out_status = slave_path_counters + 4,
    global_out_counter,
    read_counter,
    write_counter,
    parse_counter,
    error_counter = parse_counter + 3,
    product_id,
    revision = product_id + 2,
    global_in_time = revision + 3,
    global_out_time,
};

constexpr Duration global_out_timeout = 500ms;

/// Empty for a length that can be used.
std::optional<GlobalStatus> length_problem(std::size_t length, std::size_t db = 0) {
    if (length == 0)
        return not_configured;
    return length > mbp::file_words || db + length > mbp::global_in_status ? std::optional(invalid_length)
                                                                           : std::nullopt;
}

/// Counters of a byte, two to a word, the first in the low byte.
void put_pairs(MbpMemory memory, std::size_t first, std::span<const unsigned> counters) {
    for (std::size_t index = 0; index < counters.size(); index += 2)
        memory.set(first + index / 2, make_word(low_byte(counters[index + 1]), low_byte(counters[index])));
}

} // namespace

void MbpNetwork::start(Instant now) {
    heard_.fill(now);
    sent_ = next_offer_ = now;
}

void MbpNetwork::take_global(MbpMemory memory, const plus::Member& member, Instant now) {
    for (std::size_t device = 0; device < memory.device_count(); ++device) {
        const Words row = memory.device_row(device);
        const std::size_t length = row[mbp::device_global_length];
        if (row[0] != member.node || length_problem(length, row[mbp::device_global_db]))
            continue;
        heard_[device] = now;
        const bool enough = member.global.size() >= length;
        memory.set(mbp::global_in_status + device, enough ? updating : invalid_length);
        if (!enough)
            continue;
        memory.put(row[mbp::device_global_db], Words(member.global).first(length));
        memory.set(mbp::global_in_counters + device, memory[mbp::global_in_counters + device] + 1);
    }
}

void MbpNetwork::offer_global(MbpMemory memory, plus::Node& node, Instant now) {
    if (now < next_offer_)
        return;
    next_offer_ = now + memory[mbp::global_out_interval] * 1ms;
    const std::size_t length = memory[mbp::global_out_length];
    node.set_global(memory.words(mbp::global_out, length_problem(length) ? 0 : length));
}

bool MbpNetwork::note_passed(MbpMemory memory, Instant now) {
    if (length_problem(memory[mbp::global_out_length]))
        return false;
    memory.set(global_out_time, std::min<std::int64_t>((now - std::exchange(sent_, now)) / 1ms, 65535));
    memory.set(global_out_status, updating);
    memory.set(global_out_counter, memory[global_out_counter] + 1);
    return true;
}

void MbpNetwork::refresh(MbpMemory memory, plus::Node* node, const BlockCounters& blocks, Instant now) const {
    const Duration timeout = memory[mbp::global_in_timeout] == 0 ? 1s : memory[mbp::global_in_timeout] * 1ms;
    for (std::size_t device = 0; device < memory.device_count(); ++device) {
        const Words row = memory.device_row(device);
        if (const auto problem = length_problem(row[mbp::device_global_length], row[mbp::device_global_db]))
            memory.set(mbp::global_in_status + device, *problem);
        else if (now - heard_[device] > timeout)
            memory.set(mbp::global_in_status + device, timed_out);
    }
    if (const auto problem = length_problem(memory[mbp::global_out_length]))
        memory.set(global_out_status, *problem);
    else if (now - sent_ > global_out_timeout)
        memory.set(global_out_status, timed_out);

    memory.set(read_counter, blocks.read);
    memory.set(write_counter, blocks.written);
    memory.set(parse_counter, blocks.parsed);
    memory.set(error_counter, blocks.errors);
    WordBuffer text(2);
    pack_bytes(bytes_of("MBP5"), text);
    memory.put(product_id, text);
    pack_bytes(bytes_of(std::string_view(mcm_version).substr(0, 4)), text);
    memory.put(revision, text);
    if (node == nullptr)
        return;

    const plus::Node::Counters& counters = node->counters();
    memory.set(peer_status, node->ring().state());
    memory.set(token_passes, node->ring().passes());
    memory.set(token_time, node->ring().rotation() / 1ms);
    memory.set(global_in_time, node->ring().rotation() / 1ms);
    put_pairs(memory, error_counters,
              std::array{counters.retries, counters.failed, counters.good_packets, counters.no_response,
                         counters.exceptions, counters.path_errors});
    put_pairs(memory, master_path_counters, counters.master_paths);
    put_pairs(memory, slave_path_counters, counters.slave_paths);
}

} // namespace mcm::bp
