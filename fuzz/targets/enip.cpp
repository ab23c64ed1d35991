#include "protocol/ethernet_ip/session.hpp"
#include "target.hpp"

namespace mcm::fuzz {
namespace {

class Echo final : public enip::Assemblies {
public:
    enip::Sizes sizes() override { return {2, 2}; }
    Words input(Instant /*now*/) override { return words_; }
    void connected() override {}
    void take(Words output, Instant /*now*/) override {
        expect(output.size() == words_.size());
        words_.assign(output.begin(), output.end());
    }
    void idle() override {}
    void missed() override {}

private:
    WordBuffer words_ = WordBuffer(2);
};

/// Pieces of a kind, a length and that many bytes. The kind chooses the socket, and how much time passes.
void enip_target(Bytes input) {
    Echo echo;
    enip::Adapter adapter(echo, {});
    enip::Session session(adapter, {});
    Instant now{1h};
    for (enip::Reader pieces(input); !pieces.rest().empty();) {
        const unsigned kind = pieces.u8();
        const Bytes piece = pieces.take(pieces.u8());
        if (kind % 4 == 0)
            session.receive(piece, now);
        else if (kind % 4 == 1)
            adapter.receive(piece, {}, now);
        else
            expect(enip::answer_datagram(adapter, enip::answer_datagram(adapter, piece, {}), {}).empty());
        now += kind / 4 * 10ms;
        if (const auto packet = adapter.step(now))
            expect(enip::parse_items(packet->bytes).size() == 2);
        expect(adapter.wake() > now);
    }
}

[[maybe_unused]] const bool enip_targets = add_target("enip", enip_target);

} // namespace
} // namespace mcm::fuzz
