#pragma once

#include "app/runtime/runtime.hpp"
#include "base/time.hpp"
#include "engine/analyzer/packet.hpp"
#include "io/files/output_file.hpp"

#include <pcap/pcap.h>

#include <memory>

// The libpcap helpers that the sources and --write share. No other program links libpcap.

namespace mcm {

using Capture = std::unique_ptr<pcap_t, decltype(&pcap_close)>;

/// For a capture that was opened with nanosecond precision. An impossible time is brought within range.
inline WallTime time_of(const pcap_pkthdr& header) {
    // A file has the seconds in 32 bits without a sign, which libpcap may hand on as negative from 2038.
    const std::int64_t seconds =
        header.ts.tv_sec < 0 ? header.ts.tv_sec + (std::int64_t{1} << 32U) : header.ts.tv_sec;
    return WallTime(std::clamp<std::int64_t>(seconds, 0, 7'000'000'000) * 1s +
                    std::clamp<std::int64_t>(header.ts.tv_usec, 0, 999'999'999) * 1ns);
}

/// Writes a pcap file, whose link type is that of its first packet. It only ever holds whole packets.
class CaptureWriter {
public:
    /// Throws StartError if the file cannot be created.
    CaptureWriter(Runtime& runtime, const std::string& path);

    /// A source without times is saved with zeros.
    void write(LinkType type, std::optional<WallTime> time, Bytes packet);

    /// So that a file that is being written can be read.
    void flush();
    Result<> finish();

private:
    void open(LinkType type);
    Result<> write_to_file();

    Runtime& runtime_;
    /// One of these two.
    Output* stream_ = nullptr;
    std::optional<OutputFile> file_;
    /// What libpcap has made, and what of that starts a file.
    std::string packets_;
    std::string heading_;
    bool has_begun_ = false;
    Result<> state_;
    LinkType type_{};
    /// The packets that the file's link type cannot carry.
    std::size_t left_out_ = 0;
    Capture format_{nullptr, pcap_close};
    std::unique_ptr<pcap_dumper_t, decltype(&pcap_dump_close)> dumper_{nullptr, pcap_dump_close};
};

} // namespace mcm
