// What describes a device or keeps its values: templates, SunSpec's models and chains, and the state file.

#include "config/lint/document.hpp"
#include "engine/slave/kept_values.hpp"
#include "engine/survey/sunspec.hpp"
#include "target.hpp"

namespace mcm::fuzz {
namespace {

void template_target(Bytes input) {
    const auto find = [input](const std::string& path) -> Result<std::optional<SourceFile>> {
        return std::optional(SourceFile{path, std::string(text_of(input))});
    };
    for (const std::string_view role : {"master", "slave"})
        static_cast<void>(
            load_document(fmt::format("[[port]]\nrole = '{}'\nlink = 'tcp://:1'\nunit = '1-2'\n"
                                      "device = [{{ name = 'm{{unit}}', unit = '1-2', template = 't.toml' }}]",
                                      role),
                          nullptr, find));
}

/// Whatever a device holds from its marker on, the file that is made of it can be read.
void walk_chain(Bytes registers, const sunspec::Models& models) {
    const Ask ask = [registers](const Request& request) {
        const std::size_t first = word_at(request.pdu.bytes(), 1);
        const std::size_t end = first + word_at(request.pdu.bytes(), 3);
        Answer answer{request, end * 2 <= registers.size() ? Outcome() : exception_outcome(2)};
        for (std::size_t address = first; answer.outcome.ok() && address < end; ++address)
            answer.values.push_back(word_at(registers, address * 2));
        return answer;
    };
    const sunspec::Chain chain = sunspec::walk(ask, Unit::usual, 0, models);
    expect(!load_document(sunspec::chain_file(chain, {.name = "p", .link = Endpoint()})).damaged);
}

void chain_target(Bytes input) {
    static const sunspec::Models models = sunspec::built_in_models();
    walk_chain(input, models);
}

void model_target(Bytes input) {
    const auto model = sunspec::parse_model(text_of(input));
    ByteBuffer registers{'S', 'u', 'n', 'S', 0, 7, 0, 40};
    for (std::size_t word = 0; word < 40; ++word)
        append(registers, std::array<std::uint8_t, 2>{0, 2});
    if (model)
        walk_chain(registers, {{7, model->second}});
}

/// What is added after a torn end is found again.
void state_target(Bytes input) {
    struct Text final : KeptValues::File {
        Result<> append(std::string_view more) override { return replace(text + std::string(more)); }
        Result<> replace(std::string_view all) override {
            text = all;
            return {};
        }
        std::string text;
    };
    Text file;
    KeptValues values(file);
    const Result<std::size_t> whole = values.load(text_of(input));
    if (!whole)
        return;
    file.text = text_of(input).substr(0, *whole);
    expect(static_cast<bool>(values.keep({}, 3, WordBuffer{7})));
    KeptValues again(file);
    Database database(100);
    expect(static_cast<bool>(again.load(std::string(file.text))));
    again.restore(database, [](const std::string& /*port*/) { return nullptr; });
    expect(database.words()[3] == 7);
}

[[maybe_unused]] const bool device_targets = add_target("template", template_target) &&
                                             add_target("chain", chain_target) &&
                                             add_target("model", model_target) && add_target("state", state_target);

} // namespace
} // namespace mcm::fuzz
