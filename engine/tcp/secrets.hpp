// Everything about a connection that an outsider must not predict. Immutable, and the same on every worker.
#pragma once

#define XXH_INLINE_ALL
#include <xxhash.h>

#include <array>
#include <cstdint>

#include "engine/base/units.hpp"
#include "engine/net/flow.hpp"
#include "engine/wire/sequence.hpp"

namespace headway::tcp {

enum class FlowHash : std::uint32_t {};

class Secrets {
 public:
  using Key = std::array<std::uint8_t, 16>;  // for SipHash

  struct Origins {
    wire::Seq iss;
    std::uint32_t timestamp_offset = 0;
  };

  static Secrets random();
  // For runs that must replay. Never for real traffic.
  static Secrets from_seed(std::uint64_t seed);

  // Picks a flow's place in the tables (by its low bits) and its worker (by its high bits).
  [[nodiscard]] FlowHash hash(const net::Flow& flow) const {
    return static_cast<FlowHash>(XXH3_64bits_withSecret(&flow, sizeof flow, table_key_.data(), table_key_.size()));
  }
  // The same for any other table whose keys an outsider chooses.
  [[nodiscard]] std::uint32_t hash(std::uint64_t key) const;

  // Where a new connection's sequence numbers and timestamps start.
  [[nodiscard]] Origins origins(const net::Flow& flow, Instant now) const;
  // The key of one period's SYN cookies. It tells nothing about any other's.
  [[nodiscard]] Key cookie_key(std::uint64_t period) const;
  // For the limit on resets to each network.
  [[nodiscard]] std::uint64_t limit_key() const { return limit_key_; }

 private:
  Secrets() = default;

  std::array<std::uint8_t, XXH3_SECRET_SIZE_MIN> table_key_{};
  Key sequence_key_{};
  std::array<std::uint8_t, 32> cookie_seed_{};
  std::uint64_t limit_key_ = 0;
};

}  // namespace headway::tcp
