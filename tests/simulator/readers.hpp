#pragma once

#include "stage.hpp"

// Those who read what a master prints or publishes, and hand each value to the judges.

namespace mcm::sim {

/// The value of a key in a flat JSON object, as it is written but without quotes. Empty if the key is absent.
std::string_view json_field(std::string_view object, std::string_view key);

class Readers {
public:
    explicit Readers(Stage& stage);

    /// Takes whole lines of JSON records or wide rows.
    void read(std::string_view text);
    /// A look at the metrics file, as the node exporter has one.
    void scrape(std::string_view text);
    /// A look at a tag's retained topic.
    void sample(std::size_t tag, std::string_view payload);
    /// Once all is calm: each tag has been printed as good.
    void check_latest();

private:
    struct Latest {
        Time time{};
        bool is_good = false;
    };

    void read_record(std::string_view line);
    void read_row(std::string_view line);
    void check_one_scan(const std::vector<std::pair<std::size_t, Time>>& cells);
    void check_label(std::size_t tag, std::string_view uom);
    /// For a value that was printed at `time`, and may have been `margin` on its way.
    const Held* show(std::string_view output, std::size_t tag, std::string_view text, Time time, Duration margin);

    Stage& stage_;
    std::map<std::string, std::size_t, std::less<>> tags_;
    std::vector<std::size_t> columns_;
    std::vector<Latest> latest_;
};

} // namespace mcm::sim
