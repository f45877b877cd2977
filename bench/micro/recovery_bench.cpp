// What the scoreboard costs as the window grows, and what pacing costs with many connections.
#include <benchmark/benchmark.h>

#include <chrono>
#include <deque>
#include <random>

#include "bench/micro/clients.hpp"
#include "engine/tcp/scoreboard.hpp"

namespace headway::tcp {
namespace {

using namespace std::chrono_literals;

constexpr Bytes smss{client_mss};

wire::Seq segment(std::uint32_t index) {
  return wire::Seq{} + index * smss;
}

// The scoreboard's worst window: every segment left by itself, and every second one is lost. One iteration is one ACK
// with three blocks, which delivers a segment, shows a loss and acknowledges a repair; and the three segments that it
// lets out. A true receiver repeats its latest blocks. A hostile one picks old ones from anywhere in the window.
void scoreboard_ack(benchmark::State& state, bool hostile) {
  const auto window = static_cast<std::uint32_t>(state.range(0));
  Scoreboard::Records records{1, 8 * std::size_t{window}};
  Scoreboard board{records};
  const auto send = [&](std::uint32_t index) { board.on_sent({.start = segment(index), .end = segment(index + 1)}); };
  const auto count = [](const Transmission& part) { benchmark::DoNotOptimize(part.end); };
  std::minstd_rand random{1};

  std::uint32_t next = 0;  // to reach the receiver, or not
  const auto acknowledge = [&] {
    if (next >= window) board.on_cumulative_ack(segment(next - window + 2), count);
    for (std::uint32_t block = 0; block < 3; ++block) {
      const auto back = hostile && block > 0 ? static_cast<std::uint32_t>(random() % (window / 2)) : block;
      const std::uint32_t index = next + 1 - 2 * back;
      benchmark::DoNotOptimize(board.on_sack(segment(index), segment(index + 1), smss, count));
    }
    board.mark_oldest_lost();
    const Transmission& lost = *board.next_lost();
    board.on_sent({.start = lost.start, .end = lost.end, .retransmitted = true});
    send(next + window);
    send(next + window + 1);
    next += 2;
  };

  for (std::uint32_t index = 0; index < window; ++index) send(index);
  while (next < window) acknowledge();
  while (state.KeepRunning()) acknowledge();
  state.SetItemsProcessed(state.iterations());
  state.counters["records"] = static_cast<double>(records.use().used);
}
BENCHMARK_CAPTURE(scoreboard_ack, honest, false)->RangeMultiplier(16)->Range(16, 1 << 16);
BENCHMARK_CAPTURE(scoreboard_ack, hostile, true)->RangeMultiplier(16)->Range(16, 1 << 16);

// Clients 100 ms away that acknowledge only whole windows. With no ACK clock, each quantum waits for a timer.
class DistantClients final : Link {
 public:
  DistantClients(std::uint32_t clients, bool pacing)
      : port_{.listen = {80},
              .defaults = {.initial_window = {cc::InitialWindow::Policy::fixed, window}, .pacing = pacing}},
        unacknowledged_(clients),
        stack_({&port_, 1},
               {.connections = clients,
                .time_wait = 1,
                .send_pieces = 4 * clients,
                .receive_pages = 1,
                .scoreboard_records = 2 * window * clients},
               Secrets::from_seed(1), *this) {
    for (std::uint32_t client = 0; client < clients; ++client) {
      const Instant start = now_ + rtt * client / clients;
      answers_.push_back({.due = start, .client = client, .flags = wire::TcpFlags::syn});
    }
  }

  // One turn of a worker's loop.
  void turn() {
    now_ += 1us;
    for (; !answers_.empty() && answers_.front().due <= now_; answers_.pop_front()) {
      const Answer& answer = answers_.front();
      const net::Flow flow = client_flow(answer.client);
      const wire::TcpHeader header{.seq = wire::Seq{answer.flags == wire::TcpFlags::syn ? 0U : 1U},
                                   .ack = answer.ack,
                                   .flags = answer.flags,
                                   .window = static_cast<std::uint16_t>(window * smss.count()),
                                   .mss = client_mss,
                                   .sack_permitted = true};
      stack_.receive({.flow = flow, .hash = stack_.hash(flow), .header = header}, now_);
    }
    stack_.finish_burst(now_);
  }

  static constexpr std::uint16_t window = 40;
  std::int64_t segments = 0;
  std::int64_t runs = 0;

 private:
  static constexpr Duration rtt = 100ms;

  struct Answer {
    Instant due;
    std::uint32_t client = 0;
    wire::Seq ack;
    wire::TcpFlags flags = wire::TcpFlags::ack;
  };

  bool send(const Segment& run) override {
    const std::uint32_t client = client_of(run.flow);
    const bool syn = run.header.has(wire::TcpFlags::syn);
    segments += run.payload.size() / smss;
    ++runs;
    unacknowledged_[client] += run.payload.size();
    if (!syn && unacknowledged_[client] < window * smss) return true;
    unacknowledged_[client] = Bytes{};
    answers_.push_back(
        {.due = now_ + rtt, .client = client, .ack = run.header.seq + (syn ? Bytes{1} : run.payload.size())});
    return true;
  }
  void suspect(const net::Flow& /*flow*/) override {}

  PortSettings port_;
  Instant now_;
  std::deque<Answer> answers_;
  std::vector<Bytes> unacknowledged_;
  Stack stack_;
  EndlessBodies bodies_{stack_};
};

// One iteration is one segment, described and not built.
void distant_segment(benchmark::State& state, bool pacing) {
  DistantClients clients{static_cast<std::uint32_t>(state.range(0)), pacing};
  while (clients.segments < state.range(0) * DistantClients::window * 2) clients.turn();
  clients.segments = clients.runs = 0;
  for (std::int64_t done = 0; state.KeepRunning(); ++done) {
    while (clients.segments <= done) clients.turn();
  }
  state.SetItemsProcessed(state.iterations());
  state.counters["segments_per_run"] = static_cast<double>(clients.segments) / static_cast<double>(clients.runs);
}
BENCHMARK_CAPTURE(distant_segment, paced, true)->Arg(100'000)->Iterations(8'000'000);
BENCHMARK_CAPTURE(distant_segment, unpaced, false)->Arg(100'000)->Iterations(8'000'000);

}  // namespace
}  // namespace headway::tcp
