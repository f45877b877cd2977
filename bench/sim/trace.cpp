#include "bench/sim/trace.hpp"

#include <algorithm>
#include <cmath>

#include "engine/tcp/sender.hpp"

namespace headway::sim {

void Tracer::add(Points& points, Instant now, double value) {
  origin_ = std::min(origin_, now);
  trace_.end = seconds(now - origin_);
  points.push_back({trace_.end, value});
}

// Only the longest of those close together, since the rise within each burst would blur the line.
void Tracer::add_wait(Duration wait, Instant now) {
  if (now < wait_noted_ + delay_ / 4) {
    trace_.waits.back().value = std::max(trace_.waits.back().value, seconds(wait));
    return;
  }
  wait_noted_ = now;
  add(trace_.waits, now, seconds(wait));
}

void Tracer::on_sent(const Packet& packet, const path::Fate& fate, const tcp::Sender* sender, Instant now) {
  if (!follows(packet.fetch)) return;
  if (packet.header.has(wire::TcpFlags::syn)) numbering_ = Numbering{packet.header.seq};
  if (packet.size == Bytes{}) return;
  const Offset middle = packet.offset + packet.size.count() / 2;
  const bool again = packet.offset < max_;
  add(again ? trace_.resent : trace_.sent, now, again ? middle : packet.offset);
  if (fate.arrives()) {
    add_wait(fate.arrival - now - delay_, now);
  } else {
    add(trace_.dropped, now, middle);
  }
  if (fate.kind == path::Fate::Kind::marked) add(trace_.marked, now, middle);
  max_ = std::max(max_, packet.data().end);
  trace_.segment_size = std::max<double>(trace_.segment_size, packet.size.count());
  on_processed(packet.fetch, sender, now);
}

void Tracer::on_arrival(const Packet& packet, Instant now) {
  if (!follows(packet.fetch)) return;
  const Offset ack = packet.header.has(wire::TcpFlags::ack) ? numbering_.offset(packet.header.ack, una_) : 0;
  if (ack > max_ + 1) return;
  una_ = std::clamp(ack, una_, max_);
  add(trace_.acknowledged, now, una_);
  Offset top = 0;
  for (const wire::SackBlock block : packet.header.sack) top = std::max(top, numbering_.offset(block.right, una_));
  if (top > una_ && top <= max_) add(trace_.sacked, now, top - static_cast<Offset>(trace_.segment_size));
}

void Tracer::on_processed(std::size_t fetch, const tcp::Sender* sender, Instant now) {
  if (!follows(fetch) || sender == nullptr) return;
  const cc::Window& window = sender->window();
  add(trace_.cwnd, now, Offset{window.cwnd.count()});
  if (window.ssthresh < cc::max_window) {
    add(trace_.ssthresh, now, Offset{window.ssthresh.count()});
  } else if (!trace_.ssthresh.empty()) {
    add(trace_.ssthresh, now, std::nan(""));
  }
  add(trace_.outstanding, now, max_ - una_);
}

void Tracer::on_timeout(std::size_t fetch, Instant now) {
  if (follows(fetch)) add(trace_.timeouts, now, una_);
}

}  // namespace headway::sim
