#pragma once

#include "modules/backplane/layout.hpp"
#include "modules/backplane/processor.hpp"

namespace mcm::bp {

/// The MVI46-MCM, which shares two files with its processor in place of images. M1 is its database.
class Mvi46 final : public Mvi {
public:
    enum class File : std::uint8_t { m0, m1 };

    static constexpr std::size_t m0_words = 3000;
    static constexpr std::size_t status_word = 7200;
    static constexpr std::size_t control_word = 7800;
    static constexpr std::size_t control_words = 200;
    static constexpr std::uint16_t configuration_request = 9000;

    using Mvi::Mvi;

    Result<WordBuffer> read(File file, std::size_t offset, std::size_t count);
    /// Returns the words as the file held them just after the write, before the module acted on them.
    Result<WordBuffer> write(File file, std::size_t offset, Words words);

    /// The database word that mirrors a word of the configuration image.
    static std::size_t mirror_of(std::size_t image_word);

    void attend() override;

private:
    std::vector<ExtraKey> own_keys() override;
    Leds leds_for(const Health& health) override;
    void restart(Boot kind) override;
    void start_with(Config config) override;
    Admission admit(std::size_t port, const Write& write) override;
    bool needs_processor() override { return true; }

    Result<Words> range_of(File file, std::size_t offset, std::size_t count);
    void run(Config config, Words image);
    bool take_configuration();
    bool take_control_block();
    void write_back();
    void write_back_and_boot();
    void set_control(int value);

    WordBuffer m0_ = WordBuffer(m0_words);
    /// While a write-back that a master or the menu asked for is pending: its deadline, and whether the processor
    /// has read any of M0.
    Instant write_back_deadline_ = never;
    bool write_back_seen_ = false;
    bool control_word_written_ = false;
};

const Layout& mvi46_layout();
/// With `asks`, it gets its configuration from the processor.
std::unique_ptr<Mvi> make_mvi46(Rack& rack, bool asks);
std::unique_ptr<Processor> make_processor(Mvi46& module, Rack& rack, Recorder& recorder);

} // namespace mcm::bp
