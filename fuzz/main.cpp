// The environment variable MCM_FUZZ_TARGET chooses the target. Built without libFuzzer, the program runs it over
// the files that it is given, and given none it lists the targets.

#include "io/files/files.hpp"
#include "target.hpp"

#include <map>

namespace mcm::fuzz {
namespace {

std::map<std::string_view, Target>& targets() {
    static std::map<std::string_view, Target> all;
    return all;
}

Target chosen_target() {
    const char* name = std::getenv("MCM_FUZZ_TARGET"); // NOLINT(concurrency-mt-unsafe): there is one thread
    return targets().at(name != nullptr ? name : "");
}

} // namespace

bool add_target(std::string_view name, Target target) noexcept {
    return targets().emplace(name, target).second;
}

} // namespace mcm::fuzz

#ifdef MCM_FUZZ

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
    static const mcm::fuzz::Target target = mcm::fuzz::chosen_target();
    target({data, size});
    return 0;
}

#else

int main(int argc, char** argv) { // NOLINT(bugprone-exception-escape): an exception is a finding
    using namespace mcm;
    if (argc == 1) {
        for (const auto& [name, target] : fuzz::targets())
            fmt::print("{}\n", name);
        return 0;
    }
    for (const char* path : std::span(argv, static_cast<std::size_t>(argc)).subspan(1))
        fuzz::chosen_target()(bytes_of(require(read_file(path, std::size_t{1} << 24U))));
    fmt::print("{} inputs passed\n", argc - 1);
    return 0;
}

#endif
