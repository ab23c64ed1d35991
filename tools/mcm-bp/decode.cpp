#include "app/runtime/feed_input.hpp"
#include "mcm-bp/commands.hpp"
#include "modules/catalog/decoder.hpp"

namespace mcm {
namespace {

class DecodeCommand final : public cli::Command {
public:
    DecodeCommand()
        : Command("decode", "Name the blocks and fields in a stream of images",
                  {"mcm-cfg compile module.toml | mcm-bp decode --profile mvi69e-mbs",
                   "mcm-bp module module.toml --configured < /dev/null | mcm-bp decode --profile mvi69e-mbs"}) {
        static constexpr std::array<std::string_view, 2> sides{"processor", "module"};
        argument("FILE", file_, cli::any_text, "The records (stdin)").offering(cli::Hint::file);
        cli::add_profile(*this, profile_, "The module").needed();
        choice<bp::Block::Side>("--from", "SIDE", sender_, sides, "Whose images they are (told by their size)");
        // Each block has fields of its own, which only these two can show.
        choice<Format>("--format", "FORMAT", format_, std::span(format_names).first(2), "How blocks are printed");
    }

    int run() override {
        Runtime runtime({.format = format_, .pace = Pace::log, .rows_only = true, .stamps_time = false});
        return runtime.finish(decode(runtime) ? success : found_failure);
    }

private:
    bool decode(Runtime& runtime) const {
        const auto take = [&](JsonRecord& record) -> Result<> {
            const auto row = decode_record(record, *profile_, sender_);
            if (!row)
                return row.error();
            if (*row && runtime.format() == Format::table)
                runtime.print(bp::as_text(**row));
            else if (*row)
                runtime.record(**row);
            return {};
        };
        FeedInput input(runtime.process(), file_, false, take, [&runtime] { runtime.stop(); });
        runtime.on_congestion([&input](bool congested) { input.pause(congested); });
        runtime.run();
        runtime.on_congestion({});
        return (runtime.has_lost_reader() || input.check_finished()) && input.bad_lines() == 0;
    }

    std::string file_ = "-";
    const Profile* profile_ = nullptr;
    std::optional<bp::Block::Side> sender_;
    std::optional<Format> format_;
};

} // namespace

std::unique_ptr<cli::Command> decode_command() {
    return std::make_unique<DecodeCommand>();
}

} // namespace mcm
