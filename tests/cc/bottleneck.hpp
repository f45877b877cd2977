// One BBR flow through a drop-tail queue, in virtual time. A loss is found when a later packet is acknowledged, and
// new data takes its place.
#pragma once

#include <algorithm>
#include <cstdint>
#include <deque>
#include <functional>
#include <vector>

#include "headway/cc/bbr.hpp"

namespace headway::cc {

class Bottleneck {
 public:
  struct Path {
    std::uint64_t bits_per_second = 8'000'000;
    Duration delay = std::chrono::milliseconds{50};
    Duration queue = std::chrono::seconds{100};
    Duration ack_slot{1};  // ACKs wait for a multiple of this
    Bytes smss{1000};
    Bytes packet = smss;  // several segments, to keep a fast path cheap
  };

  explicit Bottleneck(const Path& model, std::uint64_t seed = 1, bool sack = true)
      : path(model),
        window(open_window(10 * path.smss, path.smss)),
        bbr(window, {.srtt = path.delay + path.smss / rate(), .seed = seed, .selective_acks = sack}, now) {}

  void run(Duration time) {
    for (const Instant end = now + time; now < end;) step(end);
  }

  // False if `done` does not come true within `limit`.
  bool run_until(const std::function<bool()>& done, Duration limit = std::chrono::seconds{20}) {
    for (const Instant end = now + limit; !done(); step(end)) {
      if (now >= end) return false;
    }
    return true;
  }
  bool reach(Bbr::State state) {
    return run_until([&] { return bbr.state() == state; });
  }

  // The share of the link that the flow gets over the next `time`.
  double utilization(Duration time) {
    const std::uint64_t before = delivered;
    run(time);
    return static_cast<double>(delivered - before) * 8e9 / static_cast<double>(time.count()) /
           static_cast<double>(path.bits_per_second);
  }

  [[nodiscard]] Rate rate() const { return Rate::from_bits_per_second(path.bits_per_second); }

  Path path;
  Instant now;
  Window window;
  Bbr bbr;
  Bytes inflight;
  std::uint64_t delivered = 0;
  std::uint64_t lost = 0;
  std::uint32_t drop_every = 0;  // packets
  Duration write_interval{};     // between the application's packets
  Instant next_write;
  std::vector<Bbr::State> states{Bbr::State::startup};

 private:
  struct Packet {
    Bbr::Loss run;
    Instant sent_at;
    Instant acked_at;
    std::vector<Bbr::Loss> losses_before;
  };

  void step(Instant end) {
    const Instant ack_at = flight_.empty() ? Instant::max() : flight_.front().acked_at;
    const bool room = inflight + path.smss <= window.cwnd;
    const Instant send_at = room ? std::max({now, pacer_.next_departure(), next_write}) : Instant::max();
    if (now < next_write) bbr.on_nothing_to_send(window, inflight);
    now = std::min({ack_at, send_at, end});
    if (now == ack_at) {
      acknowledge();
    } else if (now == send_at) {
      send();
    }
    if (bbr.state() != states.back()) states.push_back(bbr.state());
  }

  void send() {
    const Bytes size = std::min(path.packet, (window.cwnd - inflight) / path.smss * path.smss);
    const Bbr::Loss run{.record = bbr.on_send(window, size, inflight, now), .sequence = sequence_, .size = size};
    pacer_.on_sent(size, bbr.pace().rate, now);
    inflight += size;
    sequence_ += size.count();
    next_write = now + write_interval;
    ++packets_;
    if (link_free_ > now + path.queue || (drop_every != 0 && packets_ % drop_every == 0)) {
      return dropped_.push_back(run);
    }
    link_free_ = std::max(link_free_, now) + size / rate();
    const Duration arrival = link_free_.time_since_epoch() + path.delay;
    const Instant acked_at{(arrival + path.ack_slot - Duration{1}) / path.ack_slot * path.ack_slot};
    flight_.push_back({.run = run, .sent_at = now, .acked_at = acked_at});
    flight_.back().losses_before.swap(dropped_);
  }

  void acknowledge() {
    const Packet& packet = flight_.front();
    bbr.on_delivered(packet.run.record, packet.sent_at, packet.run.size, now);
    inflight -= packet.run.size;
    delivered += packet.run.size.count();
    for (const Bbr::Loss& loss : packet.losses_before) {
      bbr.on_lost(window, loss, now);
      inflight -= loss.size;
      lost += loss.size.count();
    }
    if (!packet.losses_before.empty()) {
      if (repaired_by_ == Instant::max()) bbr.on_recovery_start(window);
      repaired_by_ = now;
    } else if (packet.sent_at > repaired_by_) {
      bbr.on_recovery_end(window);
      repaired_by_ = Instant::max();
    }
    bbr.on_ack(window, inflight, now - packet.sent_at, now);
    flight_.pop_front();
  }

  Pacer pacer_;
  std::deque<Packet> flight_;
  std::vector<Bbr::Loss> dropped_;
  Instant link_free_;
  Instant repaired_by_ = Instant::max();  // recovery ends when something sent after this is acknowledged
  std::uint32_t sequence_ = 0;
  std::uint32_t packets_ = 0;
};

}  // namespace headway::cc
