// The byte-stream boundary between TCP and the protocol above it. Both sides run on the same worker.
#pragma once

#include <chrono>
#include <cstddef>
#include <cstdint>
#include <optional>
#include <span>
#include <string_view>

#include "engine/base/slice.hpp"
#include "engine/base/units.hpp"
#include "engine/wire/address.hpp"

namespace headway::tcp {

// Below the worker's connection limit, so it can index an array. Reused after Application::on_close().
enum class StreamId : std::uint32_t {};

// No connection gives way to another until it has been idle for this long: its request may be on the way.
inline constexpr Duration least_idle_time = std::chrono::seconds{1};

// In a drain, how long a client that is owed nothing has for its next step: its first request, or the ACK of our FIN.
inline constexpr Duration last_chance = std::chrono::seconds{1};

struct Remote {
  wire::IpAddress address;
  bool secure = false;  // for a layer above TCP to set
};

// How a connection stands, for the access log. The texts are static.
struct Figures {
  std::optional<Duration> srtt;
  Bytes cwnd;
  Bytes mss;
  Bytes unsent;  // of what the application has written
  std::uint32_t retransmissions = 0;
  std::uint16_t remote_port = 0;
  std::string_view congestion;
  std::string_view tls;  // its version, if any
};

// What the application may ask, from a callback or from anywhere else in the worker's loop, between on_open() and
// on_close(). No call here re-enters the application: its effects come at the end of the burst.
class Transport {
 public:
  // Queues all of `slices`, holding their pins until the peer has acknowledged them. False, with nothing queued, if
  // the worker is out of queue entries or the stream can no longer send.
  [[nodiscard]] virtual bool write(StreamId stream, std::span<const Slice> slices) = 0;
  // The same for bytes that are no part of a response, such as HTTP/2's SETTINGS. They leave a promise standing.
  [[nodiscard]] virtual bool write_control(StreamId stream, std::span<const Slice> slices) {
    return write(stream, slices);
  }
  // Whether the queue is short enough to want more. Writing only while this holds bounds what a slow reader pins.
  [[nodiscard]] virtual bool writable(StreamId stream) const = 0;
  // Asks for one call of on_writable(), as soon as writable() holds.
  virtual void await_writable(StreamId stream) = 0;
  // How many more bytes the congestion window and the peer's would take now, beyond those queued. It is for a writer
  // that puts off choosing what to send, and includes the segment in hand that keeps runs whole, shows cwnd to be the
  // limit and probes a closed window. So write until it is zero, in units of any size: the last may overshoot.
  [[nodiscard]] virtual Bytes room(StreamId stream) const = 0;
  // Asks for one call of on_writable(), as soon as room() is not zero. With await_writable(), the first to hold
  // answers both.
  virtual void await_room(StreamId stream) = 0;
  // The response is not all written, and the rest is not yet at hand. Until the next write, the transport neither
  // times the response as ended nor takes the pause for a good moment to close.
  virtual void promise_more(StreamId /*stream*/) {}
  // Each ends a promise with no write: the response proves to have been whole, or it never will be and is not timed.
  virtual void end_response(StreamId /*stream*/) {}
  virtual void abandon_response(StreamId /*stream*/) {}
  // Offers again the input that on_input() left.
  virtual void resume_input(StreamId stream) = 0;
  // Asks for one call of on_deadline(), replacing any earlier request; `never` cancels. Cheap to move later.
  virtual void set_deadline(StreamId stream, Instant deadline) = 0;
  // Bytes written and not yet acknowledged.
  [[nodiscard]] virtual Bytes queued(StreamId stream) const = 0;
  // Who is at the other end.
  [[nodiscard]] virtual Remote remote(StreamId stream) const = 0;
  [[nodiscard]] virtual Figures figures(StreamId /*stream*/) const { return {}; }
  // Ends our direction after what is queued. Input still arrives until the peer ends its own.
  virtual void close(StreamId stream) = 0;
  // Discards what is queued and resets the connection. Only on_close() follows.
  virtual void abort(StreamId stream) = 0;

 protected:
  ~Transport() = default;
};

// Hears of each acceptable ACK, once queued() shows its effect. It may only look.
class AckObserver {
 public:
  virtual void on_ack(StreamId stream) = 0;

 protected:
  ~AckObserver() = default;
};

inline constexpr std::size_t most_previewed = 64;

class Application {
 public:
  // The handshake has completed.
  virtual void on_open(StreamId stream, Instant now) = 0;
  // The data of up to most_previewed segments that have just come, for either application, before TCP has judged them.
  // It is good for nothing but to prefetch by.
  virtual void preview(std::span<const ByteView> /*inputs*/) {}
  // The next bytes in order, valid during the call; returns how many it took. Taking fewer than all stops input until
  // resume_input(): TCP keeps the rest, and its window closes as more arrives.
  virtual std::size_t on_input(StreamId stream, ByteView bytes, Instant now) = 0;
  // The peer has ended its direction, and all that it sent has been taken.
  virtual void on_input_end(StreamId stream, Instant now) = 0;
  virtual void on_writable(StreamId stream, Instant now) = 0;
  virtual void on_deadline(StreamId stream, Instant now) = 0;
  // The connection is gone, for whatever reason. Called once for each on_open(). Paused input goes with it, even
  // when both ends have closed in good order.
  virtual void on_close(StreamId stream) = 0;
  // Since when it has only been waiting for the client to ask for something, or to go; `never` if it is at work. Asked
  // when connections are scarce. `deadline` is the one last set, which saves keeping a time for each connection.
  [[nodiscard]] virtual Instant idle_since(StreamId /*stream*/, Instant /*deadline*/) const { return never; }
  // A drain has begun, so each connection is to end as soon as that harms no request.
  virtual void on_wind_down(Instant /*now*/) {}
  // From then on it is asked again and again, and may write or close. True if it has closed, and the client has
  // acknowledged every response. `deadline` is as above.
  virtual bool see_off(StreamId /*stream*/, Instant /*deadline*/, Instant /*now*/) { return false; }

 protected:
  ~Application() = default;
};

}  // namespace headway::tcp
