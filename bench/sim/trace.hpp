// The history of one connection, for its plots. Times count from the server's first sight of it.
#pragma once

#include "bench/sim/plot.hpp"
#include "bench/sim/simulation.hpp"

namespace headway::sim {

struct Trace {
  // Places in the stream.
  Points sent;
  Points resent;
  Points dropped;
  Points marked;
  Points timeouts;
  Points acknowledged;
  Points sacked;  // the top of each ACK's highest block
  // Bytes.
  Points cwnd;
  Points ssthresh;
  Points outstanding;
  // How much longer than the path's delay each packet took.
  Points waits;

  double segment_size = 0;
  double end = 0;
};

class Tracer final : public Observer {
 public:
  Tracer(const Scenario& scenario, std::size_t fetch)
      : fetch_(fetch), size_(scenario.fetches[fetch].size()), delay_(scenario.path.forward.delay) {}

  [[nodiscard]] const Trace& trace() const { return trace_; }

  void on_sent(const Packet& packet, const path::Fate& fate, const tcp::Sender* sender, Instant now) override;
  void on_arrival(const Packet& packet, Instant now) override;
  void on_processed(std::size_t fetch, const tcp::Sender* sender, Instant now) override;
  void on_timeout(std::size_t fetch, Instant now) override;

 private:
  [[nodiscard]] bool follows(std::size_t fetch) const { return fetch == fetch_ && una_ < size_; }
  void add(Points& points, Instant now, double value);
  void add(Points& points, Instant now, Offset value) { add(points, now, static_cast<double>(value)); }
  void add_wait(Duration wait, Instant now);

  std::size_t fetch_;
  Offset size_;
  Duration delay_;
  Instant origin_ = never;
  Instant wait_noted_ = Instant::min();
  Numbering numbering_;
  Offset una_ = 0;
  Offset max_ = 0;
  Trace trace_;
};

}  // namespace headway::sim
