#include "headway/cc/prr.hpp"

#include <algorithm>
#include <cstdint>

namespace headway::cc {
namespace {

constexpr std::uint64_t divide_rounding_up(std::uint64_t n, std::uint64_t d) {
  return (n + d - 1) / d;
}

}  // namespace

void Prr::on_ack(Window& window, const Progress& progress) noexcept {
  const bool nothing_sent = out_ == Bytes{};
  if (progress.delivered == Bytes{} && !nothing_sent) return;
  delivered_ += progress.delivered;

  Bytes allowed = progress.inflight > window.ssthresh ? proportional(window) : reduction_bound(window, progress);
  if (nothing_sent) allowed = std::max(allowed, window.smss);  // the fast retransmit
  window.cwnd = std::clamp(progress.inflight + allowed, window.smss, max_window);
}

// The RFC lets a whole segment go while inflight is below cwnd at all (§3). Rounding up to whole segments gives the
// same to a sender that waits until a segment fits.
Bytes Prr::proportional(const Window& window) const {
  const std::uint64_t due =
      divide_rounding_up(std::uint64_t{delivered_.count()} * window.ssthresh.count(), recover_fs_.count());
  const std::uint64_t owed =
      std::min<std::uint64_t>(due - std::min<std::uint64_t>(due, out_.count()), max_window.count());
  return static_cast<std::uint32_t>(divide_rounding_up(owed, window.smss.count())) * window.smss;
}

// PRR-CRB, or PRR-SSRB while the repair goes well.
Bytes Prr::reduction_bound(const Window& window, const Progress& progress) const {
  const Bytes conserved = std::max(excess(delivered_, out_), progress.delivered);
  return std::min(window.ssthresh - progress.inflight, progress.safe ? conserved + window.smss : conserved);
}

}  // namespace headway::cc
