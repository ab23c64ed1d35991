#include "engine/survey/sunspec.hpp"
#include "base/encoding.hpp"
#include "io/files/files.hpp"
#include "io/process/environment.hpp"
#include "io/process/log.hpp"
#include "mcm-master/commands.hpp"
#include "mcm-master/one_shot.hpp"

#include <filesystem>

namespace mcm {

namespace {

class SunspecCommand final : public OneShot {
public:
    SunspecCommand()
        : OneShot("sunspec", "Print a file that polls a SunSpec inverter, meter or battery",
                  {"mcm-master sunspec tcp://127.0.0.1:1502 > inverter.toml",
                   "mcm-master sunspec tcp://127.0.0.1:1502 --unit 126 --timeout 3s"}) {
        add_unit_option("The device's unit; else 1, 126, 71 and 240 are tried");
        option("--models", "DIR", folder_, cli::any_text,
               "The SunSpec Alliance's model_N.json files, for the models that are not built in")
            .offering(cli::Hint::file);
        add_link_options();
    }

    int run() override {
        take_endpoint();
        const sunspec::Models models = load_models();
        Port port = port_for(endpoint_);
        Runtime runtime({});
        const std::optional<sunspec::Chain> chain = discover(runtime, port, models);
        if (!chain)
            return runtime.finish(found_failure);
        port.name = "sunspec";
        // The models lie end to end, so there is no hole to avoid.
        port.master.max_gap = {125};
        runtime.print(chain_file(*chain, port));
        if (!chain->ending)
            say(fmt::format("{}; the file has the {} before that", chain->ending.error().message,
                            counted(chain->blocks.size(), "model")));
        return runtime.finish(chain->ending ? success : found_failure);
    }

private:
    /// Lowers the port's max_count if the device needs that.
    std::optional<sunspec::Chain> discover(Runtime& runtime, Port& port, const sunspec::Models& models) const {
        BlockingClient client(runtime, port, link_.trace);
        Progress progress;
        const Ask ask = [&](const Request& request) {
            progress.show(fmt::format("unit {}, hr:{}", number(request.unit), word_at(request.pdu.bytes(), 1)));
            return client.ask(request);
        };
        Answer last;
        std::optional<Answer> telling;
        // Those of most makers, of SMA, of Kostal, and of a meter behind a Fronius.
        for (const Unit unit :
             given_unit_ ? std::vector{unit_} : std::vector{Unit{1}, Unit{126}, Unit{71}, Unit{240}}) {
            if (const auto marker = sunspec::find_marker(ask, unit, last)) {
                sunspec::Chain chain = walk(ask, unit, *marker, models);
                port.master.max_count = find_read_limit(ask, unit, chain).value_or(port.master.max_count);
                return chain;
            }
            if (!telling && last.outcome.unit_answered())
                telling = last;
            if (last.is_final())
                break;
        }
        last = last.is_final() ? last : telling.value_or(last);
        progress.clear();
        say(last.is_final() ? last.outcome.error
                            : fmt::format("no SunSpec marker at hr:40000, hr:0 or hr:50000 of unit {}{}; check "
                                          "--unit, and that the device has SunSpec turned on",
                                          given_unit_ ? std::to_string(number(unit_)) : "1, 126, 71 or 240",
                                          last.outcome.ok() ? "" : " (" + last.outcome.error + ')'));
        return std::nullopt;
    }

    sunspec::Models load_models() const {
        constexpr std::size_t largest = std::size_t{4} << 20U;
        sunspec::Models models = sunspec::built_in_models();
        if (!folder_)
            return models;
        std::error_code error;
        const std::filesystem::path inner = std::filesystem::path(*folder_) / "json";
        bool any = false;
        for (const auto& entry :
             std::filesystem::directory_iterator(is_directory(inner, error) ? inner.string() : *folder_, error)) {
            if (!fits_pattern("model_*.json", lower(entry.path().filename().string())))
                continue;
            const std::string path = entry.path().string();
            std::string bytes = require(read_file(path, largest));
            if (bytes.size() > largest)
                throw StartError(fmt::format("{} is larger than the limit of 4 MiB", printable(path)));
            auto [id, model] =
                require(sunspec::parse_model(require(decode_text(std::move(bytes)), printable(path)).text),
                        printable(path));
            // Tags keep their names, whichever definition is used.
            if (models.contains(id))
                model.name = models.at(id).name;
            models[id] = std::move(model);
            any = true;
        }
        if (!any)
            throw StartError(fmt::format("--models: {} {}", quote(*folder_),
                                         error ? "cannot be read: " + error.message() : "has no model_N.json"));
        return models;
    }

    std::optional<std::string> folder_;
};

} // namespace

std::unique_ptr<cli::Command> sunspec_command() {
    return std::make_unique<SunspecCommand>();
}

} // namespace mcm
