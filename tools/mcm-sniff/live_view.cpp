#include "engine/analyzer/live_screen.hpp"
#include "io/process/environment.hpp"
#include "io/process/log.hpp"
#include "mcm-sniff/keyboard.hpp"
#include "mcm-sniff/views.hpp"

#include <unistd.h>

namespace mcm {
namespace {

/// A change of the terminal's size is noticed this soon too.
constexpr Duration live_redraw_pause = 200ms;

/// Shows each message on the screen, which would otherwise wipe it out, and keeps it to be said afterwards.
class ScreenMessages final : public MessageSink {
public:
    ScreenMessages(LiveScreen& screen, std::vector<std::string>& kept) : screen_(screen), kept_(kept) {}

    void say(std::string_view message, std::string_view /*kind*/) override {
        constexpr std::size_t most_kept = 100;
        screen_.set_message(message);
        if (kept_.size() == most_kept)
            kept_.erase(kept_.begin());
        kept_.emplace_back(message);
    }
    void write(std::string_view /*text*/) override {}

private:
    LiveScreen& screen_;
    std::vector<std::string>& kept_;
};

class LiveView final : public View {
public:
    LiveView(Runtime& runtime, const LiveOptions& options)
        : runtime_(runtime), options_(options),
          screen_(options.source, options.only_changes, wants_color(STDOUT_FILENO)),
          redrawer_(runtime.loop(), [this] { draw(); }) {
        if (!is_terminal(STDOUT_FILENO))
            throw StartError("--view live needs a terminal; for a file or a pipe, use --view summary");
        // A source that fails to open says so on the ordinary screen.
        redrawer_.set(runtime.loop().now() + 50ms);
    }

    ~LiveView() override { close(); }
    LiveView(const LiveView&) = delete;
    LiveView& operator=(const LiveView&) = delete;

    Watcher& watcher() override { return screen_; }

    void prepare(SourceContext& context) override {
        context.shows_progress = false;
        context.on_line_format = [this](const SerialFormat& line) { screen_.statistics().set_line(line); };
    }

    /// A file's last screen stays until the user leaves it. The summary is what remains on the terminal.
    void finish() override {
        if (!runtime_.has_ended() && is_terminal(STDIN_FILENO)) {
            options_.is_live = false;
            draw();
            runtime_.run();
        }
        runtime_.flush();
        close();
        runtime_.print(screen_.statistics().text(wants_color(STDOUT_FILENO)));
    }

private:
    void open() {
        const auto on_keys = [this](Bytes keys) {
            if (screen_.press(text_of(keys)))
                redrawer_.soon();
            else
                runtime_.stop();
        };
        keyboard_.emplace(runtime_.loop(), is_terminal(STDIN_FILENO), on_keys, [this] { runtime_.stop(); });
        second_screen_.emplace();
        if (is_terminal(STDERR_FILENO))
            messages_.emplace(screen_, kept_messages_);
    }

    void close() {
        redrawer_.set(never);
        messages_.reset();
        second_screen_.reset();
        keyboard_.reset();
        for (const std::string& message : std::exchange(kept_messages_, {}))
            say(message);
    }

    void draw() {
        if (!keyboard_)
            open();
        const Instant now = runtime_.loop().now();
        redrawer_.set(now + live_redraw_pause);
        const ScreenSize size = screen_size(STDOUT_FILENO);
        const std::vector<std::string> lines =
            screen_.draw(size, options_.is_live ? std::optional(now) : std::nullopt);
        if (runtime_.congested())
            return;
        // Only the lines that differ are sent, for the sake of a slow link to the cabinet.
        if (std::exchange(width_, size.columns) != size.columns || lines.size() != shown_.size())
            shown_.clear();
        std::string text;
        for (std::size_t row = 0; row < lines.size(); ++row)
            if (shown_.empty() || lines[row] != shown_[row])
                text += fmt::format("\x1B[{};1H{}\x1B[K", row + 1, lines[row]);
        shown_ = lines;
        runtime_.print(text);
    }

    Runtime& runtime_;
    LiveOptions options_;
    LiveScreen screen_;
    Timer redrawer_;
    std::optional<Keyboard> keyboard_;
    std::optional<SecondScreen> second_screen_;
    std::vector<std::string> kept_messages_;
    std::optional<ScreenMessages> messages_;
    std::vector<std::string> shown_;
    std::size_t width_ = 0;
};

} // namespace

std::unique_ptr<View> live_view(Runtime& runtime, const LiveOptions& options) {
    return std::make_unique<LiveView>(runtime, options);
}

} // namespace mcm
