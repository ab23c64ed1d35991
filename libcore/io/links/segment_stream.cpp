#include "io/links/segment.hpp"
#include "io/links/stream.hpp"

namespace mcm {
namespace {

/// Makes a Modbus Plus node look like a Modbus/TCP connection, so that the same master and slave run on it.
class SegmentStream final : public Stream {
public:
    SegmentStream(Loop& loop, Endpoint endpoint, const LineOptions& options)
        : loop_(loop), endpoint_(std::move(endpoint)), options_(options), framer_(make_framer(Framing::mbap, {})),
          messenger_(loop, [this] { tell(); }) {}
    ~SegmentStream() override { close(); }
    SegmentStream(const SegmentStream&) = delete;
    SegmentStream& operator=(const SegmentStream&) = delete;

    void start(Handlers handlers) override {
        handlers_ = std::move(handlers);
        messenger_.soon();
        auto joined = SegmentNode::join(loop_, endpoint_.path, options_.node);
        if (!joined) {
            failure_ = joined.error().message;
            return;
        }
        segment_ = std::move(*joined);
        segment_->node().set_paths(options_.paths);
        segment_->node().play_plc(options_.plays_plc);
        if (options_.served_unit)
            segment_->node().serve(
                [this](std::uint16_t number, Bytes pdu) { deliver({*options_.served_unit, pdu, number}); });
    }

    void send(Bytes bytes) override {
        framer_->push(bytes, loop_.now());
        while (const auto piece = segment_ ? framer_->next(loop_.now()) : std::nullopt) {
            if (piece->kind != Piece::Kind::frame)
                return framer_->clear();
            if (options_.served_unit)
                segment_->node().answer(piece->frame.transaction, piece->frame.pdu);
            else
                ask(piece->frame);
        }
    }

    void close() override {
        closed_ = true;
        if (!segment_)
            return;
        for (const auto& [transaction, ticket] : tickets_)
            segment_->node().cancel(ticket);
        if (options_.served_unit)
            segment_->node().serve({});
        segment_.reset();
    }

private:
    /// Without a route, the unit is the node, and slave path 1 is used.
    void ask(const Frame& request) {
        std::vector<int> route = endpoint_.route;
        if (route.empty())
            route = {request.unit == Unit::broadcast ? plus::every_node : number(request.unit), 1};
        // No more requests than this can be in flight, so one that had the same place has been given up.
        const std::uint8_t place = low_byte(request.transaction);
        if (const auto old = tickets_.find(place); old != tickets_.end())
            segment_->node().cancel(old->second);
        tickets_[place] = segment_->node().ask(
            std::move(route), request.pdu, options_.timeout,
            [this, unit = request.unit, transaction = request.transaction](Bytes reply) {
                deliver({unit, reply, transaction});
            },
            loop_.now());
    }

    /// Handlers are called from the loop, never from within the node.
    void deliver(const Frame& frame) {
        encode_frame(Framing::mbap, frame, arrived_);
        messenger_.soon();
    }

    void tell() {
        if (closed_)
            return;
        if (failure_)
            return handlers_.on_closed({Closure::Kind::unusable, *failure_});
        if (!std::exchange(opened_, true) && handlers_.on_open)
            handlers_.on_open();
        if (!arrived_.empty() && !closed_)
            handlers_.on_bytes(std::exchange(arrived_, {}));
    }

    Loop& loop_;
    Endpoint endpoint_;
    LineOptions options_;
    Handlers handlers_;
    std::shared_ptr<SegmentNode> segment_;
    std::optional<std::string> failure_;
    std::unique_ptr<Framer> framer_;
    std::map<std::uint8_t, plus::Node::Ticket> tickets_;
    ByteBuffer arrived_;
    Timer messenger_;
    bool opened_ = false;
    bool closed_ = false;
};

} // namespace

std::unique_ptr<Stream> make_segment_stream(Loop& loop, const Endpoint& endpoint, const LineOptions& options) {
    return std::make_unique<SegmentStream>(loop, endpoint, options);
}

} // namespace mcm
