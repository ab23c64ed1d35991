#include "config/module_formats/image_records.hpp"

#include "base/csv.hpp"
#include "base/text.hpp"
#include "data/records/formatter.hpp"
#include "data/records/record_stream.hpp"

namespace mcm {
namespace {

constexpr std::int64_t last_file_word = 7999;

Result<Images> images_from_json(std::string_view text) {
    Images images;
    WordBuffer m0;
    std::optional<Error> problem;
    RecordStream stream(
        [&](JsonRecord& record) -> Result<> {
            const std::string_view type = record.text("type");
            if (type == "image" && !record.words("words").empty())
                images.push_back(record.words("words"));
            if (type == "m0" && record.has("words")) {
                const auto offset = static_cast<std::size_t>(record.integer_or("offset", 0, last_file_word, 0));
                const WordBuffer words = record.words("words");
                m0.resize(std::max(m0.size(), offset + words.size()));
                std::ranges::copy(words, m0.begin() + static_cast<std::ptrdiff_t>(offset));
            }
            return record.problem() ? *record.problem() : Result<>();
        },
        [&problem](std::size_t line, const Error& error) {
            problem = problem.value_or(fail("line {}: {}", line, error.message));
        });
    stream.push(bytes_of(text));
    stream.finish();
    if (problem)
        return *problem;
    if (!m0.empty())
        images.push_back(std::move(m0));
    return images;
}

Result<Images> images_from_csv(std::string_view text) {
    const std::string_view head = text.substr(0, 4096);
    const char separator =
        std::ranges::max({',', ';', '\t'}, {}, [head](char c) { return std::ranges::count(head, c); });
    Images images;
    for (const CsvRow& row : parse_csv(text, separator)) {
        const bool bare = row.cells.size() < 3;
        const std::string& cell = row.cells[bare ? row.cells.size() - 1 : 2];
        const auto value = parse_integer(cell);
        if (row.is_blank() || (!value && images.empty()))
            continue; // titles and headings
        if (!value || *value < -32768 || *value > 65535)
            return fail("line {}: {} is not a 16-bit word", row.line, quote(cell));
        const std::int64_t offset = bare ? -1 : parse_integer(row.cells[1]).value_or(-1);
        if (images.empty() || offset == 0)
            images.emplace_back();
        if (!bare && offset != std::ssize(images.back()))
            return fail("line {}: offset {} should be {}; a row is missing or out of order", row.line,
                        quote(row.cells[1]), images.back().size());
        images.back().push_back(static_cast<std::uint16_t>(*value));
    }
    return images;
}

} // namespace

Cell signed_words(Words words) {
    std::vector<std::int64_t> values(words.size());
    std::ranges::transform(words, values.begin(), as_signed);
    return values;
}

Row image_record(Words words) {
    return Row{"image"}.add("words", signed_words(words));
}

Row file_record(std::string_view type, std::size_t offset, Words words) {
    return Row{type}.number("offset", offset).add("words", signed_words(words));
}

std::string images_as_json(const Images& images, const Profile& profile) {
    std::string text;
    const auto json = make_json_formatter(text);
    for (const WordBuffer& image : images)
        json->record(profile.delivery == Delivery::m0_image ? file_record("m0", 0, image) : image_record(image));
    return text;
}

std::string images_as_csv(const Images& images, const Profile& profile) {
    std::string text = "block,offset,value,name\n";
    for (const WordBuffer& image : images)
        for (std::size_t offset = 0; offset < image.size(); ++offset)
            text += fmt::format("{},{},{},{}\n", as_signed(image[0]), offset, as_signed(image[offset]),
                                profile.delivery == Delivery::m0_image ? mvi46::word_name(offset) : "");
    return text;
}

Result<Images> parse_images(std::string_view text) {
    Result<Images> images = trim(text).starts_with('{') ? images_from_json(text) : images_from_csv(text);
    if (images && images->empty())
        return fail("there are no images here; give what mcm-cfg compile prints");
    return images;
}

} // namespace mcm
