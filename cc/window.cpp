#include "headway/cc/window.hpp"

#include <algorithm>

#include "branch_free.hpp"

// An ACK's meaning and the window's phase differ from one connection to the next, so across a burst they are close to
// random. The update therefore works out every rule's result and keeps one by mask. No sum below can wrap: each term
// is at most max_window, a quarter of the range.

namespace headway::cc {
namespace {

using namespace branch_free;

// RFC 5681 §3.1, equation 4. FlightSize rather than cwnd, which may far exceed what was sent.
[[gnu::always_inline]] inline Bytes ssthresh_after_loss(Bytes flight_size, Bytes smss) {
  return greater(lesser(flight_size / 2, max_window), 2 * smss);
}

struct Growth {
  Bytes increase;
  Bytes counted;
};

// RFC 5681 §3.1. One ACK counts for at most a window, or a large one would pay for an increase at each of the next.
[[gnu::always_inline]] inline Growth count_bytes(const Window& w, Bytes acked) {
  const Bytes counted = w.counted + lesser(acked, w.cwnd);
  const Mask whole_window{counted.count() >= w.cwnd.count()};
  return {.increase = when(whole_window, w.smss), .counted = counted - when(whole_window, w.cwnd)};
}

// RFC 5681 §3.1, equation 3, rounded up to one byte.
[[gnu::always_inline]] inline Growth equation_3(const Window& w, Bytes /*acked*/) {
  return {.increase = greater(w.smss.count() * w.smss / w.cwnd.count(), Bytes{1}), .counted = w.counted};
}

// RFC 5681 §3.2, step 3: three segments have left the network, unless fewer were ever in it.
[[gnu::always_inline]] inline Bytes first_inflation(Bytes flight_size, Bytes smss) {
  return smss + when(Mask{flight_size.count() > smss.count()}, smss) +
         when(Mask{flight_size.count() > 2 * smss.count()}, smss);
}

// RFC 6582 §3.2, step 3: take out what was acknowledged, and put back the segment that caused the ACK.
[[gnu::always_inline]] inline Bytes partly_deflated(const Window& w, Bytes acked) {
  return greater(reduce(w.cwnd, acked) + when(Mask{acked.count() >= w.smss.count()}, w.smss), w.smss);
}

[[gnu::always_inline]] inline void update(Window& w, const Ack& ack, Growth avoidance) {
  const Mask advance{ack.kind == AckKind::advance};
  const Mask third{ack.kind == AckKind::third_duplicate};
  const Mask later{ack.kind == AckKind::later_duplicate};
  const Mask partial{ack.kind == AckKind::partial};
  const Mask full{ack.kind == AckKind::full};
  const Mask slow_start{w.cwnd.count() < w.ssthresh.count()};

  // §3.1, equation 2, or congestion avoidance.
  const Bytes growth = choose(slow_start, lesser(ack.acked, w.slow_start_step), avoidance.increase);
  // §3.2, steps 2 and 3.
  const Bytes halved = ssthresh_after_loss(reduce(ack.flight_size, ack.limited_transmit), w.smss);
  const Bytes departed = first_inflation(ack.flight_size, w.smss);
  // §3.2, step 4, with its limit against forged duplicates.
  const Bytes inflation = when(later & Mask{w.inflation_left.count() != 0}, w.smss);

  Bytes cwnd = w.cwnd + when(advance, growth) + inflation;
  cwnd = choose(third, halved + departed, cwnd);
  cwnd = choose(partial, partly_deflated(w, ack.acked), cwnd);
  cwnd = choose(full, w.ssthresh, cwnd);  // §3.2, step 6

  w.cwnd = lesser(cwnd, max_window);
  w.ssthresh = choose(third, halved, w.ssthresh);
  w.counted = when(~(third | partial | full), choose(advance & ~slow_start, avoidance.counted, w.counted));
  w.inflation_left = reduce(choose(third, ack.flight_size, w.inflation_left), when(third, departed) + inflation);
}

}  // namespace

Window open_window(Bytes cwnd, Bytes smss, std::uint16_t abc_limit) {
  return {.cwnd = std::clamp(cwnd, smss, max_window),
          .smss = smss,
          .slow_start_step = std::clamp(abc_limit * smss, smss, max_window)};
}

// Never inlined, so that the code which the tests disassemble is the code that every caller runs.
[[gnu::noinline]] void on_ack_byte_counting(Window& window, const Ack& ack) noexcept {
  update(window, ack, count_bytes(window, ack.acked));
}

[[gnu::noinline]] void on_ack_per_ack(Window& window, const Ack& ack) noexcept {
  update(window, ack, equation_3(window, ack.acked));
}

void on_timeout(Window& window, Bytes flight_size, Timeout timeout) noexcept {
  // RFC 5681 §4.3: a lost repair is a second signal. FlightSize still counts all that the first one was about, so
  // halving it alone could leave ssthresh where it is, or raise it.
  if (timeout == Timeout::during_repair) flight_size = std::min(flight_size, window.ssthresh);
  if (timeout != Timeout::repeated) window.ssthresh = ssthresh_after_loss(flight_size, window.smss);
  window.cwnd = window.smss;             // RFC 5681 §3.1: the loss window
  window.slow_start_step = window.smss;  // RFC 3465 §2.3: ACKs now cover data that left the network long ago
  window.counted = Bytes{};
  window.inflation_left = Bytes{};
}

// RFC 5681 §4.1: RW = min(IW, cwnd).
void on_restart(Window& window, Bytes limit) noexcept {
  if (limit >= window.cwnd) return;
  window.cwnd = std::max(limit, window.smss);
  window.counted = Bytes{};
}

// RFC 5681 §3.1 and RFC 3390 §2: keep the count of segments, so that the smaller ones make no larger burst.
void on_smaller_segments(Window& window, Bytes smss) noexcept {
  if (smss >= window.smss) return;
  const auto scaled = [&](Bytes bytes) {
    return Bytes{static_cast<std::uint32_t>(std::uint64_t{bytes.count()} * smss.count() / window.smss.count())};
  };
  window.cwnd = scaled(window.cwnd);
  window.slow_start_step = scaled(window.slow_start_step);
  window.counted = Bytes{};
  window.smss = smss;
}

}  // namespace headway::cc
