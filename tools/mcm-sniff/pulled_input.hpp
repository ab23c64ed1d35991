#pragma once

#include "app/runtime/runtime.hpp"
#include "io/process/environment.hpp"
#include "mcm-sniff/gunzip.hpp"

namespace mcm {

/// Blocking reads of a file or pipe, as libpcap needs. The event loop runs during each wait, so records go out and
/// keys and signals are handled. Reading pauses while standard output is congested.
class PulledInput {
public:
    /// Throws StartError.
    PulledInput(Runtime& runtime, const std::string& path, bool shows_progress);

    /// Up to `count` bytes, without taking them. From a pipe, it waits only briefly for more than the first.
    Bytes peek(std::size_t count);

    /// What has come, up to `most`; nothing at the end, or once the runtime has ended.
    Bytes read(std::size_t most);

    /// From here on, `peek` and `read` give what the input unpacks to.
    void unpack_gzip();
    bool is_damaged() const { return gunzip_ && (gunzip_->has_failed() || (is_drained() && !gunzip_->is_whole())); }

    /// It is a file, and the runtime has ended before its end. A pipe can only ever be cut.
    bool is_cut_short() const { return size_ > 0 && runtime_.has_ended() && !is_drained(); }
    /// The errno of a read that failed, or 0.
    int error() const { return error_; }

private:
    void wait();
    bool is_drained() const { return ended_ && (!gunzip_ || !gunzip_->has_more()); }

    Runtime& runtime_;
    std::optional<PrivateStream> standard_input_;
    std::size_t size_ = 0;
    std::size_t taken_ = 0;
    ByteQueue queue_;
    std::optional<Gunzip> gunzip_;
    bool ended_ = false;
    int error_ = 0;
    std::optional<Progress> progress_;
    Instant next_progress_ = runtime_.loop().now() + 300ms;
    std::optional<Channel> channel_;
};

} // namespace mcm
