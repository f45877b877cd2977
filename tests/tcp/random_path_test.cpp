// Whole transfers, both ways at once, over a path and between ends that misbehave at random. Each follows from its
// seed. HEADWAY_TCP_SEEDS asks for more of them.
#include <algorithm>
#include <cstdlib>
#include <random>

#include "tests/tcp/script.hpp"

namespace headway::tcp::test {
namespace {

class RandomPath : public Script {
 protected:
  void transfer(std::uint32_t seed) {
    start(seed);
    const Instant limit = now() + 2h;
    while (!stream().closed && !HasFailure()) {
      ASSERT_LT(now(), limit) << "stalled in " << state() << " with " << run_.received << " bytes down";
      step();
    }
    EXPECT_EQ(run_.received, run_.download + 1);
    EXPECT_EQ(stream().taken, run_.upload);
    EXPECT_EQ(stream().input_ends, 1U);
    EXPECT_EQ(count(Event::connections_timed_out), 0U);
    link.watch = nullptr;
    link.room = RecordingLink::unlimited;
    advance(61s);
  }

 private:
  // In the client's positions, a FIN counts as one more byte.
  struct Transfer {
    Offset download = 0;
    Offset upload = 0;
    Offset loss_percent = 0;
    Duration delay{};
    Duration jitter{};
    std::multimap<Instant, Sent> down;
    std::multimap<Instant, Incoming> up;
    std::map<Offset, Offset> islands;
    Offset received = 0;
    Offset window = 60'000;
    Offset sent = 0;
    Offset acked = 0;
    Offset server_edge = 0xffff;
    Instant next_tick;
    // What the stack has been told, and has done.
    Offset highest_ack = 0;
    Offset highest_edge = 60'000;
    Offset highest_sent = 0;
  };

  Offset below(Offset bound) { return static_cast<Offset>(random_() % static_cast<std::uint64_t>(bound)); }
  bool chance(Offset percent) { return below(100) < percent; }

