#include "engine/survey/tag_proposal.hpp"

#include <set>

namespace mcm {
namespace {

constexpr std::size_t most_samples = 256;
/// 32 MB of samples, which is 65,536 registers.
constexpr std::size_t most_words = std::size_t{1} << 24U;

} // namespace

void TagProposal::observe(std::size_t port, std::size_t command, const Transaction& transaction) {
    if (transaction.status != Status::ok || !transaction.address || holds_bits(transaction.address->table) ||
        !is_read(transaction.function) || transaction.values.size() != transaction.count)
        return;
    if (!samples_.contains({port, command})) {
        if (words_reserved_ + transaction.count * most_samples > most_words)
            return;
        words_reserved_ += transaction.count * most_samples;
    }
    Samples& samples = samples_[{port, command}];
    std::vector<WordBuffer>& kept = samples.run.samples;
    samples.run.address = *transaction.address;
    if ((!kept.empty() && std::ranges::equal(kept.back(), transaction.values)) ||
        samples.seen++ % samples.stride != 0)
        return;
    kept.emplace_back(transaction.values.begin(), transaction.values.end());
    if (kept.size() < most_samples)
        return;
    for (std::size_t index = 1; index < kept.size() / 2; ++index)
        kept[index] = std::move(kept[index * 2]);
    kept.resize(kept.size() / 2);
    samples.stride *= 2;
}

void TagProposal::add_tags(std::size_t port_index, Port& port) const {
    std::map<int, std::vector<SampledRun>> runs_by_unit;
    std::map<std::pair<int, Address>, const Command*> readers;
    std::vector<Command> others;
    for (std::size_t index = 0; index < port.commands.size(); ++index) {
        const Command& command = port.commands[index];
        const auto samples = samples_.find({port_index, index});
        if (samples == samples_.end()) {
            others.push_back(command);
            continue;
        }
        const SampledRun& run = runs_by_unit[command.unit].emplace_back(samples->second.run);
        for (int offset = 0; offset < command.count; ++offset)
            readers.try_emplace(
                {command.unit, {run.address.table, static_cast<std::uint16_t>(command.address + offset)}},
                &command);
    }
    for (auto& [unit, runs] : runs_by_unit) {
        // Where reads overlap, the longest has the most evidence.
        std::ranges::stable_sort(runs, std::greater(),
                                 [](const SampledRun& run) { return run.samples.front().size(); });
        std::set<Address> taken;
        for (const TypeGuess& guess : guess_types(runs)) {
            std::vector<Address> own;
            for (std::size_t word = 0; word < guess.codec.type.words(); ++word)
                own.push_back({guess.address.table, static_cast<std::uint16_t>(guess.address.offset + word)});
            if (std::ranges::any_of(own, [&taken](Address address) { return taken.contains(address); }))
                continue;
            taken.insert(own.begin(), own.end());
            Tag& tag = port.tags.emplace_back();
            tag.name = fmt::format("{}u{}_{}{}", port_index > 0 ? port.name + '_' : "", unit,
                                   name_of(guess.address.table), guess.address.offset);
            tag.unit = unit;
            tag.address = guess.address;
            tag.codec = guess.codec;
            tag.interval = readers.at({unit, guess.address})->interval;
            tag.allow = readers.at({unit, guess.address})->allow;
            tag.comment = "guess: " + guess.evidence;
        }
    }
    std::ranges::sort(port.tags, {}, [](const Tag& tag) { return std::pair(tag.unit, tag.address); });
    port.commands = std::move(others);
}

Config TagProposal::applied_to(Config config) const {
    for (std::size_t index = 0; index < config.ports.size(); ++index)
        add_tags(index, config.ports[index]);
    return config;
}

} // namespace mcm
