// The sending half of a connection: decides what may go out now, and learns from each ACK. One worker owns it.
#pragma once

#include <cstdint>
#include <optional>
#include <span>

#include "engine/tcp/controller.hpp"
#include "engine/tcp/counters.hpp"
#include "engine/tcp/flight.hpp"
#include "engine/tcp/new_reno.hpp"
#include "engine/tcp/opening_flight.hpp"
#include "engine/tcp/outlook.hpp"
#include "engine/tcp/pacing.hpp"
#include "engine/tcp/reduction.hpp"
#include "engine/tcp/round_trip.hpp"
#include "engine/tcp/send_queue.hpp"
#include "engine/tcp/settings.hpp"
#include "headway/cc/window_use.hpp"

namespace headway::tcp {

// What the handshake agreed on.
struct Extensions {
  bool sack = false;
  bool ecn = false;
};

// What an incoming segment says to the sender.
struct Acknowledgment {
  wire::Seq seq;
  wire::Seq ack;
  Bytes window;       // scaled
  bool bare = false;  // no data, SYN or FIN
  bool ece = false;
  std::span<const wire::SackBlock> sack;
  std::optional<Duration> echo_age;  // only if wants_echo()
};

// How the handshake went.
struct Opening {
  unsigned syn_retransmissions = 0;
  bool syn_timed_out = false;
  std::optional<Duration> rtt;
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
  SenderPools& pools;
  Counters<Event>& events;
};

class Sender {
 public:
  enum class Expiry : std::uint8_t { retransmit, probe, give_up, other };

  // The SYN is the handshake's business: `first` is the number that follows it.
  Sender(const Settings& settings, wire::Seq first, Bytes smss, Extensions extensions);
  // The handshake has completed with `ack`.
  void open(const Acknowledgment& ack, const Opening& opening, SenderContext& context);
  // Lets go of all that it holds. Nothing else may be called afterwards.
  void discard(SenderContext& context);

  // From the application.
  [[nodiscard]] bool write(std::span<const Slice> slices, SenderContext& context);
  [[nodiscard]] bool writable() const;
  [[nodiscard]] std::uint32_t pieces() const { return queue_.pieces(); }
  [[nodiscard]] Bytes room(Instant now) const;
  [[nodiscard]] Outlook outlook(Instant now) const;
  void close() { fin_queued_ = true; }

  // From the peer. on_ack() takes only what acceptable() has passed.
  [[nodiscard]] bool acceptable(wire::Seq ack) const;
  [[nodiscard]] bool wants_echo() const {
    return round_trip_.backoff() > 0 || (flight_ != nullptr && awaits_verdict());
  }
  void on_ack(const Acknowledgment& ack, SenderContext& context);

  // From the path. After the first, all that is outstanding goes again at the new size, and nothing counts as lost.
  void on_smaller_segments(Bytes smss, SenderContext& context);
  void on_larger_segments(Bytes smss);

  // Starts to fetch what sending will touch outside the connection.
  void prefetch() const {
    queue_.prefetch();
    if (flight_ != nullptr) headway::prefetch(*flight_);
    if (bbr() != nullptr) headway::prefetch(*bbr());
  }

  // To the peer: ask, send, report; and when the answer is an empty run, pause.
  [[nodiscard]] Run next_run(SenderContext& context);
  [[nodiscard]] Payload payload(const Run& run) { return queue_.range(run.seq, run.size); }
  // RFC 3168 §6.1.5 and §6.1.6: only new data is ECN-capable, and no window probe. The first after a reduction has CWR.
  [[nodiscard]] bool ecn_capable(const Run& run) const {
    return extensions_.ecn && run.seq == max_ && run.size != Bytes{} && wnd_ != Bytes{};
  }
  [[nodiscard]] bool owes_cwr() const { return reduction_.unannounced(); }
  void on_sent(const Run& run, SenderContext& context);
  void pause(Instant now);
  // The sequence number for a segment with no data.
  [[nodiscard]] wire::Seq bare_seq() const;

  // The earliest of the retransmission or persist timer, RACK-TLP's and the pacer's.
  [[nodiscard]] Instant deadline() const { return std::min(std::min(deadline_, alarm_), pacing_.deadline()); }
  Expiry on_deadline(SenderContext& context);

