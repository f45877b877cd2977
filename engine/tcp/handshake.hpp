// What a SYN asks for, and what comes of it. Plain values and pure functions.
#pragma once

#include <cstdint>
#include <optional>

#include "engine/tcp/sender.hpp"
#include "engine/tcp/settings.hpp"
#include "engine/tcp/timestamps.hpp"

namespace headway::tcp {

// RFC 7323 §2.3.
inline constexpr std::uint8_t largest_window_scale = 14;

// What the peer's SYN and our settings came to.
struct Handshake {
  const Settings* settings = nullptr;
  wire::Seq irs;
  wire::Seq iss;
  Bytes smss;
  std::uint16_t rmss = 0;
  std::optional<std::uint8_t> send_scale;
  TimestampState timestamps;
  Extensions extensions;
  bool tls = false;  // the listener's
};

constexpr bool is_plain_syn(const wire::TcpHeader& header) {
  using wire::TcpFlags;
  return header.has(TcpFlags::syn) && !header.has(TcpFlags::ack | TcpFlags::rst | TcpFlags::fin);
}

// RFC 3168 §6.1.1.
constexpr bool asks_for_ecn(const wire::TcpHeader& syn) {
  return syn.has(wire::TcpFlags::ece) && syn.has(wire::TcpFlags::cwr);
}

constexpr wire::TcpHeader without_ecn(wire::TcpHeader syn) {
  syn.flags = without(syn.flags, wire::TcpFlags::ece | wire::TcpFlags::cwr);
  return syn;
}

// RFC 9293 §3.7.1.
constexpr std::uint16_t mss_asked_by(const wire::TcpHeader& syn, wire::Family family) {
  if (syn.mss && *syn.mss != 0) return *syn.mss;
  return family == wire::Family::v4 ? 536 : 1220;
}

constexpr std::uint16_t mss_for_mtu(Bytes mtu, wire::Family family) {
  return static_cast<std::uint16_t>(mtu.count() - (family == wire::Family::v4 ? 40U : 60U));
}

}  // namespace headway::tcp
