#include "modules/backplane/processor.hpp"

#include "config/module_formats/image.hpp"
#include "config/module_formats/image_records.hpp"

namespace mcm::bp {

Result<> feed_mode(Mvi& module, JsonRecord& record) {
    const bool run = record.flag("run");
    if (record.problem())
        return *record.problem();
    module.set_run_mode(run);
    return {};
}

void Processor::scan() {
    // Enough exchanges for the longest file and the largest area, so that the start-up loop always ends.
    constexpr std::size_t longest_start = 20'000;
    if (!module_.in_run_mode())
        return;
    if (boots_seen_ == module_.boots())
        exchange();
    if (boots_seen_ == module_.boots())
        return;
    boots_seen_ = module_.boots();
    for (std::size_t turn = 0; turn < longest_start && !module_.is_up() && module_.blocks().errors == 0; ++turn)
        exchange();
    page_in();
}

void Processor::page_in() {
    const auto waiting = std::exchange(blocks_, {});
    for (std::size_t turn = 0; turn < write_cycle() && module_.in_run_mode(); ++turn)
        exchange();
    blocks_ = waiting;
}

void Processor::drain() {
    if (!blocks_.empty())
        rack_.notify(fmt::format("stopped before {} of the blocks fed could be sent", blocks_.size()));
    blocks_.clear();
    // A few more, for the blocks that the module may put in between.
    for (std::size_t turn = 0; turn < read_cycle() + 4 && module_.is_up() && module_.in_run_mode(); ++turn)
        exchange();
}

Result<> Processor::feed(JsonRecord& record) {
    const std::string_view type = record.text_or("type");
    if (type == "write_data")
        return feed_write_data(record);
    if (type == "block")
        return feed_block(record);
    if (type == "mode") {
        // What was fed before must cross while it can.
        if (data_sent_ < write_data_complete_at_)
            page_in();
        return feed_mode(module_, record);
    }
    if (type == "leds") {
        recorder_.record(leds_record(module_.leds()));
        return {};
    }
    if (auto own = feed_own(record))
        return *own;
    return module_.station().feed(record);
}

Result<> Processor::feed_write_data(JsonRecord& record) {
    const auto offset = static_cast<std::size_t>(record.integer("offset", 0, 65535));
    const WordBuffer values = record.words("values");
    if (record.problem())
        return *record.problem();
    const std::size_t size = module_.config().backplane.write_area().count();
    if (offset + values.size() > size)
        return fail("WriteData has {} words, and this runs to offset {}; raise write_count", size,
                    offset + values.size() - 1);
    write_data_.write(static_cast<WordAddress>(offset), values);
    write_data_complete_at_ = data_sent_ + write_cycle();
    return {};
}

Result<> Processor::feed_block(JsonRecord& record) {
    WordBuffer words = record.words("words");
    if (record.problem())
        return *record.problem();
    if (words.empty() || words.size() > longest_block())
        return fail("a block has 1 to {} words, not {}", longest_block(), words.size());
    if (blocks_.size() == most_queued_blocks)
        return fail("the limit of {} blocks are waiting; send them more slowly, or lower --rpi",
                    most_queued_blocks);
    blocks_.emplace_back(write_data_complete_at_, std::move(words));
    return {};
}

std::optional<WordBuffer> Processor::take_block() {
    if (blocks_.empty() || blocks_.front().first > data_sent_)
        return std::nullopt;
    WordBuffer words = std::move(blocks_.front().second);
    blocks_.pop_front();
    // A data block goes between two control blocks.
    if (!blocks_.empty())
        blocks_.front().first = std::max(blocks_.front().first, data_sent_ + 1);
    return words;
}

void Processor::report_changes(std::string_view type, std::span<std::uint16_t> known, std::size_t offset,
                               Words words) {
    known = known.subspan(offset, words.size());
    const auto first = static_cast<std::size_t>(std::ranges::mismatch(words, known).in1 - words.begin());
    if (first == words.size())
        return;
    std::size_t end = words.size();
    while (words[end - 1] == known[end - 1])
        --end;
    std::ranges::copy(words, known.begin());
    recorder_.record(Row{type}
                         .time(rack_.wall_time())
                         .number("offset", offset + first)
                         .add("values", signed_words(words.subspan(first, end - first))));
}

std::vector<WordBuffer>& Processor::configuration() {
    if (compiled_from_ != rack_.file()) {
        Findings ignored;
        configuration_ = compile(compiled_from_.emplace(rack_.file()), ignored);
    }
    return configuration_;
}

} // namespace mcm::bp
