#include "io/links/segment.hpp"

#include "base/text.hpp"
#include "io/process/log.hpp"

namespace mcm {
namespace {

constexpr Duration claim_pause = 250ms;

} // namespace

Result<std::shared_ptr<SegmentNode>> SegmentNode::join(Loop& loop, const std::string& directory, int address) {
    static std::vector<std::weak_ptr<SegmentNode>> joined;
    std::erase_if(joined, [](const auto& each) { return each.expired(); });

    const Result<std::string> segment = SegmentSocket::prepare(directory, address != 0);
    if (!segment)
        return segment.error();
    for (const auto& each : joined)
        if (auto node = each.lock(); node->segment_ == *segment && node->wanted_ == address)
            return node;
    auto node = std::make_shared<SegmentNode>(loop, *segment, address);
    if (const Result<> started = node->start(); !started)
        return started.error();
    joined.push_back(node);
    return node;
}

SegmentNode::SegmentNode(Loop& loop, std::string segment, int wanted)
    : loop_(loop), segment_(std::move(segment)), wanted_(wanted),
      socket_(loop, segment_, [this](Bytes packet) { node().receive(packet, loop_.now()); }),
      stepper_(loop, [this] { node().step(loop_.now()); }), claimer_(loop, [this] { claim_again(); }) {}

SegmentNode::~SegmentNode() {
    if (!node_)
        return;
    node_->watch({});
    node_->set_silent(true, loop_.now());
}

Result<> SegmentNode::start() {
    for (int address = wanted_ != 0 ? wanted_ : plus::last_node; address > 0; --address) {
        const Result<bool> claimed = socket_.claim(address);
        if (!claimed)
            return claimed.error();
        if (!*claimed && wanted_ == 0)
            continue;
        node_.emplace(address, segment_, static_cast<Cable&>(*this), loop_.now()).set_unique(*claimed, loop_.now());
        if (!*claimed) {
            say(fmt::format("node {} is a duplicate in {}; it joins when the other leaves", address,
                            quote(segment_)));
            claimer_.set(loop_.now() + claim_pause);
        }
        return {};
    }
    return fail("all {} addresses in {} are taken", plus::last_node, quote(segment_));
}

void SegmentNode::claim_again() {
    if (const Result<bool> claimed = socket_.claim(wanted_); claimed && *claimed)
        node().set_unique(true, loop_.now());
    else
        claimer_.set(loop_.now() + claim_pause);
}

bool SegmentNode::send(const std::string& segment, int node, Bytes packet) {
    const unsigned before = socket_.retries();
    const bool sent = socket_.send(segment, node, packet);
    node_->counters().retries += socket_.retries() - before;
    return sent;
}

std::optional<std::string> SegmentNode::beyond(const std::string& segment, int node) {
    return SegmentSocket::beyond(segment.empty() ? segment_ : segment, node);
}

} // namespace mcm