  [[nodiscard]] const Settings& settings() const { return *settings_; }
  [[nodiscard]] OpeningFlight& opening() { return opening_; }
  [[nodiscard]] bool sack() const { return extensions_.sack; }
  [[nodiscard]] bool ecn() const { return extensions_.ecn; }
  [[nodiscard]] const cc::Window& window() const { return control_.window(); }
  [[nodiscard]] const cc::Bbr* bbr() const { return control_.bbr(); }
  [[nodiscard]] const RoundTrip& round_trip() const { return round_trip_; }
  [[nodiscard]] const PathDelay& path_delay() const { return delay_; }
  [[nodiscard]] cc::Rate pacing_rate() const { return pace().rate; }
  [[nodiscard]] Phase phase() const;
  [[nodiscard]] wire::Seq una() const { return una_; }
  [[nodiscard]] wire::Seq max() const { return max_; }
  [[nodiscard]] wire::Seq queue_end() const { return queue_.end(); }
  [[nodiscard]] Bytes peer_window() const { return wnd_; }
  [[nodiscard]] Bytes queued() const { return data_between(una_, queue_.end()); }
  [[nodiscard]] Bytes flight_size() const { return data_between(una_, max_); }
  // The data thought to be in the network, which cwnd bounds.
  [[nodiscard]] Bytes pipe() const;
  [[nodiscard]] bool fin_acknowledged() const { return una_ > queue_.end(); }
  [[nodiscard]] std::uint32_t retransmissions() const { return retransmissions_; }
  [[nodiscard]] unsigned timeouts_in_a_row() const { return wnd_ == Bytes{} ? 0 : unanswered_; }
  [[nodiscard]] std::uint64_t bytes_acked() const { return bytes_acked_; }

 private:
  static constexpr std::uint32_t most_pieces = 2048;  // of the worker's pool, however small the writes

  // What alarm_ is for (RFC 8985 §8).
  enum class Alarm : std::uint8_t {
    reordering,
    tail_probe,
    verdict,  // all is acknowledged, and no D-SACK is likely to come any more
  };

  // What one ACK has delivered for the first time.
  struct Delivery {
    Bytes size;
    Bytes most_timely = cc::max_window;  // how much of it may count towards the delivery rate
    wire::Seq fack;
    std::optional<Transmission> latest;  // leaving out retransmissions that the ACK cannot be for

    [[nodiscard]] std::optional<Duration> rtt(Instant now) const {
      return latest && !latest->retransmitted ? std::optional{now - latest->sent_at} : std::nullopt;
    }
  };

  struct Losses {
    bool any = false;
    bool unanswered = false;  // by any reduction so far
  };

  [[nodiscard]] Bytes smss() const { return window().smss; }
  // The data in [from, to), which leaves out the FIN's sequence number.
  [[nodiscard]] Bytes data_between(wire::Seq from, wire::Seq to) const {
    const wire::Seq last = std::min(to, queue_.end());
    return from < last ? last - from : Bytes{};
  }
  [[nodiscard]] Bytes unsent() const { return data_between(nxt_, queue_.end()); }
  [[nodiscard]] bool fin_unsent() const { return fin_queued_ && nxt_ <= queue_.end(); }
  [[nodiscard]] bool persisting() const { return nxt_ == una_; }
  [[nodiscard]] bool repairing() const { return recovery_.repairing() || (flight_ != nullptr && repairing_by_sack()); }
  [[nodiscard]] bool repairing_by_sack() const { return flight_->phase != Phase::open; }
  [[nodiscard]] bool awaits_verdict() const { return flight_->log.open() || flight_->probe.is_retransmission(); }
  // Otherwise cwnd counts from SND.UNA, as in RFC 5681.
  [[nodiscard]] bool limits_pipe() const { return sack() || bbr() != nullptr; }
  [[nodiscard]] cc::Pace pace() const {
    return settings_->pacing ? pacing_.pace(control_.pace(delay_.smoothed()), delay_, smss()) : cc::Pace{};
  }

  // sender.cpp: what all connections do.
  Bytes advance(wire::Seq ack, SenderContext& context);
  void sample_path_delay(Duration rtt, Bytes delivered, Instant now);
  void restart_timer(Instant now);
  [[nodiscard]] Duration retransmission_timeout() const;
  [[nodiscard]] cc::AckKind growth(const Acknowledgment& ack) const;
  void on_ecn_echo(Bytes acked, SenderContext& context);
  [[nodiscard]] Bytes reduction_base(Bytes flight) const;
  void reduce(cc::Congestion signal, Bytes flight, Instant now);
  void note_reduction(Reduction::Cause cause);
  void note_if_starved();
  void update_peer_window(const Acknowledgment& ack, bool advanced);
  void rewind();
  void detach_flight(SenderContext& context);
  void resend_first_segment();
  [[nodiscard]] bool unanswered_for_too_long() const;
  Expiry on_timeout(SenderContext& context);

