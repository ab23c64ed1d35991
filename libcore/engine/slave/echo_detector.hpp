#pragma once

#include "base/bytes.hpp"
#include "base/time.hpp"

#include <utility>

namespace mcm {

/// Finds out, from a slave's first replies, whether its adapter echoes although `echo` is not set. The echo of a
/// reply to function 5 or 6 is a valid request, which would be carried out and answered without end.
///
/// Such an echo cannot be told from a master that repeats its write at once. So the first byte of the next reply is
/// then sent alone: an adapter hands it back, and a master waits for the rest.
class EchoDetector {
public:
    enum class Finding : std::uint8_t { none_yet, echoes, does_not_echo };

    Finding finding() const { return finding_; }

    /// A reply is going out, and its echo would be back by `deadline`.
    void note_sent(Bytes reply, bool repeats_request, Instant now, Instant deadline);
    /// Holds back what may be the echo, and returns the rest.
    Bytes filter(Bytes received, Instant now);
    /// Returns what was held back, once the deadline has passed.
    Bytes expire(Instant now);
    Instant wake() const { return deadline_; }

    /// The byte to send alone, once.
    Bytes take_probe();
    /// True once, if the next reply's first byte has gone out already.
    bool take_probe_sent() { return finding_ == Finding::does_not_echo && std::exchange(probing_, false); }

private:
    Bytes conclude(Finding finding, std::size_t consumed);

    Finding finding_ = Finding::none_yet;
    ByteBuffer expected_;
    /// What has come since, without idle bytes and with them.
    ByteBuffer heard_;
    ByteBuffer raw_;
    /// One echo may be lost or damaged, so it takes several replies without one to be sure.
    int misses_left_ = 4;
    bool repeats_request_ = false;
    bool probing_ = false;
    bool probe_due_ = false;
    Instant sent_at_{};
    Instant deadline_ = never;
};

} // namespace mcm