  void start(std::uint32_t seed) {
    random_.seed(seed);
    run_ = {.download = below(150'000),
            .upload = below(100'000),
            .loss_percent = below(3) * below(6),
            .delay = 1us * (1 << below(17)),
            .jitter = 1us * (1 << below(14))};
    settings().initial_window = {static_cast<Policy>(below(4))};
    settings().avoidance = static_cast<cc::Avoidance>(below(2));
    application.appetite = SIZE_MAX;
    connect({.mss = static_cast<std::uint16_t>(500 + below(961)),
             .scale = chance(50) ? std::optional<std::uint8_t>{2} : std::nullopt,
             .timestamps = chance(50),
             .isn = static_cast<std::uint32_t>(-below(100'000))});
    link.watch = [this](const Sent& segment) { check_flight(segment); };
  }

  void step() {
    act_as_application();
    for (; !run_.down.empty() && run_.down.begin()->first <= now(); run_.down.erase(run_.down.begin())) {
      client_receives(run_.down.begin()->second);
    }
    if (run_.next_tick <= now()) client_ticks();
    for (; !run_.up.empty() && run_.up.begin()->first <= now(); run_.up.erase(run_.up.begin())) {
      if (!stream().closed) stack_receives(run_.up.begin()->second);
    }
    link.room = chance(10) ? static_cast<std::size_t>(below(2)) : RecordingLink::unlimited;
    finish_burst();
    for (const Sent& segment : link.sent) carry(run_.down, segment);
    ignore_sent();

    Instant next = std::min(run_.next_tick, stack().next_wakeup());
    if (!run_.down.empty()) next = std::min(next, run_.down.begin()->first);
    if (!run_.up.empty()) next = std::min(next, run_.up.begin()->first);
    skip(std::max<Duration>(next - now(), 20us));
  }

  template <typename Packet>
  void carry(std::multimap<Instant, Packet>& path, const Packet& packet) {
    if (chance(run_.loss_percent)) return;
    do {
      path.emplace(now() + run_.delay + (chance(10) ? 1ns * below(run_.jitter / 1ns) : 0ns), packet);
    } while (chance(3));
  }

  void act_as_application() {
    if (chance(3)) {
      application.appetite = static_cast<std::size_t>(below(3000));
    } else if (chance(10)) {
      application.appetite = SIZE_MAX;
    }
    stack().resume_input(stream().id);
    const Offset size = std::min(run_.download - stream().written, 1 + below(20'000));
    if (size > 0 && stack().writable(stream().id)) {
      EXPECT_TRUE(enqueue(static_cast<std::size_t>(size)));
    }
    if (stream().written == run_.download && stream().taken == run_.upload) stack().close(stream().id);
  }

  // RFC 5681: an ACK adds at most one segment to cwnd, unless it sets cwnd from ssthresh.
  void stack_receives(const Incoming& incoming) {
    run_.highest_ack = std::max(run_.highest_ack, *incoming.ack);
    run_.highest_edge = std::max(run_.highest_edge, *incoming.ack + *incoming.window);
    const Offset before = cwnd();
    const std::uint32_t threshold = ssthresh();
    arrive(incoming);
    if (stream().closed || cwnd() == ssthresh()) return;
    EXPECT_TRUE(cwnd() <= before + smss() || (cwnd() <= ssthresh() + 3 * smss() && ssthresh() < cc::max_window.count()))
        << "cwnd went from " << before << " to " << cwnd() << " with ssthresh at " << threshold;
  }

  // New data keeps within cwnd and limited transmit, and within the client's window but for a probe.
  void check_flight(const Sent& segment) {
    if (segment.size == 0 || segment.end() <= run_.highest_sent) return;
    run_.highest_sent = segment.end();
    EXPECT_LE(segment.end(), run_.highest_ack + cwnd() + 2 * smss());
    EXPECT_LE(segment.end(), run_.highest_edge + (segment.size == 1 ? 1 : 0));
  }

  void client_receives(const Sent& segment) {
    EXPECT_FALSE(segment.header.has(TcpFlags::rst));
    if (ack_of(segment) >= run_.acked) {
      run_.acked = ack_of(segment);
      run_.server_edge = run_.acked + window_of(segment);
    }
    const Offset end = segment.end() + (segment.header.has(TcpFlags::fin) ? 1 : 0);
    if (segment.offset < run_.received + run_.window) {
      Offset& known = run_.islands[segment.offset];
      known = std::max(known, std::min(end, run_.received + run_.window));
    }
    while (!run_.islands.empty() && run_.islands.begin()->first <= run_.received) {
      run_.received = std::max(run_.received, run_.islands.extract(run_.islands.begin()).mapped());
    }
    if (end > segment.offset) {
      if (chance(run_.window < 1000 ? 40 : 3)) run_.window = 4 * (below(4) * below(chance(50) ? 100 : 5000));
      client_sends(std::min(run_.sent, run_.server_edge), 0);
    }
    client_sends_more();
  }

  // The client's only timer: it goes back to what is unacknowledged, which also probes a closed window.
  void client_ticks() {
    run_.next_tick = now() + 300ms + 2 * run_.delay;
    if (run_.acked > run_.upload) return;
    run_.sent = run_.acked + 1;
    client_sends(run_.acked, 1);
    client_sends_more();
  }

  void client_sends_more() {
    run_.sent = std::max(run_.sent, run_.acked);
    const Offset limit = std::min({run_.upload + 1, run_.server_edge, run_.acked + 20'000});
    for (Offset length = 0; run_.sent < limit; run_.sent += length) {
      length = std::min(limit - run_.sent, 700 + below(700));
      client_sends(run_.sent, length);
    }
  }

  void client_sends(Offset seq, Offset length) {
    const bool fin = length > 0 && seq + length > run_.upload;
    carry(run_.up, Incoming{.flags = fin ? fin_ack : TcpFlags::ack,
                            .seq = seq,
                            .size = static_cast<std::uint32_t>(length - (fin ? 1 : 0)),
                            .ack = run_.received,
                            .window = static_cast<std::uint32_t>(run_.window),
                            .timestamp = client_clock()});
  }

  std::mt19937 random_;
  Transfer run_;
};

TEST_F(RandomPath, EveryByteArrivesAndNoRuleIsBroken) {
  limits.receive_pages = 12;
  const char* wanted = std::getenv("HEADWAY_TCP_SEEDS");
  const unsigned long seeds = wanted != nullptr ? std::stoul(wanted) : 150;
  for (std::uint32_t seed = 0; seed < seeds && !HasFailure(); ++seed) {
    SCOPED_TRACE("seed " + std::to_string(seed));
    transfer(seed);
  }
}

}  // namespace
}  // namespace headway::tcp::test
