#include "modules/catalog/lock_step.hpp"

#include "base/text.hpp"
#include "config/module_formats/image_records.hpp"
#include "modules/backplane/paged_mvi.hpp"
#include "modules/backplane/processor.hpp"
#include "modules/mvi46/module.hpp"

namespace mcm::bp {
namespace {

Result<> take_image(PagedMvi& module, JsonRecord& record, Recorder& recorder) {
    if (const std::string_view type = record.text("type"); type != "image" && !record.problem())
        return fail(R"({} is no image; give {{"type":"image","words":[...]}})", quote(type));
    WordBuffer words = record.words("words");
    if (record.problem())
        return *record.problem();
    Result<> taken = module.exchange(std::move(words));
    if (taken)
        recorder.record(image_record(module.input().words()));
    return taken;
}

Result<> take_file_access(Mvi46& module, JsonRecord& record, Recorder& recorder) {
    const std::string_view type = record.text("type");
    if (type != "m0" && type != "m1" && !record.problem())
        return fail(R"({} is no file of this module; give "m0" or "m1")", quote(type));
    const auto file = type == "m0" ? Mvi46::File::m0 : Mvi46::File::m1;
    const auto offset = static_cast<std::size_t>(record.integer("offset", 0, 65535));
    const bool writes = !record.has("count") || record.has("words");
    const WordBuffer words = writes ? record.words("words") : WordBuffer();
    const auto count = static_cast<std::size_t>(writes ? 0 : record.integer("count", 1, 65535));
    if (record.problem())
        return *record.problem();
    const Result<WordBuffer> answer = writes ? module.write(file, offset, words) : module.read(file, offset, count);
    if (!answer)
        return answer.error();
    recorder.record(file_record(type, offset, *answer));
    return {};
}

} // namespace

void start_stream(Mvi& module, Recorder& recorder) {
    if (auto* paged = dynamic_cast<PagedMvi*>(&module))
        recorder.record(image_record(paged->input().words()));
}

Result<> take_from_processor(Mvi& module, JsonRecord& record, Recorder& recorder) {
    if (record.text_or("type") == "mode")
        return feed_mode(module, record);
    if (record.text_or("type") == "leds") {
        recorder.record(leds_record(module.leds()));
        return {};
    }
    auto* paged = dynamic_cast<PagedMvi*>(&module);
    return paged != nullptr ? take_image(*paged, record, recorder)
                            : take_file_access(dynamic_cast<Mvi46&>(module), record, recorder);
}

} // namespace mcm::bp
