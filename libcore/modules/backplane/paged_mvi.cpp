#include "modules/backplane/paged_mvi.hpp"

#include "config/module_formats/image.hpp"
#include "modules/backplane/pass_through.hpp"

namespace mcm::bp {
namespace {

constexpr std::size_t longest_image = 250;

} // namespace

void PagedMvi::restart(Boot /*kind*/) {
    set_block_size(static_cast<std::size_t>(config().backplane.block_size));
    reading_ = writing_ = {};
    input_.reset();
    reply_.reset();
    pass_through_queue_.clear();
}

void PagedMvi::start_with(Config config) {
    const Backplane areas = config.backplane;
    configure(std::move(config));
    set_block_size(static_cast<std::size_t>(areas.block_size));
    reading_ = {areas.read_area(), geometry_.data, layout_.idle_ids};
    writing_ = {areas.write_area(), geometry_.data, layout_.idle_ids};
    initialized_blocks_ = areas.initialize && layout_.find("initialize") != nullptr ? 0 : reading_.blocks();
    open_if_initialized();
}

void PagedMvi::open_if_initialized() {
    if (initialized_blocks_ == reading_.blocks())
        open_ports();
}

Block PagedMvi::make_block(int id) const {
    return {*layout_.find(id), Block::Side::module, id, WordBuffer(geometry_.input)};
}

const Block& PagedMvi::input() {
    if (input_)
        return *input_;
    ++station().blocks().read;
    station().refresh_status();
    Block& block = input_.emplace(next_block());
    block.words()[layout_.id_word] = static_cast<std::uint16_t>(block.id());
    if (std::ranges::count(block.slots(), 1U, &Slot::offset) == 0)
        block.words()[1] =
            static_cast<std::uint16_t>(block.type().flow == Flow::module_request ? block.id() : writing_.id());
    return block;
}

Block PagedMvi::next_block() {
    if (reply_)
        return *std::exchange(reply_, std::nullopt);
    if (is_configured() && !is_up())
        return make_block(layout_.find("initialize")->id_of(initialized_blocks_));
    if (!pass_through_queue_.empty())
        return pass_through_queue_.front();
    if (auto own = own_block())
        return std::move(*own);
    return data_block();
}

Block PagedMvi::data_block() {
    Block block = make_block(choose_read_block(reading_.id()));
    reading_.advance();
    fill_data(block);
    return block;
}

void PagedMvi::fill_data(Block& block) {
    if (block.has("data"))
        block.put("data", station().database().words(reading_.region(block.id())));
    add_extras(block);
}

void PagedMvi::refresh_input() {
    if (!input_ || input_->type().flow != Flow::paging)
        return;
    station().refresh_status();
    fill_data(*input_);
}

bool PagedMvi::would_acknowledge(int id) {
    const BlockType* type = layout_.find(id);
    return type != nullptr && is_pass_through(input().type()) &&
           answers(Block(*type, Block::Side::processor, id, {}), input());
}

Result<> PagedMvi::exchange(WordBuffer output) {
    // The block size is unknown until the configuration has come, so accept the longest image until then.
    const std::size_t size = is_configured() ? geometry_.output : longest_image;
    while (output.size() > size && output.back() == 0)
        output.pop_back();
    if (output.size() > size)
        return fail("the output image has {} words, and this has {}", size, output.size());
    if (!in_run_mode())
        return {};
    output.resize(size);

    const Block& shown = input();
    const int id = as_signed(output[0]);
    const BlockType* type = layout_.find(id);
    bool good = type != nullptr;
    if (good) {
        const Block request(*type, Block::Side::processor, id, std::move(output));
        note_block(request);
        const bool answered = is_pass_through(shown.type()) && answers(request, shown);
        if (answered)
            pass_through_queue_.pop_front();
        if (answered && pass_through_queue_.empty())
            rack().release(passing_port_);
        good = is_pass_through(*type) ? answered : carry_out(request);
    }
    count_block(good);
    input_.reset();
    if (const auto kind = std::exchange(boot_, std::nullopt))
        boot(*kind);
    return {};
}

bool PagedMvi::carry_out(const Block& request) {
    if (request.is("warm_boot") || request.is("cold_boot")) {
        boot_ = request.is("warm_boot") ? Boot::warm : Boot::cold;
        return true;
    }
    if (request.type().flow == Flow::paging)
        return !is_up() || take_data(request);
    if (request.is("initialize"))
        return take_start_up_data(request);
    if (!is_up() && request.type().flow != Flow::module_request)
        return false;
    Block reply = make_block(request.id());
    const bool taken = take(request, reply);
    if (request.type().flow == Flow::processor_request && is_up())
        reply_ = std::move(reply);
    return taken;
}

/// The module keeps asking for the same write block until a data block comes, so a control block never makes it
/// skip one.
bool PagedMvi::take_data(const Block& request) {
    if (!writing_.has(request.id()))
        return false;
    writing_.advance();
    if (!request.has("data"))
        return true;
    const Region region = writing_.region(request.id());
    const Words data = request.all("data").first(region.count());
    if (!is_given_)
        station().database().write(region, data);
    else
        for (std::size_t index = 0; index < data.size(); ++index)
            if (data[index] != 0 || is_given_(writing_.offset(request.id()) + index))
                station().database().write(region.part(index, 1), data.subspan(index, 1));
    take_extras(request);
    return true;
}

bool PagedMvi::take_start_up_data(const Block& request) {
    if (!is_configured() || is_up() || request.number() != initialized_blocks_)
        return false;
    const Region region = reading_.region(static_cast<int>(++initialized_blocks_));
    // Under the generic profile, the built-in processor has only zeros here, which must not count as values.
    const Words data = request.all("data").first(region.count());
    if (!is_given_)
        station().database().write(region, data);
    open_if_initialized();
    return true;
}

Admission PagedMvi::admit(std::size_t port, const Write& write) {
    if (write.region && is_protected_ && is_protected_(*write.region))
        return Admission::protected_words;
    const PassThrough mode = config().ports[port].slave.pass_through;
    if (mode == PassThrough::off)
        return Admission::apply;
    if (!pass_through_queue_.empty())
        return Admission::busy;
    std::ranges::move(pass_through_blocks(write, mode, layout_, geometry_.input),
                      std::back_inserter(pass_through_queue_));
    passing_port_ = port;
    return pass_through_queue_.empty() ? Admission::apply : Admission::held;
}

} // namespace mcm::bp
