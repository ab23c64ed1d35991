#include "mcm-sniff/gunzip.hpp"

namespace mcm {

// Adding 16 to the window's size asks for gzip's header and trailer.
Gunzip::Gunzip() : failed_(inflateInit2(&stream_, MAX_WBITS + 16) != Z_OK) {}

Gunzip::~Gunzip() {
    inflateEnd(&stream_);
}

void Gunzip::push(Bytes packed) {
    if (!failed_)
        packed_.push(packed);
}

void Gunzip::unpack_some(ByteQueue& into) {
    ByteBuffer chunk(std::size_t{64} * 1024);
    const Bytes packed = packed_.view();
    stream_.next_in = const_cast<Bytef*>(packed.data()); // zlib does not write through it
    stream_.avail_in = static_cast<uInt>(packed.size());
    stream_.next_out = chunk.data();
    stream_.avail_out = static_cast<uInt>(chunk.size());
    const int status = inflate(&stream_, Z_NO_FLUSH);
    packed_.take(packed.size() - stream_.avail_in);
    into.push(Bytes(chunk).first(chunk.size() - stream_.avail_out));
    whole_ = status == Z_STREAM_END;
    output_was_full_ = !whole_ && stream_.avail_out == 0;
    failed_ = !whole_ && status != Z_OK && status != Z_BUF_ERROR;
    // Several gzip files may have been joined.
    if (whole_)
        inflateReset(&stream_);
}

} // namespace mcm
