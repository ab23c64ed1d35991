#include "app/runtime/feed_input.hpp"
#include "config/model/toml_writer.hpp"
#include "engine/analyzer/inference.hpp"
#include "engine/survey/tag_proposal.hpp"
#include "mcm-cfg/commands.hpp"
#include "mcm-cfg/text_command.hpp"

#include <csignal>

namespace mcm {
namespace {

/// A file that was saved from a serial line says nothing of the line.
std::string with_doubts(std::string text, const Inference& inference) {
    if (const std::size_t at = text.find(fmt::format("link = \"{}", Inference::unknown_link));
        at != std::string::npos && inference.has_unknown_link())
        text.insert(at,
                    "# The line's path, baud rate and format are not known from these records. Set them here.\n");
    return text;
}

class InferCommand final : public TextCommand {
public:
    InferCommand()
        : TextCommand("infer", "Write the command list that a sniffer's records show",
                      {"mcm-sniff plant.pcap | mcm-cfg infer -o found.toml",
                       "mcm-sniff rtu:/dev/ttyUSB0,9600,8N1 --for 1m | mcm-cfg infer --tags"}) {
        add_file("Records of mcm-sniff (standard input)");
        flag("--tags", proposes_tags_, "Propose typed tags for the registers that were read");
        add_output();
    }

    int run() override {
        Inference inference;
        TagProposal proposal;
        std::function<void(Inference::Place, const Transaction&)> sample;
        if (proposes_tags_)
            sample = [&proposal](Inference::Place place, const Transaction& read) {
                proposal.observe(place.port, place.command, read);
            };
        const std::optional<int> status =
            observe([&](JsonRecord& record) { return inference.observe(record, sample); });
        if (!status)
            return found_failure;
        const Config config = proposal.applied_to(inference.config());
        if (inference.left_out() > 0)
            say(fmt::format("left out {} that no command can make, or past the limit of {} commands",
                            counted(inference.left_out(), "request"), Inference::most_commands));
        if (config.ports.empty())
            say(fmt::format("{} has no requests to read or write", display_name(file_)));
        return config.ports.empty() ? found_failure : deliver(with_doubts(write_toml(config), inference), *status);
    }

private:
    /// The exit status so far. Empty if only a part of a file was read.
    std::optional<int> observe(const std::function<Result<>(JsonRecord&)>& take) const {
        std::optional<int> status;
        const std::unique_ptr<Process> process = make_system_process();
        Loop& loop = process->loop();
        {
            Timer grace(loop, [&loop] { loop.stop(); });
            // Ctrl-C reaches the whole pipeline. The sniffer then ends its stream, and what it heard is still
            // wanted.
            loop.on_signal(SIGINT, [&] { grace.set(loop.now() + 1s); });
            const FeedInput input(*process, file_, false, take, [&loop] { loop.stop(); });
            loop.run();
            loop.on_signal(SIGINT, [] {});
            if (input.check_finished())
                status = input.bad_lines() == 0 ? success : found_failure;
        }
        process->finish_messages();
        return status;
    }

    bool proposes_tags_ = false;
};

} // namespace

std::unique_ptr<cli::Command> infer_command() {
    return std::make_unique<InferCommand>();
}

} // namespace mcm
