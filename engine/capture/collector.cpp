#include "engine/capture/collector.hpp"

#include <algorithm>

namespace headway::capture {

Collector::Collector(const Grant& grant, const SharedRings& rings, Moment start, std::uint64_t count)
    : start_(start.time), timeline_(start), wanted_(count) {
  for (std::uint32_t port = 0; port < grant.ports.size(); ++port) {
    for (std::size_t queue = 0; queue < grant.ports[port].rings; ++queue) {
      sources_.push_back({.ring = RingReader{rings[sources_.size()]}, .port = port});
    }
  }
}

Collector::Source* Collector::earliest(std::uint64_t horizon) {
  Source* found = nullptr;
  for (Source& source : sources_) {
    const Record* record = source.ring.front();
    if (record == nullptr || record->ticks > horizon) continue;
    found = &source;
    horizon = record->ticks;
  }
  return found;
}

bool Collector::collect(Pcapng& file, bool ended) {
  constexpr std::size_t batch = std::size_t{256} << 10U;
  const Moment now = Moment::now();
  timeline_.add(now);
  std::uint64_t horizon = now.ticks;
  if (!ended) {
    for (const Source& source : sources_) horizon = std::min(horizon, source.ring.reached());
  }
  for (; wanted_ > 0; --wanted_) {
    if (file.bytes().size() >= batch) return true;
    Source* source = earliest(horizon);
    if (source == nullptr) break;
    const Record& record = *source->ring.front();
    file.add_packet(source->port, timeline_.time_of(record.ticks), record, record.dropped - source->tally.dropped);
    source->tally = {.captured = source->tally.captured + 1, .dropped = record.dropped};
    source->ring.pop();
  }
  return false;
}

Tally Collector::finish(Pcapng& file) {
  std::vector<Tally> ports(sources_.back().port + 1);
  Tally all;
  for (const Source& source : sources_) {
    // What was dropped after the last packet that was wanted is no loss.
    const std::uint64_t dropped = has_enough() ? source.tally.dropped : source.ring.dropped();
    for (Tally* sum : {&ports[source.port], &all}) {
      sum->captured += source.tally.captured;
      sum->dropped += dropped;
    }
  }
  const WallTime end = Moment::now().time;
  for (std::uint32_t port = 0; port < ports.size(); ++port) file.add_statistics(port, start_, end, ports[port]);
  return all;
}

}  // namespace headway::capture
