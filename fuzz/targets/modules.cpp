// What a processor can send to a module, and one node to another.

#include "modules/catalog/modules.hpp"
#include "config/lint/document.hpp"
#include "config/reports/starter.hpp"
#include "data/records/record_stream.hpp"
#include "modules/catalog/decoder.hpp"
#include "modules/catalog/lock_step.hpp"
#include "target.hpp"

namespace mcm::fuzz {
namespace {

/// A rack with no links.
class BareRack final : public bp::Rack, public Recorder {
public:
    explicit BareRack(const Config& file) : file_(file) {}

    const Config& file() const override { return file_; }
    Station& station() override { return handover_.station(); }
    void shut_down(Boot kind) override { handover_.begin(kind); }
    void configure(Config config, Recorder& recorder, Station::Admit admit) override {
        handover_.replace(std::make_unique<Station>(
            std::move(config), recorder,
            Station::Options{.admit = std::move(admit), .clock = [this] { return now(); }}));
    }
    void open_ports() override { handover_.complete(); }
    void set_deaf(std::size_t /*port*/, bool /*deaf*/) override {}
    void release(std::size_t /*port*/) override {}
    plus::Node* join(const Port* /*port*/) override { return nullptr; }
    void call_back(Instant /*when*/) override {}
    Instant now() const override { return Instant() + 1h; }
    WallTime wall_time() const override { return {}; }
    Recorder& recorder() override { return *this; }
    void notify(const std::string& /*message*/) override {}
    void show(plus::Activity /*level*/, const std::function<std::string()>& /*text*/) override {}
    void record(const Transaction& /*transaction*/) override {}
    void record(const TagReading& /*tag*/) override {}
    void record(const Row& /*row*/) override {}

private:
    const Config& file_;
    Handover handover_;
};

/// The first byte chooses the profile, the second whether it is configured; the rest are records.
void blocks_target(Bytes input) {
    static const std::vector<Config> files = [] {
        std::vector<Config> all;
        for (const Profile& profile : all_profiles())
            all.push_back(load_document(starter_file(profile)).config);
        return all;
    }();
    if (input.size() < 2)
        return;
    BareRack rack(files[static_cast<std::size_t>(input[0] & 15U) % files.size()]);
    const auto module = bp::make_module(rack, input[1] == 'c');
    module->boot(Boot::cold);
    RecordStream stream(
        [&](JsonRecord& record) {
            if (const auto row = bp::decode_record(record, rack.file().profile(), std::nullopt); row && *row)
                expect(!bp::as_text(**row).empty());
            return bp::take_from_processor(*module, record, rack);
        },
        [&module](std::size_t /*line*/, const Error& /*error*/) { module->note_failure(); });
    stream.push(input.subspan(2));
    stream.finish();
}

void plus_target(Bytes input) {
    const auto packet = plus::decode(input);
    if (!packet)
        return;
    expect(std::ranges::equal(plus::encode(*packet), input));
    const ByteBuffer members = plus::encode(plus::decode_members(packet->data));
    expect(std::ranges::equal(members, Bytes(packet->data).first(members.size())));
}

[[maybe_unused]] const bool module_targets = add_target("blocks", blocks_target) && add_target("plus", plus_target);

} // namespace
} // namespace mcm::fuzz
