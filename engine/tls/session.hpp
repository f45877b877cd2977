// All that the record layer keeps for one connection. One worker owns it.
#pragma once

#include <cstdint>

#include "engine/base/list.hpp"
#include "engine/base/stamp.hpp"
#include "engine/tcp/stream.hpp"
#include "engine/tls/handshake.hpp"
#include "engine/tls/inbox.hpp"
#include "engine/tls/outbox.hpp"
#include "engine/tls/record_sizer.hpp"
#include "engine/tls/signals.hpp"

namespace headway::tls {

// Tags the lists in which a session waits: for its handshake's next step, or for a buffer to seal into.
struct Waiting {};
// Tags the lists of sessions that keep an input buffer, or want one.
struct Reading {};
// Tags the list of sessions that may have ciphertext in TCP's queue.
struct Sending {};

struct Session : ListHook<Waiting>, ListHook<Reading>, ListHook<Sending> {
  enum class Phase : std::uint8_t {
    handshake,
    established,
    over,  // TLS has ended, and TCP is about to
  };
  enum class Output : std::uint8_t { open, closing, closed };

  explicit Session(tcp::StreamId its_stream) : stream(its_stream) {}

  [[nodiscard]] bool established() const { return phase == Phase::established; }
  [[nodiscard]] bool reads() const { return phase != Phase::over && !input_ended; }
  [[nodiscard]] bool has_output() const { return !outbox.empty() || output == Output::closing; }
  [[nodiscard]] bool waits() const { return ListHook<Waiting>::linked(); }

  tcp::Application* application = nullptr;  // from its on_open() to its on_close()
  tcp::StreamId stream;
  std::uint16_t max_content = cipher::max_content;
  Phase phase = Phase::handshake;
  Output output = Output::open;
  bool input_ended : 1 = false;
  bool awaits_room : 1 = false;
  bool promised_more : 1 = false;
  bool has_sent_data : 1 = false;
  bool owes_key_update : 1 = false;
  bool reprieved : 1 = false;  // a drain has waited for a record of its
  Stamp since{};               // when it opened; or when it was reprieved

  Outbox outbox;
  RecordSizer sizer;
  Bytes unacknowledged;  // content in TCP's queue: an upper bound, brought up to date with each record
  Bytes share_sent;      // while it is first in line for buffers
  Inbox inbox;
  SignalReader signals;
  Instant buffer_taken_at;
  Instant waiting_since;  // for the client's next record of the handshake, or for its turn at the buffers
  Instant marked_at;      // whatever TCP's queue holds beyond sent_since_mark is at least this old
  std::uint64_t sent_since_mark = 0;
  Handshake handshake;

  cipher::Sealer sealer;
  cipher::Opener opener;
};

}  // namespace headway::tls
