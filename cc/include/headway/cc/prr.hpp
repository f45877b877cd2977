// Proportional Rate Reduction (RFC 9937): steers cwnd to ssthresh during fast recovery, for Reno and CUBIC. A Prr
// belongs to one thread at a time.
//
//   An episode starts:                     on_congestion(window, ...), then prr = Prr{recover_fs}
//   That ACK, and all but the last after:  prr.on_ack(window, ...), then send while inflight is below cwnd
//   Each transmission, new or repeated:    prr.on_sent(size)
//   The ACK that ends the episode:         Prr::finish(window)
#pragma once

#include <algorithm>

#include "headway/cc/window.hpp"

namespace headway::cc {

class Prr {
 public:
  struct Progress {
    Bytes delivered;    // DeliveredData: the change in SND.UNA plus the change in what is SACKed
    Bytes inflight;     // after this ACK, and the losses that it showed
    bool safe = false;  // SafeACK: SND.UNA advanced and no further loss was found
  };

  constexpr Prr() = default;
  // §6.1: SND.NXT - SND.UNA, less all that is SACKed, plus what this ACK newly SACKed or acknowledged.
  constexpr explicit Prr(Bytes recover_fs) : recover_fs_(std::max(recover_fs, Bytes{1})) {}

  // §6.2. Call it too, with nothing delivered, when a timer starts the episode: that lets one segment go.
  void on_ack(Window& window, const Progress& progress) noexcept;
  // §6.3.
  constexpr void on_sent(Bytes size) { out_ += size; }
  // §6.4.
  static constexpr void finish(Window& window) { window.cwnd = window.ssthresh; }

 private:
  [[nodiscard]] Bytes proportional(const Window& window) const;
  [[nodiscard]] Bytes reduction_bound(const Window& window, const Progress& progress) const;

  Bytes recover_fs_{1};
  Bytes delivered_;
  Bytes out_;
};

}  // namespace headway::cc
