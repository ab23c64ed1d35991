#include "mcm-sniff/capture_file.hpp"

#include "base/text.hpp"
#include "io/files/fd.hpp"

namespace mcm {

CaptureWriter::CaptureWriter(Runtime& runtime, const std::string& path) : runtime_(runtime) {
    FileSystem& files = runtime.process().files();
    if (files.is_stream(path))
        stream_ = &runtime.open_stream(path);
    else
        require(file_.emplace(files, path).open(), "--write");
}

void CaptureWriter::open(LinkType type) {
    constexpr int longest_packet = 262'144;
    const auto collect = [](void* packets, const char* bytes, std::size_t size) {
        static_cast<std::string*>(packets)->append(bytes, size);
        return static_cast<ssize_t>(size);
    };
    type_ = type;
    std::FILE* collector = ::fopencookie(&packets_, "w", {.write = collect});
    format_.reset(
        pcap_open_dead_with_tstamp_precision(static_cast<int>(type), longest_packet, PCAP_TSTAMP_PRECISION_NANO));
    if (collector == nullptr || !format_)
        throw std::bad_alloc();
    dumper_.reset(pcap_dump_fopen(format_.get(), collector));
    if (!dumper_)
        throw StartError(fmt::format("--write: {}", pcap_geterr(format_.get())));
    pcap_dump_flush(dumper_.get());
    heading_ = std::exchange(packets_, {});
}

void CaptureWriter::write(LinkType type, std::optional<WallTime> time, Bytes packet) {
    if (!format_)
        open(type);
    const ByteBuffer changed = type == type_ ? ByteBuffer() : change_link_type(packet, type, type_);
    if (type != type_ && changed.empty()) {
        ++left_out_;
        return;
    }
    if (type != type_)
        packet = changed;
    const Duration since_epoch = time.value_or(WallTime()).time_since_epoch();
    const auto size = static_cast<bpf_u_int32>(packet.size());
    const pcap_pkthdr header{{static_cast<decltype(timeval::tv_sec)>(since_epoch / 1s),
                              static_cast<decltype(timeval::tv_usec)>(since_epoch % 1s / 1ns)},
                             size,
                             size};
    pcap_dump(reinterpret_cast<u_char*>(dumper_.get()), &header, packet.data());
    constexpr std::size_t most_held = std::size_t{64} * 1024;
    if (packets_.size() >= most_held)
        flush();
}

void CaptureWriter::flush() {
    if (!dumper_)
        return;
    pcap_dump_flush(dumper_.get());
    if (stream_ != nullptr) {
        stream_->buffer() += has_begun_ ? packets_ : heading_ + packets_;
        runtime_.flush();
    } else if (state_ && (!has_begun_ || !packets_.empty())) {
        state_ = write_to_file();
    }
    has_begun_ = true;
    packets_.clear();
    if (!state_)
        runtime_.stop();
}

/// The file is emptied only now, so that an earlier capture survives if the source fails to open.
Result<> CaptureWriter::write_to_file() {
    OutputFile& file = file_.value();
    if (has_begun_ && file.is_intact())
        return file.append(packets_);
    Result<> ready = file.open();
    if (ready)
        ready = file.truncate(0);
    return ready ? file.append(heading_ + packets_) : ready;
}

Result<> CaptureWriter::finish() {
    if (!format_)
        open(LinkType::exported_pdu);
    flush();
    if (state_ && left_out_ > 0)
        return fail("--write: left out {}, since one pcap file cannot hold both serial and network traffic",
                    counted(left_out_, "packet"));
    return state_;
}

} // namespace mcm
