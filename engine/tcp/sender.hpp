// The sending half of a connection: decides what may go out now, and learns from each ACK. One worker owns it.
#pragma once

#include <cstdint>
#include <optional>
#include <span>

#include "engine/tcp/counters.hpp"
#include "engine/tcp/new_reno.hpp"
#include "engine/tcp/opening_flight.hpp"
#include "engine/tcp/round_trip.hpp"
#include "engine/tcp/send_queue.hpp"
#include "engine/tcp/settings.hpp"
#include "headway/cc/window.hpp"
#include "headway/cc/window_use.hpp"

namespace headway::tcp {

// What an incoming segment says to the sender.
struct Acknowledgment {
  wire::Seq seq;
  wire::Seq ack;
  Bytes window;       // scaled
  bool bare = false;  // no data, SYN or FIN
  std::optional<Duration> echo_age;
};

// Consecutive sequence numbers to send, in one segment or several.
struct Run {
  wire::Seq seq;
  Bytes size;
  bool fin = false;

  [[nodiscard]] bool empty() const { return size == Bytes{} && !fin; }
  [[nodiscard]] wire::Seq end() const { return seq + size + Bytes{fin ? 1U : 0U}; }
};

// What the senders of one worker have in common.
struct SenderContext {
  Instant now;
  Pool<Piece>& pieces;
  Counters<Event>& events;
};

class Sender {
 public:
  enum class Expiry : std::uint8_t { retransmit, probe, give_up };

  // The SYN is the handshake's business: `first` is the number that follows it.
  Sender(const Settings& settings, wire::Seq first, Bytes smss);
  // The handshake has completed with `ack`.
  void open(const Acknowledgment& ack, unsigned syn_retransmissions, bool syn_timed_out);
  // Lets go of the queue. Nothing else may be called afterwards.
  void discard(SenderContext& context) { queue_.release(queue_.end(), context.pieces); }

  // From the application.
  [[nodiscard]] bool write(std::span<const Slice> slices, SenderContext& context);
  [[nodiscard]] bool writable() const;
  void close() { fin_queued_ = true; }

  // From the peer. on_ack() takes only what acceptable() has passed.
  [[nodiscard]] bool acceptable(wire::Seq ack) const;
  void on_ack(const Acknowledgment& ack, SenderContext& context);

  // To the peer: ask, send, report; and when the answer is an empty run, pause.
  [[nodiscard]] Run next_run(SenderContext& context);
  [[nodiscard]] Payload payload(const Run& run) { return queue_.range(run.seq, run.size); }
  void on_sent(const Run& run, SenderContext& context);
  void pause(Instant now);
  // The sequence number for a segment with no data.
  [[nodiscard]] wire::Seq bare_seq() const;

  // The retransmission timer or, when nothing is in flight, the persist timer.
  [[nodiscard]] Instant deadline() const { return deadline_; }
  Expiry on_deadline(SenderContext& context);

  [[nodiscard]] const Settings& settings() const { return *settings_; }
  [[nodiscard]] OpeningFlight& opening() { return opening_; }
  [[nodiscard]] const cc::Window& window() const { return window_; }
  [[nodiscard]] const RoundTrip& round_trip() const { return round_trip_; }
  [[nodiscard]] wire::Seq una() const { return una_; }
  [[nodiscard]] wire::Seq queue_end() const { return queue_.end(); }
  [[nodiscard]] Bytes peer_window() const { return wnd_; }
  [[nodiscard]] Bytes queued() const { return data_between(una_, queue_.end()); }
  [[nodiscard]] Bytes flight_size() const { return data_between(una_, max_); }
  [[nodiscard]] bool fin_acknowledged() const { return una_ > queue_.end(); }
  [[nodiscard]] std::uint32_t retransmissions() const { return retransmissions_; }
  [[nodiscard]] std::uint64_t bytes_acked() const { return bytes_acked_; }

 private:
  // The data in [from, to), which leaves out the FIN's sequence number.
  [[nodiscard]] Bytes data_between(wire::Seq from, wire::Seq to) const {
    const wire::Seq last = std::min(to, queue_.end());
    return from < last ? last - from : Bytes{};
  }
  [[nodiscard]] Bytes unsent() const { return data_between(nxt_, queue_.end()); }
  [[nodiscard]] bool fin_unsent() const { return fin_queued_ && nxt_ <= queue_.end(); }
  [[nodiscard]] bool persisting() const { return nxt_ == una_; }

  // sender.cpp
  [[nodiscard]] bool is_duplicate(const Acknowledgment& ack) const;
  void on_duplicate(SenderContext& context);
  void on_advance(const Acknowledgment& ack, SenderContext& context);
  void update_peer_window(const Acknowledgment& ack, bool advanced);
  void resend_first_segment();
  [[nodiscard]] bool unanswered_for_too_long() const;

  // sender_output.cpp
  [[nodiscard]] Bytes congestion_room() const;
  [[nodiscard]] Bytes receiver_room() const { return cc::excess(wnd_, nxt_ - una_); }
  [[nodiscard]] Run first_segment() const;
  [[nodiscard]] Run window_probe() const;
  [[nodiscard]] Run next_in_order() const;
  void restart_if_idle(SenderContext& context);
  void account(const Run& run, SenderContext& context);

  wire::Seq una_;
  wire::Seq nxt_;  // goes back to una_ after a timeout
  wire::Seq max_;  // follows the highest number sent
  wire::Seq wl1_;
  Bytes wnd_;
  Bytes max_wnd_;
  cc::Window window_;
  cc::WindowUse use_;
  NewReno recovery_;
  OpeningFlight opening_;
  std::uint32_t retransmissions_ = 0;
  RoundTrip round_trip_;
  SendQueue queue_;
  const Settings* settings_;
  Instant deadline_ = never;
  Instant last_data_sent_ = never;
  std::uint64_t bytes_acked_ = 0;
  std::uint8_t unanswered_ = 0;  // timeouts and probes in a row
  std::uint8_t probes_ = 0;      // since the peer's window closed
  bool fin_queued_ = false;
  bool resend_first_ = false;
  bool persist_expired_ = false;
  bool probe_outstanding_ = false;  // the peer may acknowledge one number past max_
};

}  // namespace headway::tcp
