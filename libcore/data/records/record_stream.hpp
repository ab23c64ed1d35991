#pragma once

#include "data/records/json_reader.hpp"

#include <functional>

namespace mcm {

inline constexpr std::size_t max_line_bytes = std::size_t{1} << 20U;

/// Cuts bytes into lines and hands on each as a record. A bad line is reported with its number and skipped. Takes
/// UTF-8, UTF-16 and Windows-1252, with LF or CRLF.
class RecordStream {
public:
    using Handler = std::function<Result<>(JsonRecord&)>;
    using Complaint = std::function<void(std::size_t line, const Error&)>;

    RecordStream(Handler handler, Complaint complain)
        : handler_(std::move(handler)), complain_(std::move(complain)) {}

    void push(Bytes bytes);

    /// The last line needs no line end.
    void finish();

    /// The number of the line that the handler has.
    std::size_t line() const { return line_; }

private:
    std::size_t find_line_end(std::string_view text) const;
    void take_line(std::string_view line);
    void refuse_length();

    Handler handler_;
    Complaint complain_;
    ByteQueue queue_;
    JsonRecord record_;
    /// The line end in the stream's encoding; empty until the first two bytes have told it.
    std::string_view line_end_;
    std::size_t searched_ = 0;
    std::size_t line_ = 0;
    bool skipping_ = false;
};

} // namespace mcm
