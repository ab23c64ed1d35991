// Runs the real programs in simulated sites, and judges what they show and write. See docs/simulator.md.

#include "common/command_line.hpp"
#include "coverage.hpp"
#include "generator.hpp"

#include <fmt/ranges.h>

#include <algorithm>

namespace mcm::sim {
namespace {

/// The events up to the failure, and all that happened just before it.
void print_timeline(const std::vector<std::string>& timeline, const std::string& kind) {
    constexpr std::ptrdiff_t lines_in_full = 30;
    const auto failure = std::ranges::find_if(timeline, [&kind](const std::string& line) {
        return line.find("FAILURE: " + kind + ':') != std::string::npos;
    });
    constexpr auto routine = std::to_array<std::string_view>(
        {"  device unit", "  client ", "  printed: ", "  scraped: ", "  published: ", "  FAILURE: "});
    for (auto line = timeline.begin(); line != timeline.end() && line <= failure; ++line) {
        const auto has = [&line](std::string_view text) { return line->find(text) != std::string::npos; };
        const bool is_write = has(": 06 ") || has(": 10 ") || has(": 16 ") || has("/result");
        if (failure - line < lines_in_full || is_write || std::ranges::none_of(routine, has))
            fmt::print("{}\n", *line);
    }
}

void print_shrunk(const Site& site, const std::string& kind) {
    const Site small = shrink(site, kind);
    fmt::print("\n# Seed {}, shrunk: {}\n", site.seed, kind);
    for (const std::string& line : small.command_lines())
        fmt::print("#   {}\n", line);
    for (const auto& [name, text] : files_of(small))
        fmt::print("\n# {}\n{}", name, text);
    fmt::print("\n# Timeline, in seconds. Routine reads are left out but for the last few.\n");
    print_timeline(run_trial(small, true).timeline, kind);
}

class Simulate final : public cli::Command {
public:
    Simulate()
        : Command("", "Run the programs in simulated sites, and look for wrong values and writes",
                  {"scripts/simulate --sites 1000", "scripts/simulate --seed 17 --trace"}) {
        option("--seed", "S", first_seed_, cli::number_in<std::uint64_t>(0, std::int64_t{1} << 62U),
               "The first site's seed; the next has S + 1 (1)");
        option("--sites", "N", sites_, cli::number_in<std::uint64_t>(1, 1'000'000'000),
               "How many sites to run (100; with --trace, 1)");
        flag("--trace", traces_, "Print each site's files, and all that happens in it");
        option("--kind", "TEXT", wanted_kind_, cli::any_text,
               "Shrink the first failure whose kind contains this, and not the first of all");
    }

    int run() override {
        for (std::uint64_t index = 0; index < sites_.value_or(traces_ ? 1 : 100); ++index)
            run_site(generate(first_seed_ + index));
        fmt::print("   Sites  that reached\n{}", coverage_.text());
        if (seeds_.empty())
            return 0;
        fmt::print("\n   Sites  that failed, and the first seeds\n");
        for (const auto& [kind, seeds] : seeds_)
            fmt::print("{:>8}  {} [{}]\n", seeds.size(), kind,
                       fmt::join(std::span(seeds).first(std::min<std::size_t>(seeds.size(), 4)), " "));
        if (first_failure_)
            print_shrunk(generate(first_failure_->first), first_failure_->second);
        return 1;
    }

private:
    void run_site(const Site& site) {
        const Verdict verdict = run_trial(site, traces_);
        coverage_.add(site, verdict);
        if (traces_) {
            fmt::print("# Seed {}\n#   {}\n", site.seed, fmt::join(site.command_lines(), " "));
            for (const auto& [name, text] : files_of(site))
                fmt::print("\n# {}\n{}", name, text);
            fmt::print("\n{}\n\n", fmt::join(verdict.timeline, "\n"));
        }
        for (const Failure& failure : verdict.failures) {
            seeds_[failure.kind].push_back(site.seed);
            if (!first_failure_ && failure.kind.find(wanted_kind_) != std::string::npos)
                first_failure_ = {site.seed, failure.kind};
        }
    }

    std::uint64_t first_seed_ = 1;
    std::optional<std::uint64_t> sites_;
    bool traces_ = false;
    std::string wanted_kind_;
    Coverage coverage_;
    std::map<std::string, std::vector<std::uint64_t>> seeds_;
    std::optional<std::pair<std::uint64_t, std::string>> first_failure_;
};

} // namespace
} // namespace mcm::sim

int main(int argc, char** argv) {
    return mcm::cli::run(mcm::cli::program("simulate", "", {}, std::make_unique<mcm::sim::Simulate>()), argc, argv);
}
