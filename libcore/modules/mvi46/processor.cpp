#include "modules/mvi46/module.hpp"

#include "config/module_formats/image_records.hpp"

namespace mcm::bp {
namespace {

/// Copies the file's write area into M1 and its read area out, and serves M0.
class FileProcessor final : public Processor {
public:
    FileProcessor(Mvi46& module, Rack& rack, Recorder& recorder)
        : Processor(module, rack, recorder), module_(module) {}

private:
    using enum Mvi46::File;

    std::size_t write_cycle() const override { return 1; }
    std::size_t read_cycle() const override { return 1; }
    std::size_t longest_block() const override { return Mvi46::control_words; }

    void exchange() override {
        serve_m0();
        if (!module_.is_up())
            return;
        const Region written = module_.config().backplane.write_area();
        const Region read = module_.config().backplane.read_area();
        require(module_.write(m1, written.first(), write_data().words().first(written.count())));
        note_data_sent();
        store_read_data(0, require(module_.read(m1, read.first(), read.count())));
        if (auto block = take_block()) {
            block->resize(Mvi46::control_words);
            require(module_.write(m1, Mvi46::control_word, *block));
        }
    }

    void serve_m0() {
        const WordBuffer head = require(module_.read(m0, 0, 2));
        if (head[0] == Mvi46::configuration_request) {
            require(module_.write(m0, 0, configuration().front()));
            return;
        }
        if (head[0] == mvi46::configuration_block)
            configuration().front() = require(module_.read(m0, 0, mvi46::image_words));
        else if (head[0] != 0)
            recorder().record(file_record("m0", 0, head));
        if (head[0] != 0 && module_.is_up())
            require(module_.write(m0, 0, WordBuffer{0}));
    }

    Mvi46& module_;
};

} // namespace

std::unique_ptr<Processor> make_processor(Mvi46& module, Rack& rack, Recorder& recorder) {
    return std::make_unique<FileProcessor>(module, rack, recorder);
}

} // namespace mcm::bp
