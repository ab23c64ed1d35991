#pragma once

#include "io/links/segment_socket.hpp"

namespace mcm {

/// A node of this process on a simulated Modbus Plus segment. Its master and slave streams share it, and it leaves
/// the segment with the last of them.
class SegmentNode final : private plus::Cable {
public:
    /// Address 0 is the highest that is free. An address that another process has is waited for.
    static Result<std::shared_ptr<SegmentNode>> join(Loop& loop, const std::string& directory, int address);

    SegmentNode(Loop& loop, std::string segment, int wanted);
    ~SegmentNode() override;
    SegmentNode(const SegmentNode&) = delete;
    SegmentNode& operator=(const SegmentNode&) = delete;

    plus::Node& node() { return node_.value(); }

private:
    Result<> start();
    void claim_again();

    bool send(const std::string& segment, int node, Bytes packet) override;
    std::optional<std::string> beyond(const std::string& segment, int node) override;
    void wake_at(Instant when) override { stepper_.set(when); }

    Loop& loop_;
    std::string segment_;
    int wanted_;
    SegmentSocket socket_;
    Timer stepper_;
    Timer claimer_;
    std::optional<plus::Node> node_;
};

} // namespace mcm
