// Watches the burst that a sender lets go with no ACK clock: its initial window, or a restart window (RFC 6928 §2
// and §12). One worker owns it.
#pragma once

#include <algorithm>
#include <cstdint>

#include "engine/base/units.hpp"
#include "engine/tcp/counters.hpp"
#include "engine/wire/sequence.hpp"
#include "headway/cc/initial_window.hpp"

namespace headway::tcp {

enum class FlightOutcome : std::uint8_t { clean, lost, marked };

// The flight is all that is sent before the first word from the receiver about it.
class OpeningFlight {
 public:
  explicit OpeningFlight(wire::Seq start) : end_(start) {}

  // The client's network has suffered from large windows: this connection's are RFC 3390's from the start.
  void fall_back() { lowers_restart_ = true; }

  // A TLS handshake comes first and leaves most of the initial window unused, so the burst to watch comes after it.
  void put_off() { phase_ = Phase::over; }
  void begin(wire::Seq start) {
    phase_ = Phase::filling;
    end_ = start;
    size_ = Bytes{};
    initial_ = true;
  }

  void on_restart(wire::Seq start) {
    if (phase_ != Phase::over) return;
    begin(start);
    initial_ = false;
  }

  void on_first_transmission(Bytes size, std::uint32_t segments, Counters<Event>& events) {
    if (phase_ != Phase::filling || size == Bytes{}) return;
    if (initial_ && size_ == Bytes{}) events.add(Event::first_flights);
    if (initial_) segments_ = static_cast<std::uint16_t>(std::min(segments_ + segments, 0xffffU));
    size_ += size;
    end_ += size;
  }

  // For an ACK of new data, or a duplicate.
  void on_ack(wire::Seq ack) {
    if (phase_ == Phase::over) return;
    phase_ = ack >= end_ ? Phase::over : Phase::waiting;
    if (phase_ == Phase::over && initial_ && !lost_ && !marked_) has_news_ = true;
  }

  // For an ACK with ECE, before on_ack().
  void on_mark(Counters<Event>& events) {
    if (phase_ == Phase::over || !initial_ || size_ == Bytes{} || marked_) return;
    events.add(Event::first_flights_with_marks);
    has_news_ = has_news_ || !lost_;
    marked_ = true;
  }

  // A repair that began at `start` has proved needless: nothing was lost.
  void on_undo(wire::Seq start) {
    if (!initial_ || !lost_ || marked_ || acquitted_ || start >= end_) return;
    acquitted_ = has_news_ = true;
  }

  void on_retransmission(wire::Seq seq, Bytes size, Bytes smss, Counters<Event>& events) {
    if (phase_ == Phase::over || seq >= end_) return;
    phase_ = Phase::waiting;
    lowers_restart_ = lowers_restart_ || cc::lost_burst_lowers_restart(size_);
    if (!initial_) return;
    if (!lost_) events.add(Event::first_flights_with_loss);
    has_news_ = has_news_ || (!lost_ && !marked_);
    lost_ = true;
    events.add(Event::first_flight_retransmissions, (std::min(size, end_ - seq) + smss - Bytes{1}) / smss);
  }

  // RFC 5681 §3.1 bounds the initial window in segments as well as in bytes. Zero once that window is past.
  [[nodiscard]] std::uint32_t initial_segments() const { return initial_ && phase_ == Phase::filling ? segments_ : 0; }

  [[nodiscard]] bool lowers_restart() const { return lowers_restart_; }

  // How the first flight has fared. It is told once, as soon as it is known, and again if a loss proves to be none.
  // Ask before the next restart.
  [[nodiscard]] bool has_news() const { return has_news_; }
  FlightOutcome take_news() {
    has_news_ = false;
    if (lost_ && !acquitted_) return FlightOutcome::lost;
    return marked_ ? FlightOutcome::marked : FlightOutcome::clean;
  }
  [[nodiscard]] Bytes size() const { return size_; }

 private:
  enum class Phase : std::uint8_t { filling, waiting, over };

  wire::Seq end_;
  Bytes size_;
  std::uint16_t segments_ = 0;
  Phase phase_ = Phase::filling;
  bool initial_ : 1 = true;
  bool lost_ : 1 = false;
  bool marked_ : 1 = false;
  bool acquitted_ : 1 = false;
  bool has_news_ : 1 = false;
  bool lowers_restart_ : 1 = false;
};
static_assert(sizeof(OpeningFlight) == 12);

}  // namespace headway::tcp
