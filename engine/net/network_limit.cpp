#include "engine/net/network_limit.hpp"

#define XXH_INLINE_ALL
#include <xxhash.h>

#include <chrono>
#include <utility>

#include "engine/net/prefix.hpp"

namespace headway::net {

bool NetworkLimit::allow(const wire::IpAddress& remote, Instant now) {
  const auto second = static_cast<std::uint64_t>(now.time_since_epoch() / std::chrono::seconds{1});
  if (std::exchange(second_, second) != second) sent_ = {};
  const std::array subject{packed_network_of(remote), second};
  std::uint32_t& sent = sent_[XXH3_64bits_withSeed(subject.data(), sizeof subject, key_) % counts];
  if (sent == per_second_) return false;
  ++sent;
  return true;
}

}  // namespace headway::net
