#include "modules/mvi46/module.hpp"

#include "config/module_formats/image.hpp"
#include "modules/backplane/received_config.hpp"

namespace mcm::bp {
namespace {

constexpr std::size_t first_setting = 5000;
constexpr std::size_t first_listed = 5200;
constexpr Duration write_back_time = 2s;

/// The configuration error word of an enabled port.
std::uint16_t port_errors(Words port) {
    enum PortWord : std::uint8_t {
        enabled = 0,
        type = 1,
        protocol = 5,
        baud = 6,
        parity = 7,
        data_bits = 8,
        stop_bits = 9,
        commands = 19,
        retries = 23
    };
    constexpr std::array short_rates{192, 288, 384, 576, 115};
    const bool known_rate =
        std::ranges::count(module_baud_rates(), port[baud]) + std::ranges::count(short_rates, port[baud]) > 0;
    const std::array wrong{port[type] > 1,
                           port[protocol] > 1,
                           false, // the termination type, which this module has no word for
                           !known_rate,
                           port[parity] > 2,
                           port[data_bits] < 5 || port[data_bits] > 8,
                           port[stop_bits] < 1 || port[stop_bits] > 2,
                           port[commands] > 100,
                           port[retries] > 10};
    unsigned bits = 0;
    for (std::size_t bit = 0; port[enabled] != 0 && bit < wrong.size(); ++bit)
        bits |= (wrong[bit] ? 1U : 0U) << bit;
    return static_cast<std::uint16_t>(bits);
}

} // namespace

std::size_t Mvi46::mirror_of(std::size_t image_word) {
    return image_word < mvi46::first_command ? first_setting + image_word - 1
                                             : first_listed + image_word - mvi46::first_command;
}

void Mvi46::restart(Boot /*kind*/) {
    std::ranges::fill(m0_, 0);
    m0_[0] = asks() ? configuration_request : 0;
    write_back_deadline_ = never;
    control_word_written_ = false;
    Database& memory = station().database();
    memory.write(static_cast<WordAddress>(first_setting), WordBuffer(memory.size() - first_setting));
    station().add_status_table(status_word, status_layout(config().profile(), 0));
}

void Mvi46::start_with(Config config) {
    Findings ignored;
    const WordBuffer image = mvi46::compile_image(config, ignored);
    run(std::move(config), image);
}

void Mvi46::run(Config config, Words image) {
    // The manual marks the fail count as unused.
    config.backplane.fail_count = 0;
    configure(std::move(config));
    station().add_status_table(status_word, status_layout(station().config().profile(), 0));
    for (std::size_t word = 1; word < mvi46::image_words; ++word)
        station().database().set(static_cast<WordAddress>(mirror_of(word)), image[word]);
    open_ports();
}

Result<Words> Mvi46::range_of(File file, std::size_t offset, std::size_t count) {
    const Words words = file == File::m0 ? Words(m0_) : station().database().words();
    if (offset + count > words.size())
        return fail("{} ends at word {}, before word {}", file == File::m0 ? "M0" : "M1", words.size() - 1,
                    offset + count - 1);
    return words.subspan(offset, count);
}

Result<WordBuffer> Mvi46::read(File file, std::size_t offset, std::size_t count) {
    const Result<Words> range = range_of(file, offset, count);
    if (!range)
        return range.error();
    station().blocks().read += in_run_mode() ? 1U : 0U;
    station().refresh_status();
    WordBuffer words(range->begin(), range->end());
    if (file == File::m0 && write_back_deadline_ != never) {
        write_back_seen_ = true;
        if (offset + count >= mvi46::image_words)
            boot(Boot::warm);
    }
    return words;
}

Result<WordBuffer> Mvi46::write(File file, std::size_t offset, Words words) {
    const Result<Words> range = range_of(file, offset, words.size());
    if (!range)
        return range.error();
    if (!in_run_mode())
        return WordBuffer(range->begin(), range->end());

    const Region region = word_region(offset, words.size());
    if (file == File::m1) {
        station().database().write(region, words);
        const bool has_control_block =
            region.overlaps(word_region(control_word, 1)) && words[control_word - offset] != 0;
        if (!has_control_block)
            count_block(true);
        else if (!take_control_block())
            rack().notify(fmt::format("refused block {}", as_signed(words[control_word - offset])));
    } else {
        std::ranges::copy(words, m0_.begin() + static_cast<std::ptrdiff_t>(offset));
        const bool configures = offset == 0 && !is_configured() && m0_[0] == mvi46::configuration_block;
        count_block(!configures || take_configuration());
        if (!is_configured())
            m0_[0] = configuration_request;
        else if (offset == 0 && write_back_deadline_ != never)
            boot(Boot::warm);
    }
    return WordBuffer(words.begin(), words.end());
}

bool Mvi46::take_configuration() {
    const WordBuffer image(m0_.begin(), m0_.begin() + mvi46::image_words);
    const Config& file = rack().file();
    const std::uint16_t first = port_errors(Words(image).subspan(mvi46::first_port));
    const std::uint16_t second = port_errors(Words(image).subspan(mvi46::first_port + mvi46::port_words));
    Findings findings;
    Result<Config> received = fail("the error words are {:#06x} and {:#06x}", first, second);
    if (Findings ignored; image == mvi46::compile_image(file, ignored)) {
        received = file; // which has what its image leaves out, such as tags
    } else if (first == 0 && second == 0) {
        WordBuffer used = image;
        // Ignore the settings of a disabled port, which may be invalid.
        for (const std::size_t port : {mvi46::first_port, mvi46::first_port + mvi46::port_words})
            if (used[port] == 0)
                std::ranges::fill(std::span(used).subspan(port, mvi46::port_words), 0);
        Config parsed = mvi46::read_image(used, findings);
        parsed.backplane = file.backplane;
        received = fit_received(std::move(parsed), std::move(findings), rack());
    }
    if (!received) {
        rack().notify(fmt::format("refused the processor's configuration: {}", received.error().message));
        std::ranges::copy(std::array<std::uint16_t, 3>{0, first, second}, m0_.begin() + 1);
        return false;
    }
    std::fill_n(m0_.begin(), 4, 0);
    run(std::move(*received), image);
    return true;
}

void Mvi46::set_control(int value) {
    station().database().set(static_cast<WordAddress>(control_word), static_cast<std::uint16_t>(value));
}

bool Mvi46::take_control_block() {
    const Words area = station().database().words(word_region(control_word, control_words));
    const int id = as_signed(area[0]);
    const BlockType* type = mvi46_layout().find(id);
    if (type == nullptr ||
        (type->flow != Flow::processor_command && (type->flow != Flow::processor_request || !is_configured()))) {
        set_control(0);
        count_block(false);
        return false;
    }
    const Block request(*type, Block::Side::processor, id, {area.begin(), area.end()});
    Block reply(*type, Block::Side::module, id, {area[0], 0});
    set_control(0);

    bool good = true;
    if (request.is("event"))
        good = request.at("unit") <= 255 && queue_event(type->port, request, event_for(request.at("unit")), reply);
    else if (request.is("command_control"))
        good = queue_commands(type->port, request, reply);
    else if (type->flow == Flow::processor_request)
        good = enable_units(request, request.is("enable_slaves"), reply);
    else if (request.is("write_configuration"))
        good = is_configured();
    count_block(good);

    if (type->flow == Flow::processor_request)
        std::ranges::copy(reply.words(), m0_.begin());
    else if (!request.is("write_configuration"))
        boot(request.is("warm_boot") ? Boot::warm : Boot::cold);
    else if (good)
        write_back();
    return good;
}

void Mvi46::write_back() {
    m0_[0] = mvi46::configuration_block;
    for (std::size_t word = 1; word < mvi46::image_words; ++word)
        m0_[word] = station().database().at(static_cast<WordAddress>(mirror_of(word)));
}

/// A boot overwrites M0 with a configuration request, so it is put off until the processor has read the image.
void Mvi46::write_back_and_boot() {
    write_back();
    write_back_seen_ = false;
    write_back_deadline_ = rack().now() + write_back_time;
    rack().call_back(write_back_deadline_);
}

Admission Mvi46::admit(std::size_t /*port*/, const Write& write) {
    if (write.region && write.region->overlaps(word_region(control_word, 1))) {
        control_word_written_ = true;
        // The reply must have left before a boot closes the port.
        Duration longest_delay{};
        for (const Port& port : config().ports)
            longest_delay = std::max(longest_delay, port.slave.response_delay);
        rack().call_back(rack().now() + 50ms + longest_delay);
    }
    return Admission::apply;
}

void Mvi46::attend() {
    if (std::exchange(control_word_written_, false)) {
        const BlockType* type =
            mvi46_layout().find(station().database().at(static_cast<WordAddress>(control_word)));
        if (type != nullptr && type->name == "write_configuration")
            write_back_and_boot();
        else if (type != nullptr && type->flow == Flow::processor_command)
            boot(type->name == "warm_boot" ? Boot::warm : Boot::cold);
        else
            set_control(0);
    }
    if (write_back_deadline_ == never)
        return;
    if (rack().now() < write_back_deadline_)
        return rack().call_back(write_back_deadline_);
    if (write_back_seen_)
        return boot(Boot::warm);
    write_back_deadline_ = never;
    m0_[0] = 0;
    set_control(-1);
}

Leds Mvi46::leds_for(const Health& health) {
    // P1 is the debug port, so the Modbus ports have P2 and P3.
    return {{"P2", health.port_light(0)},
            {"P3", health.port_light(1)},
            {"APP", health.has_port_error ? "off" : "amber"},
            {"BP ACT", health.is_up ? health.backplane_light() : "amber"},
            {"OK", health.is_up ? "green" : "red"}};
}

std::vector<ExtraKey> Mvi46::own_keys() {
    const auto transfer = [this]() -> std::string {
        if (!is_configured())
            return "there is no configuration yet\n";
        write_back_and_boot();
        return "the configuration is in M0; the module restarts once the processor has read it\n";
    };
    return {{'Y', "Transfer the configuration to the processor", transfer, true}};
}

std::unique_ptr<Mvi> make_mvi46(Rack& rack, bool asks) {
    return std::make_unique<Mvi46>(rack, asks);
}

} // namespace mcm::bp
