// What lies between one worker and the proxy service: a ring each way, and the lines whose news they carry. Only
// Client and Desk, its two ends, look inside.
//
// Each end notes which lines have changed, and sends one message for each of them in a turn. A full ring only delays
// that, so nothing is lost and nobody waits.
#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <cstdint>
#include <span>

#include "engine/base/list.hpp"
#include "engine/base/pool.hpp"
#include "engine/base/ring.hpp"
#include "engine/base/units.hpp"
#include "engine/proxy/order.hpp"
#include "engine/proxy/piece.hpp"

namespace headway::proxy {

class Client;
class Relay;

inline constexpr std::size_t lines_per_worker = 16'384;
inline constexpr std::size_t wide_buffers_per_worker = 1024;

// For a long head, or content that the line's own buffer would slow.
using WideBuffer = std::array<char, std::size_t{64} * 1024>;

// What a piece counts for against the window, so that small ones are bounded in number too.
constexpr std::uint64_t charge_for(const Piece& piece) {
  return std::max<std::uint64_t>(piece.bytes.size(), 1024);
}

// One request, from when a worker orders it until the service has let go of it.
struct Line : ListHook<Client> {
  // The worker sets these before its first message.
  Terms terms;
  std::span<char> buffer;  // circular: the order's text, and then the request's content

  // The worker's own.
  Relay* relay = nullptr;  // null once it has hung up
  WideBuffer* wide = nullptr;
  Pin* object_pin = nullptr;
  PieceChain arrived;
  std::uint64_t written = 0;
  std::uint64_t read = 0;
  std::uint64_t taken = 0;
  bool content_ended = false;
  bool leaving = false;  // it had a relay, and is yet to be retired
  Instant next_look = Instant::min();

  std::array<char, 2048> narrow;
};

// Counts run from the start of the line.
struct WorkerNews {
  Line* line = nullptr;  // null if it only returns pieces
  std::uint64_t written = 0;
  std::uint64_t taken = 0;  // the charge for the pieces that the worker has passed on
  bool content_ended = false;
  bool hung_up = false;  // its last message on this line
  PieceChain returned;   // from any line
};

struct ServiceNews {
  Line* line = nullptr;
  std::uint64_t read = 0;
  PieceChain pieces;
  bool retired = false;  // its last message on this line, in answer to `hung_up`
};

// It outlives the worker and the ports, whose last references to pieces end up in `released`.
struct Channel {
  static constexpr std::size_t ring_size = 4096;

  Ring<WorkerNews> to_service{ring_size};
  Ring<ServiceNews> to_worker{ring_size};

  // The worker's own.
  alignas(cache_line) Pool<Line> lines{lines_per_worker};
  Pool<WideBuffer> wide_buffers{wide_buffers_per_worker};
  PieceChain released;
};

}  // namespace headway::proxy
