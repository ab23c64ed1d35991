#include "modules/mvi94/module.hpp"

#include "base/encoding.hpp"
#include "config/module_formats/cfg.hpp"
#include "modules/backplane/received_config.hpp"

namespace mcm::bp {
namespace {

class Mvi94 final : public PagedMvi {
public:
    Mvi94(Rack& rack, bool asks) : PagedMvi(rack, asks, mvi94_layout()) {}

private:
    Leds leds_for(const Health& health) override {
        return {{"U1", health.backplane_light()},
                {"U2", health.has_port_error ? "off" : "amber"},
                {"STS", "green"},
                {"PRT2", health.port_light(0)}};
    }

    std::vector<ExtraKey> own_keys() override {
        return {{'R', "Receive the configuration by Ymodem",
                 [this] {
                     return Transfer{
                         .on_received = [this](const std::string& bytes) { return receive_file(bytes); }};
                 },
                 true},
                {'S', "Send the configuration by Ymodem",
                 [this] {
                     Findings ignored;
                     return Transfer{format_sheet(export_sheet(config(), ignored)), "MVI94MCM.CFG"};
                 },
                 true}};
    }

    bool take(const Block& request, Block& reply) override {
        return request.is("event") ? queue_event(0, request, event_for(request.number()), reply)
                                   : queue_commands(0, request, reply);
    }

    void restart(Boot kind) override {
        PagedMvi::restart(kind);
        last_id_ = 0;
    }

    void note_block(const Block& block) override {
        const bool repeated = std::exchange(last_id_, block.id()) == block.id();
        if (repeated && !block.is("null") && block.type().flow != Flow::module_request)
            rack().notify(fmt::format("block {} came twice in a row, and a real MVI94-MCM would not see the "
                                      "second; send another id in between",
                                      block.id()));
    }

    /// The manual defines no reply to a pass-through block, so any next block acknowledges it.
    bool answers(const Block& /*block*/, const Block& /*passed*/) const override { return true; }

    /// Function 16 writes straight to the database, since a pass-through block has room for only one value.
    Admission admit(std::size_t port, const Write& write) override {
        return function_of(write.exchange.frame.pdu) == Function::write_registers ? Admission::apply
                                                                                  : PagedMvi::admit(port, write);
    }

    std::string receive_file(const std::string& bytes) {
        const auto decoded = decode_text(bytes);
        if (!decoded)
            return fmt::format("kept the old configuration: {}\n", decoded.error().message);
        Findings findings;
        Config parsed = config_from_sheet(parse_sheet(decoded->text, findings), config().profile(), findings);
        Result<Config> received = parsed.ports.empty()
                                      ? fail("the file has no [Port] section")
                                      : fit_received(std::move(parsed), std::move(findings), rack());
        if (!received)
            return fmt::format("kept the old configuration: {}\n", received.error().message);
        store(std::move(*received));
        return warm_boot();
    }

    int last_id_ = 0;
};

} // namespace

std::unique_ptr<Mvi> make_mvi94(Rack& rack, bool asks) {
    return std::make_unique<Mvi94>(rack, asks);
}

} // namespace mcm::bp
