// SYN cookies (RFC 4987 §3.6): a SYN's offer, put into the SYN-ACK so that the client's ACK brings it back. One worker
// owns it.
//
//   sequence number   period's parity (1 bit) | MSS (3) | tag, less the client's sequence number (28)
//   timestamp         milliseconds, with a secret offset (26) | ECN (1) | SACK (1) | window scale, or 15 (4)
//
// The tag is SipHash, under the period's key, of the flow and of all that is offered. The offset is its other half.
#pragma once

#include <array>
#include <chrono>
#include <cstdint>
#include <optional>

#include "engine/tcp/secrets.hpp"
#include "engine/wire/tcp_header.hpp"

namespace headway::tcp {

class Cookies {
 public:
  // Each has a key of its own. A cookie is good until the end of the next.
  static constexpr Duration period = std::chrono::seconds{30};

  struct Cookie {
    wire::Seq iss;
    std::uint32_t timestamp = 0;
  };

  enum class Verdict : std::uint8_t {
    unexpected,  // no cookie like it has been sent lately, so it was not looked at
    wrong,
    early,  // the cookie is good, but earlier bytes of the stream are missing
    good,
  };

  struct Redeemed {
    Verdict verdict = Verdict::unexpected;
    // The rest is for a good one.
    wire::TcpHeader syn;          // as far as the cookie has kept it: the MSS is rounded down
    std::uint32_t timestamp = 0;  // to go on from: no cookie for this SYN has had a later one
    std::optional<Duration> rtt;  // rounded up to a millisecond
  };

  explicit Cookies(const Secrets& secrets) : secrets_(&secrets) {}

  // Without timestamps, nothing of the SYN's offer is kept but its MSS.
  [[nodiscard]] Cookie issue(const net::Flow& flow, const wire::TcpHeader& syn, Instant now);
  [[nodiscard]] Redeemed redeem(const net::Flow& flow, const wire::TcpHeader& ack, Instant now) const;

 private:
  // Made for the first cookie of its period. So while there is no flood there is no key, and nothing to guess.
  struct Key {
    Secrets::Key bytes{};
    Instant expiry = Instant::min();
  };

  void rotate(Instant now);

  const Secrets* secrets_;
  std::array<Key, 2> keys_;  // by the period's parity
  std::uint32_t parity_ = 0;
  Instant period_end_ = Instant::min();
};

}  // namespace headway::tcp
