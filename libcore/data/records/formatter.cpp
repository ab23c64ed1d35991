#include "data/records/formatter.hpp"

namespace mcm {
std::unique_ptr<Formatter> make_formatter(const FormatOptions& options, std::string& out) {
    switch (options.format) {
    case Format::table: return make_table_formatter(options, out);
    case Format::csv: return make_csv_formatter(options, out);
    case Format::wide: return make_wide_formatter(options, out);
    case Format::prometheus: return make_prometheus_formatter(options, out);
    case Format::influx: return make_influx_formatter(out);
    case Format::values: return make_values_formatter(options, out);
    default: return make_json_formatter(out);
    }
}

} // namespace mcm
