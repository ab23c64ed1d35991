#pragma once

#include "base/bytes.hpp"

#include <zlib.h>

namespace mcm {

/// Unpacks gzip data as it comes, a little at a time, so that memory stays small however well it was packed.
class Gunzip {
public:
    Gunzip();
    ~Gunzip();
    Gunzip(const Gunzip&) = delete;
    Gunzip& operator=(const Gunzip&) = delete;

    void push(Bytes packed);
    bool has_more() const { return !failed_ && (!packed_.empty() || output_was_full_); }
    void unpack_some(ByteQueue& into);

    bool has_failed() const { return failed_; }
    /// The data so far ends where a gzip file may.
    bool is_whole() const { return whole_; }

private:
    z_stream stream_{};
    ByteQueue packed_;
    bool failed_;
    bool output_was_full_ = false;
    bool whole_ = false;
};

} // namespace mcm
