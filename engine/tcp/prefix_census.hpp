// How many connections each client network, a /24 or a /48, has with one worker. That worker owns it.
#pragma once

#include <algorithm>
#include <array>
#include <bit>
#include <cstddef>
#include <cstdint>
#include <vector>

#include "engine/net/prefix.hpp"
#include "engine/tcp/secrets.hpp"

namespace headway::tcp {

// A count-min sketch, so it takes no memory for a connection or for a network. Each network adds to a counter in each
// of two rows, chosen by a secret hash, and is full when both are. At most one counter in 64 can be full, and with the
// default limits one in a thousand. So a network is very seldom taken for another, and nobody can arrange it.
class PrefixCensus {
 public:
  PrefixCensus(const Secrets& secrets, std::uint32_t connections, std::uint32_t limit)
      : secrets_(secrets),
        limit_(limit),
        width_(std::bit_ceil(std::clamp<std::size_t>(std::size_t{64} * connections / limit, 4096, 1U << 22U))),
        counts_(2 * width_) {}

  [[nodiscard]] bool full(const wire::IpAddress& client) const {
    return total_ >= limit_ && std::ranges::all_of(places(client), [&](std::size_t i) { return counts_[i] >= limit_; });
  }
  void add(const wire::IpAddress& client) {
    for (const std::size_t i : places(client)) ++counts_[i];
    ++total_;
  }
  void remove(const wire::IpAddress& client) {
    for (const std::size_t i : places(client)) --counts_[i];
    --total_;
  }

 private:
  [[nodiscard]] std::array<std::size_t, 2> places(const wire::IpAddress& client) const {
    const std::uint64_t network = net::packed_network_of(client);
    return {secrets_.hash(network) & (width_ - 1), width_ + (secrets_.hash(~network) & (width_ - 1))};
  }

  const Secrets& secrets_;
  std::uint32_t limit_;
  std::uint32_t total_ = 0;
  std::size_t width_;
  std::vector<std::uint32_t> counts_;
};

}  // namespace headway::tcp
