#pragma once

#include "engine/console/analyzer_display.hpp"
#include "engine/console/screens.hpp"

namespace mcm {

/// The modules' debug menu: keys in, text out. Lines end in LF alone.
class Menu {
public:
    struct Reply {
        std::string text{};
        bool quit = false;
        std::optional<Transfer> transfer{};
    };

    explicit Menu(Subject& subject) : subject_(subject) {}

    /// The main menu.
    std::string greeting();

    /// Takes what one read of a terminal gave. An arrow key and its like come as a sequence that starts with Esc,
    /// and are ignored.
    Reply press(Bytes keys);

    /// The analyzer's text for a port's traffic, or for a message at one of the subject's levels. Empty unless the
    /// analyzer is running for that port or level.
    std::string show(std::size_t port, Traffic traffic, Bytes bytes, std::optional<Instant> time);
    std::string show(unsigned level, std::string_view message) const;

private:
    enum class Mode : std::uint8_t { main, analyzer, database, errors, commands, list, port_number };

    void press_key(char key, Reply& reply);
    std::string press_main(char key, Reply& reply);
    std::string press_analyzer(char key);
    std::string press_levels(char key);
    std::string press_pages(char key);
    std::string press_port_number(char key);
    std::string for_port(char key, std::size_t port);
    std::string help();
    std::string page();
    std::string analyzer_state();

    Subject& subject_;
    Mode mode_ = Mode::main;
    /// Keys come in pairs, such as E and F. The first is for this port, and the second for the next port.
    std::size_t chosen_port_ = 0;
    /// The port and the first entry of the page that is shown.
    std::size_t port_ = 0;
    std::size_t first_ = 0;
    WordStyle style_ = WordStyle::decimal;
    PagedList list_{};
    std::string typed_;
    std::optional<ExtraKey> unconfirmed_;
    AnalyzerDisplay display_;
    bool analyzing_ = false;
    unsigned levels_ = 0;
};

} // namespace mcm
