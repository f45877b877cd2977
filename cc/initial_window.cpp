#include "headway/cc/initial_window.hpp"

#include <algorithm>

namespace headway::cc {
namespace {

using Policy = InitialWindow::Policy;

// RFC 3390 §1, equation 1, unchanged from RFC 2414.
Bytes rfc3390_window(Bytes smss) {
  return std::min(4 * smss, std::max(2 * smss, Bytes{4380}));
}

// RFC 5681 §3.1: the same bound in whole segments.
Bytes rfc5681_window(Bytes smss) {
  if (smss > Bytes{2190}) return 2 * smss;
  if (smss > Bytes{1095}) return 3 * smss;
  return 4 * smss;
}

// RFC 6928 §2, equation 1.
Bytes rfc6928_window(Bytes smss) {
  return std::min(10 * smss, std::max(2 * smss, Bytes{14'600}));
}

}  // namespace

Bytes initial_window(InitialWindow choice, Bytes smss) {
  switch (choice.policy) {
    case Policy::rfc2414:
    case Policy::rfc3390:
      return rfc3390_window(smss);
    case Policy::rfc5681:
      return rfc5681_window(smss);
    case Policy::rfc6928:
      return rfc6928_window(smss);
    case Policy::fixed:
      break;
  }
  return std::clamp(choice.segments * smss, smss, max_window);
}

// RFC 5681 §3.1 allows one segment after any loss in the handshake. RFC 6928 §2 forgives the first retransmission,
// which a round trip of over a second causes without any loss.
Bytes window_after_handshake(InitialWindow choice, Bytes smss, unsigned syn_retransmissions) {
  const unsigned forgiven = choice.policy == Policy::rfc6928 || choice.policy == Policy::fixed ? 1 : 0;
  return syn_retransmissions > forgiven ? smss : initial_window(choice, smss);
}

Bytes restart_window(InitialWindow choice, Bytes smss, bool lowered) {
  const Bytes configured = initial_window(choice, smss);
  return lowered ? std::min(configured, rfc3390_window(smss)) : configured;
}

}  // namespace headway::cc
