// One request's record. A worker fills it in, and the access log's thread then reads it and hands it back.
#pragma once

#include <array>
#include <cstdint>
#include <string_view>

#include "engine/base/list.hpp"
#include "engine/http/access/asked.hpp"
#include "engine/tcp/stream.hpp"

namespace headway::http::access {

// For a request that ended before it had any. nginx's users know the number.
inline constexpr std::uint16_t no_status = 499;

// Tags a connection's list of entries that wait for an ACK.
struct Ended {};

// The texts of `asked` follow it in memory.
struct Entry : ListHook<Ended> {
  Asked asked;
  wire::IpAddress client;
  tcp::StreamId stream{};
  std::uint16_t status = no_status;
  bool completed = false;
  std::array<char, 12> cache{};  // "hit", or why it went to the origin (RFC 9211 §2.2); ends with a zero
  std::uint64_t body_bytes = 0;
  Instant began;
  Duration duration{};
  Duration ended{};  // since 1970
  tcp::Figures figures;

  // Places in the connection's output, just past the body so far and just past all of the response so far.
  std::int64_t body_end = 0;
  std::int64_t end = 0;
};

}  // namespace headway::http::access
