// Bounds the replies that senders with unproven addresses can draw, for each /24 or /48. One worker owns it.
#pragma once

#include <array>
#include <cstdint>

#include "engine/base/units.hpp"
#include "engine/wire/address.hpp"

namespace headway::net {

// One count for all would let a single sender silence the replies to everyone, and learn from its own share how many
// others were sent. So networks are spread over many counts by a secret hash, and dealt out anew each second: nobody
// can find a network that shares a count with another's, and then use what they found.
class NetworkLimit {
 public:
  static constexpr std::size_t counts = 256;

  NetworkLimit(std::uint32_t per_second, std::uint64_t key) : per_second_(per_second), key_(key) {}

  [[nodiscard]] bool allow(const wire::IpAddress& remote, Instant now);

 private:
  std::uint32_t per_second_;
  std::uint64_t key_;
  std::uint64_t second_ = 0;
  std::array<std::uint32_t, counts> sent_{};
};

}  // namespace headway::net
