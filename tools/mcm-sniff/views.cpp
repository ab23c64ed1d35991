#include "mcm-sniff/views.hpp"

#include "engine/analyzer/change_filter.hpp"
#include "engine/analyzer/statistics.hpp"
#include "engine/console/menu.hpp"
#include "engine/overheard/overheard.hpp"
#include "io/process/environment.hpp"
#include "mcm-sniff/keyboard.hpp"

namespace mcm {
namespace {

class RecordsView final : public View, public Watcher {
public:
    RecordsView(Runtime& runtime, bool only_changes) : runtime_(runtime) {
        if (only_changes)
            changes_.emplace(true, runtime);
    }

    Watcher& watcher() override { return changes_ ? static_cast<Watcher&>(*changes_) : *this; }
    void prepare(SourceContext& context) override { context.shows_progress = !is_terminal(STDOUT_FILENO); }
    void record(const Transaction& transaction) override { runtime_.record(transaction); }
    void record(const TagReading& tag) override { runtime_.record(tag); }
    void record(const Row& row) override { runtime_.record(row); }

private:
    Runtime& runtime_;
    std::optional<ChangeFilter> changes_;
};

class AnalyzerView final : public View, public Watcher {
public:
    AnalyzerView(Runtime& runtime, Duration tick, bool ascii) : runtime_(runtime) {
        display_.tick = tick;
        display_.ascii = ascii;
    }

    Watcher& watcher() override { return *this; }

    void prepare(SourceContext& context) override {
        context.shows_progress = !is_terminal(STDOUT_FILENO);
        context.on_log_traffic = [this](Traffic traffic, Bytes bytes) {
            runtime_.print(display_.show(traffic, bytes, {}));
        };
    }

    void saw(const WireEvent& event) override {
        runtime_.print(display_.show(event.traffic, event.raw,
                                     event.time ? std::optional(as_instant(*event.time)) : std::nullopt));
    }

    void finish() override { runtime_.print(display_.end_line()); }

private:
    Runtime& runtime_;
    AnalyzerDisplay display_;
};

class SummaryView final : public View {
public:
    explicit SummaryView(Runtime& runtime) : runtime_(runtime) {}

    Watcher& watcher() override { return statistics_; }

    void prepare(SourceContext& context) override {
        context.on_line_format = [this](const SerialFormat& line) { statistics_.set_line(line); };
    }

    void finish() override {
        if (runtime_.format() == Format::table)
            return runtime_.print(statistics_.text(wants_color(STDOUT_FILENO)));
        for (Row& row : statistics_.rows()) {
            row.json_only = row.type != "summary" && runtime_.format() != Format::influx;
            runtime_.record(row);
        }
    }

private:
    Runtime& runtime_;
    Statistics statistics_;
};

class MenuView final : public View {
public:
    MenuView(Runtime& runtime, bool live, bool keys_from_stdin)
        : runtime_(runtime), keys_from_stdin_(keys_from_stdin), opener_(runtime.loop(), [this] { open(); }) {
        overheard_.observe([this](std::size_t port, Traffic traffic, Bytes bytes, std::optional<Instant> time) {
            if (!runtime_.congested())
                print(menu_.show(port, traffic, bytes, time));
        });
        // Wait for the source's start-up messages, which a raw terminal would garble.
        if (live)
            opener_.set(runtime.loop().now() + 50ms);
    }

    Watcher& watcher() override { return overheard_; }

    void finish() override {
        if (runtime_.has_ended())
            return;
        open();
        runtime_.run();
    }

private:
    void open() {
        if (keyboard_)
            return;
        const auto on_keys = [this](Bytes keys) {
            const Menu::Reply reply = menu_.press(keys);
            print(reply.text);
            if (reply.quit)
                runtime_.stop();
        };
        keyboard_.emplace(runtime_.loop(), keys_from_stdin_, on_keys, [this] { runtime_.stop(); });
        print(menu_.greeting());
    }

    void print(std::string_view text) {
        runtime_.print(is_terminal(STDOUT_FILENO) ? with_crlf(text) : std::string(text));
    }

    Runtime& runtime_;
    bool keys_from_stdin_;
    Overheard overheard_;
    Menu menu_{overheard_};
    std::optional<Keyboard> keyboard_;
    Timer opener_;
};

} // namespace

std::unique_ptr<View> records_view(Runtime& runtime, bool only_changes) {
    return std::make_unique<RecordsView>(runtime, only_changes);
}
std::unique_ptr<View> analyzer_view(Runtime& runtime, Duration tick, bool ascii) {
    return std::make_unique<AnalyzerView>(runtime, tick, ascii);
}
std::unique_ptr<View> summary_view(Runtime& runtime) {
    return std::make_unique<SummaryView>(runtime);
}
std::unique_ptr<View> menu_view(Runtime& runtime, bool live, bool keys_from_stdin) {
    return std::make_unique<MenuView>(runtime, live, keys_from_stdin);
}

} // namespace mcm
