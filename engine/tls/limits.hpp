// Every bound and deadline of one worker's record layer.
#pragma once

#include <chrono>
#include <cstddef>
#include <cstdint>

#include "engine/base/units.hpp"

namespace headway::tls {

struct Limits {
  std::uint32_t connections = 0;                      // as TCP's
  std::uint32_t plaintext_pieces = 262'144;           // references to what is written and not yet sealed
  std::size_t input_memory = std::size_t{64} << 20U;  // for records that are incomplete or unread

  std::uint32_t handshakes = 2048;                        // begun and not finished; more wait their turn
  Duration handshake_timeout = std::chrono::seconds{10};  // from TCP's handshake, waiting included
  // How long a client may keep a handshake or a buffer to itself while others wait for one.
  Duration patience = std::chrono::seconds{3};
  Duration linger = std::chrono::seconds{5};  // for a client to read our last alert, and close

  std::uint64_t records_per_key = UINT64_MAX;  // the cipher's own limit holds too
  std::uint8_t idle_records = 32;              // received in a row with no application data
  std::uint8_t key_update_burst = 16;          // from one client, which then gets one in each interval
  Duration key_update_interval = std::chrono::seconds{1};

  // Takes on those that a running layer can change.
  void reload(const Limits& other) { handshake_timeout = other.handshake_timeout; }
};

}  // namespace headway::tls