  // sender_cumulative.cpp: ACKs without SACK.
  [[nodiscard]] bool is_duplicate(const Acknowledgment& ack) const;
  void on_duplicate(const Acknowledgment& ack, SenderContext& context);
  void on_third_duplicate(const cc::Ack& ack, SenderContext& context);
  void on_advance(const Acknowledgment& ack, SenderContext& context);
  cc::AckKind judge_advance(const Acknowledgment& ack);
  cc::AckKind move_reno_window(const Acknowledgment& ack, Bytes acked, SenderContext& context);
  cc::AckKind move_tracked_window(const Acknowledgment& ack, Bytes acked, std::optional<Duration> rtt,
                                  SenderContext& context);
  void report_first_segment_lost(Instant now);

  // sender_selective.cpp: ACKs with SACK, and what they deliver.
  void on_selective_ack(const Acknowledgment& ack, SenderContext& context);
  [[nodiscard]] Delivery take_delivery(const Acknowledgment& ack, SenderContext& context);
  void on_delivered(const Transmission& part, std::optional<Duration> echo_age, Delivery& delivery,
                    SenderContext& context);
  void measure(const Acknowledgment& ack, const Delivery& delivery, Instant now);
  void on_dsack(wire::SackBlock block, SenderContext& context);
  void grow(const Acknowledgment& ack, Bytes acked, const Delivery& delivery, Instant now);
  [[nodiscard]] Bytes sacked() const;
  [[nodiscard]] bool reneged() const;

  // sender_repair.cpp: RACK-TLP, PRR and undo.
  [[nodiscard]] bool judge_repair(const Acknowledgment& ack, bool advanced, const Delivery& delivery,
                                  SenderContext& context);
  void end_repair();
  void undo(SenderContext& context);
  [[nodiscard]] Duration reordering_window() const;
  [[nodiscard]] Losses detect_losses(SenderContext& context);
  void respond_to_losses(Bytes delivered, bool advanced, SenderContext& context);
  void begin_repair();
  void enter_recovery(Losses losses, Bytes delivered, SenderContext& context);
  void on_probe_repaired_loss(Bytes flight, SenderContext& context);
  void time_out_with_sack(Instant now);
  void mark_all_lost(Instant now);
  void set_alarm(Alarm kind, Instant time);
  void schedule_tail_probe(Instant now);
  void on_all_acknowledged(SenderContext& context);
  void on_alarm(SenderContext& context);

  // sender_output.cpp
  [[nodiscard]] Bytes congestion_room() const;
  [[nodiscard]] Bytes receiver_room() const { return cc::excess(wnd_, nxt_ - una_); }
  [[nodiscard]] Bytes longest() const;
  [[nodiscard]] bool can_send_new_data() const;
  [[nodiscard]] Run first_segment() const;
  [[nodiscard]] Run window_probe() const;
  [[nodiscard]] Run tail_probe() const;
  [[nodiscard]] Run next_repair() const;
  [[nodiscard]] Run next_in_order() const;
  [[nodiscard]] Run paced(Run run, Instant now);
  [[nodiscard]] bool silent_for_an_rto(Instant now) const {
    return last_data_sent_ != never && now - last_data_sent_ > round_trip_.rto();
  }
  [[nodiscard]] bool restart_is_due(Instant now) const;
  [[nodiscard]] Bytes restart_window() const;
  [[nodiscard]] Bytes congestion_room_at(Instant now) const;
  void restart_if_idle(SenderContext& context);
  void record(const Run& run, SenderContext& context);
  void account(const Run& run, std::uint32_t segments, SenderContext& context);

  wire::Seq una_;
  wire::Seq nxt_;  // goes back to una_ when all must be sent again; a scoreboard covers only what lies below it
  wire::Seq max_;  // follows the highest number sent
  wire::Seq wl1_;
  Bytes wnd_;
  Bytes max_wnd_;
  Controller control_;
  cc::WindowUse use_;
  NewReno recovery_;
  OpeningFlight opening_;
  std::uint32_t retransmissions_ = 0;
  RoundTrip round_trip_;
  SendQueue queue_;
  const Settings* settings_;
  Flight* flight_ = nullptr;
  Instant deadline_ = never;  // the retransmission timer or, when nothing is in flight, the persist timer
  Instant alarm_ = never;
  Instant last_data_sent_ = never;
  std::uint64_t bytes_acked_ = 0;
  Pacing pacing_;
  PathDelay delay_;
  Reduction reduction_;
  ReorderingWindow reordering_;
  Extensions extensions_;
  Alarm alarm_kind_ = Alarm::reordering;
  std::uint8_t unanswered_ = 0;  // timeouts and probes in a row
  std::uint8_t probes_ = 0;      // since the peer's window closed
  bool fin_queued_ = false;
  bool resend_first_ = false;
  bool persist_expired_ = false;
  bool probe_outstanding_ = false;  // the peer may acknowledge one number past max_
  bool tail_probe_due_ = false;
  bool timed_since_tail_probe_ = false;
};

}  // namespace headway::tcp
