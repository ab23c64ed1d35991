#include "mcm-sniff/capture_file.hpp"

#include "io/files/fd.hpp"

namespace mcm {

CaptureWriter::CaptureWriter(std::string path)
    : path_(std::move(path)), file_(std::fopen(path_.c_str(), "abe"), std::fclose) {
    if (!file_)
        throw StartError(fmt::format("cannot write {}: {}", path_, error_text()));
}

void CaptureWriter::open(LinkType type) {
    constexpr int longest_packet = 262'144;
    // Truncate only now, so that an earlier capture survives if the source fails to open.
    if (::ftruncate(::fileno(file_.get()), 0) != 0 && errno != EINVAL)
        error_ = errno;
    format_.reset(
        pcap_open_dead_with_tstamp_precision(static_cast<int>(type), longest_packet, PCAP_TSTAMP_PRECISION_NANO));
    dumper_.reset(pcap_dump_fopen(format_.get(), file_.release()));
    if (!dumper_)
        error_ = EIO;
}

void CaptureWriter::write(LinkType type, std::optional<WallTime> time, Bytes packet) {
    if (!format_)
        open(type);
    const Duration since_epoch = time.value_or(WallTime()).time_since_epoch();
    const auto size = static_cast<bpf_u_int32>(packet.size());
    const pcap_pkthdr header{{static_cast<decltype(timeval::tv_sec)>(since_epoch / 1s),
                              static_cast<decltype(timeval::tv_usec)>(since_epoch % 1s / 1ns)},
                             size,
                             size};
    if (dumper_)
        pcap_dump(reinterpret_cast<u_char*>(dumper_.get()), &header, packet.data());
}

void CaptureWriter::flush() {
    if (dumper_ && (pcap_dump_flush(dumper_.get()) != 0 || std::ferror(pcap_dump_file(dumper_.get())) != 0) &&
        error_ == 0)
        error_ = errno != 0 ? errno : EIO;
}

Result<> CaptureWriter::finish() {
    if (!format_)
        open(LinkType::exported_pdu);
    flush();
    return error_ == 0 ? Result<>() : fail("cannot write {}: {}", path_, error_text(error_));
}

} // namespace mcm
