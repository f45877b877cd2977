// Why a frame went no further, on its way in or out. Plain values.
#pragma once

#include <cstdint>
#include <string_view>

namespace headway::wire {

enum class Drop : std::uint8_t {
  // Ethernet
  truncated,  // shorter than its headers, or than they say
  oversized,
  not_our_mac,
  vlan,
  unknown_ethertype,
  // IP
  bad_ip_header,
  bad_ip_checksum,
  bad_ip_option,  // malformed, or unknown and not to be skipped
  fragment,
  source_route,
  mapped_address,
  not_our_address,
  martian_source,
  unknown_protocol,
  // TCP
  bad_tcp_header,
  bad_tcp_checksum,
  bad_tcp_option,
  // ARP and ICMP
  bad_arp,
  bad_icmp_checksum,
  bad_neighbour_discovery,
  address_conflict,  // another station claims one of our addresses
  icmp_error,
  unknown_icmp_type,
  echo_rate_exceeded,
  // Sending
  no_route,
  neighbour_unresolved,
  neighbour_table_full,
  hold_queue_full,
  handoff_ring_full,
  transmit_queue_full,
  no_buffer,
  // To the kernel
  tap_ring_full,
  tap_refused,
  count_,
};

std::string_view name_of(Drop reason);

// What became of a frame: `accepted`, or a Drop. Unlike an optional, it is one byte and stays in a register.
class [[nodiscard]] Verdict {
 public:
  constexpr Verdict() = default;
  constexpr Verdict(Drop reason) : reason_(reason) {}  // NOLINT(*-explicit-*): so that `return Drop::x` reads plainly

  [[nodiscard]] constexpr bool dropped() const { return reason_ != Drop::count_; }
  // Only if dropped().
  [[nodiscard]] constexpr Drop reason() const { return reason_; }

  friend constexpr bool operator==(Verdict, Verdict) = default;

 private:
  Drop reason_ = Drop::count_;
};

inline constexpr Verdict accepted{};

}  // namespace headway::wire
