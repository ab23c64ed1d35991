#pragma once

#include "data/records/json_reader.hpp"
#include "modules/backplane/mvi.hpp"

#include <deque>

namespace mcm::bp {

/// The built-in processor: what the sample ladder does, through the same images or files.
class Processor {
public:
    static constexpr std::size_t most_queued_blocks = 1000;

    /// The recorder gets read_data records, and the module's answers to control blocks.
    Processor(Mvi& module, Rack& rack, Recorder& recorder) : module_(module), rack_(rack), recorder_(recorder) {}
    virtual ~Processor() = default;
    Processor(const Processor&) = delete;
    Processor& operator=(const Processor&) = delete;

    /// Makes one exchange. After a boot it keeps exchanging, without pause, until the module is up and has all of
    /// WriteData, so that no port sends the zeros that a cold boot left.
    void scan();
    /// Brings all of WriteData to the module, without pause and before any control block.
    void page_in();
    /// Goes once through the read area, so that a write that a slave port has acknowledged is not lost at the end.
    void drain();
    /// Takes the processor's records, and hands the rest to the module's station.
    Result<> feed(JsonRecord& record);

protected:
    virtual void exchange() = 0;
    /// How many data exchanges bring all of WriteData to the module.
    virtual std::size_t write_cycle() const = 0;
    virtual std::size_t read_cycle() const = 0;
    virtual std::size_t longest_block() const = 0;
    /// Empty for a record that is not for this processor.
    virtual std::optional<Result<>> feed_own(JsonRecord& /*record*/) { return std::nullopt; }

    Recorder& recorder() { return recorder_; }
    Rack& rack() { return rack_; }
    Database& write_data() { return write_data_; }
    Words read_data() const { return read_data_; }
    /// Prints what differs from `known`, and stores it there.
    void report_changes(std::string_view type, std::span<std::uint16_t> known, std::size_t offset, Words words);
    void store_read_data(std::size_t offset, Words words) {
        report_changes("read_data", read_data_, offset, words);
    }

    /// The configuration as the processor holds it: the file's, or what the module wrote back since that changed.
    std::vector<WordBuffer>& configuration();
    /// The next control block, once all that was written before it has reached the module.
    std::optional<WordBuffer> take_block();
    void note_data_sent() { ++data_sent_; }

private:
    Result<> feed_write_data(JsonRecord& record);
    Result<> feed_block(JsonRecord& record);

    Mvi& module_;
    Rack& rack_;
    Recorder& recorder_;
    WordBuffer read_data_ = WordBuffer(generic_profile().user_words);
    Database write_data_{generic_profile().user_words};
    std::optional<Config> compiled_from_;
    std::vector<WordBuffer> configuration_;
    /// The queued control blocks, each with the value that `data_sent_` must reach before it is sent.
    std::deque<std::pair<std::size_t, WordBuffer>> blocks_;
    std::size_t data_sent_ = 0;
    std::size_t write_data_complete_at_ = 0;
    std::size_t boots_seen_ = 0;
};

class PagedMvi;

std::unique_ptr<Processor> make_processor(PagedMvi& module, Rack& rack, Recorder& recorder);

/// Takes a `mode` record.
Result<> feed_mode(Mvi& module, JsonRecord& record);

} // namespace mcm::bp
