#include "config/model/table_map.hpp"
#include "config/module_formats/image_records.hpp"
#include "modules/backplane/paged_mvi.hpp"
#include "modules/backplane/pass_through.hpp"
#include "modules/backplane/processor.hpp"

#include <map>
#include <set>

namespace mcm::bp {
namespace {

class PagedProcessor final : public Processor {
public:
    PagedProcessor(PagedMvi& module, Rack& rack, Recorder& recorder)
        : Processor(module, rack, recorder), module_(module) {
        for (const Slot& slot : module.layout().find("data")->from_processor)
            if (slot.name != "data")
                extras_[slot.name].assign(slot.length, slot.name == "command_bits" ? 0xFFFF : 0);
        // Keep words that were never fed out of the database. A real module's profile stores them as zeros, as the
        // module would.
        if (!rack.file().profile().habits.writes_unfed_words)
            module.store_only([this](std::size_t offset) { return write_data().is_known(word_region(offset, 1)); });
    }

private:
    std::size_t write_cycle() const override { return std::max<std::size_t>(module_.writing().blocks(), 1); }
    std::size_t read_cycle() const override { return module_.reading().blocks(); }
    std::size_t longest_block() const override { return module_.geometry().output; }

    /// Takes a record that sets another slot of the data block. Its type is the slot's name, such as command_bits.
    std::optional<Result<>> feed_own(JsonRecord& record) override {
        const auto extra = extras_.find(std::string(record.text_or("type")));
        if (extra == extras_.end())
            return std::nullopt;
        const std::int64_t offset = record.integer("offset", 0, 65535);
        const WordBuffer values = record.words("values");
        if (record.problem())
            return *record.problem();
        if (offset + std::ssize(values) > std::ssize(extra->second))
            return fail("{} ends at offset {}", extra->first, extra->second.size() - 1);
        std::ranges::copy(values, extra->second.begin() + static_cast<std::ptrdiff_t>(offset));
        for (std::size_t index = 0; extra->first == "command_bits" && index < values.size(); ++index)
            fed_clients_.insert(static_cast<std::size_t>(offset) + index);
        return Result<>();
    }

    void exchange() override {
        const Block& input = module_.input();
        WordBuffer output = input.type().flow == Flow::module_request ? answer(input) : next_output(input);
        // A reload may have made the image too small for a queued block. That counts as a refused block.
        const int id = as_signed(output.front());
        const std::uint64_t errors = module_.blocks().errors;
        if (!module_.exchange(std::move(output)))
            module_.count_block(false);
        if (module_.blocks().errors > errors)
            rack().notify(fmt::format("refused block {}", id));
    }

    Block output_block(int id) const {
        Block block(*module_.layout().find(id), Block::Side::processor, id, WordBuffer(module_.geometry().output));
        block.words()[0] = static_cast<std::uint16_t>(id);
        return block;
    }

    WordBuffer next_output(const Block& input) {
        if (input.type().flow != Flow::paging) {
            // Status blocks come every second. Print one only if it has changed, ignoring its first two words,
            // which are block ids.
            const Words body = Words(input.words()).subspan(2);
            WordBuffer& last = reports_[input.id()];
            if (input.type().flow == Flow::processor_request || !std::ranges::equal(body, last))
                recorder().record(image_record(input.words()));
            last.assign(body.begin(), body.end());
        } else if (input.has("data")) {
            const Paging& paging = module_.reading();
            store_read_data(paging.offset(input.id()), input.all("data").first(paging.region(input.id()).count()));
            if (input.has("input_file"))
                report_changes("input_file", input_file_, 0, input.all("input_file"));
        }
        if (auto block = take_block())
            return std::move(*block);

        Block data = output_block(as_signed(input.words()[1]));
        if (data.has("data"))
            data.put("data", write_data().words().subspan(module_.writing().offset(data.id()),
                                                          module_.writing().region(data.id()).count()));
        if (data.has("command_bits") && bits_boot_ != module_.boots())
            choose_command_bits();
        for (const auto& [name, words] : extras_)
            data.put(name, words);
        note_data_sent();
        return std::move(data.words());
    }

    /// Until a client's bits are fed, all are set but those of its disabled commands, which a bit could start.
    void choose_command_bits() {
        bits_boot_ = module_.boots();
        const Config& config = module_.config();
        const std::vector<std::size_t> slots = config.slots();
        WordBuffer& bits = extras_.at("command_bits");
        for (std::size_t port = 0; port < slots.size(); ++port)
            if (slots[port] < bits.size() && !fed_clients_.contains(slots[port]))
                bits[slots[port]] = static_cast<std::uint16_t>(~disabled_commands(config.ports[port]));
    }

    WordBuffer answer(const Block& request) {
        Block reply = output_block(request.id());
        if (is_pass_through(request.type())) {
            take_pass_through(request);
        } else if (request.is("initialize")) {
            const int block = static_cast<int>(request.number()) + 1;
            reply.put("data", read_data().subspan(module_.reading().offset(block),
                                                  module_.reading().region(block).count()));
        } else if (request.is("file_info") || request.is("file_data")) {
            const std::size_t piece = request.is("file_info") ? 0
                                                              : 1 + long_at(request.all("offset"), 0) /
                                                                        mvi69::piece_size(module_.geometry().data);
            reply.words() = configuration().at(piece);
            reply.words()[0] = static_cast<std::uint16_t>(request.id());
        } else {
            WordBuffer& held = *std::ranges::find(configuration(), std::abs(request.id()),
                                                  [](const WordBuffer& image) { return image[0]; });
            if (request.id() > 0)
                return held;
            std::copy_n(request.words().begin() + 2, held.size() - 1, held.begin() + 1);
        }
        return std::move(reply.words());
    }

    /// Prints a pass-through write, and stores it in WriteData if its address lies in the write area.
    void take_pass_through(const Block& block) {
        const Config& config = module_.config();
        const Port& port = config.ports[module_.passing_port()];
        auto write = passed_write(block, port.slave.pass_through);
        Row row{"pass_through"};
        row.time(rack().wall_time()).text("port", port.name).number("block", block.id());
        if (!write)
            return recorder().record(row);

        const TableMap map(config, port);
        const std::size_t width = map.width_at(write->address) == Width::enron ? 2 : 1;
        const Region place = map.locate(write->address, write->masks ? 1 : write->values.size() / width);
        const Region area = config.backplane.write_area();
        row.text("table", name_of(write->address.table))
            .number("address", write->address.offset)
            .words(write->masks ? "masks" : "values", write->values);
        if (map.on_database(write->address.table) && area.contains(place)) {
            const Region target = Region::of(
                place.bits(), place.first() - (place.bits() ? area.first_bit() : area.first()), place.count());
            if (write->masks) {
                const unsigned keep = write->values[0];
                write->values = {static_cast<std::uint16_t>((write_data().words(target).front() & keep) |
                                                            (write->values[1] & ~keep))};
            }
            write_data().write(target, write->values);
            row.number("offset", target.first_word());
        }
        recorder().record(row);
    }

    PagedMvi& module_;
    std::map<std::string, WordBuffer> extras_;
    std::set<std::size_t> fed_clients_;
    /// The boot for whose commands the bits were chosen.
    std::size_t bits_boot_ = 0;
    std::map<int, WordBuffer> reports_;
    std::array<std::uint16_t, 32> input_file_{};
};

} // namespace

std::unique_ptr<Processor> make_processor(PagedMvi& module, Rack& rack, Recorder& recorder) {
    return std::make_unique<PagedProcessor>(module, rack, recorder);
}

} // namespace mcm::bp
