// One run of the http mode: it keeps connections open and asking, and counts what comes back. It does no I/O and reads
// no clock. One thread owns it.
#pragma once

#include <cstdint>
#include <vector>

#include "bench/gen/load.hpp"
#include "bench/gen/response.hpp"
#include "bench/gen/socket.hpp"
#include "bench/gen/stats.hpp"
#include "bench/gen/workload.hpp"
#include "engine/base/list.hpp"
#include "engine/base/pages.hpp"
#include "engine/wire/parse.hpp"

namespace headway::gen {

class HttpLoad final : public Load {
 public:
  // Counts into `stats`, of which it sets all but the packets, the bytes on the wire and the times.
  HttpLoad(Workload workload, const wire::MacAddress& mac, FrameSink& sink, Stats& stats);

  void begin_turn(Instant now) override { stack_.now = now; }
  void receive(ByteView frame, wire::Verified verified) override;
  void end_turn() override;

  // Abandons what is in flight. The next turns reset the open connections.
  void stop() override;

  [[nodiscard]] bool measuring() const override { return phase_ == Phase::measuring; }
  [[nodiscard]] bool stopped() const override { return phase_ >= Phase::resetting; }
  [[nodiscard]] bool finished() const override { return phase_ == Phase::finished; }

 private:
  enum class Phase : std::uint8_t { resolving, warming_up, measuring, resetting, finished };

  enum class State : std::uint8_t {
    unused,   // in `unused_`
    resting,  // unused after a failure, until the next sweep
    connecting,
    waiting,  // in `waiting_`, for its turn to ask
    asking,
    held,
    closing,
  };

  struct Queued {};

  struct Connection : ListHook<Queued> {
    Socket socket;
    ResponseReader reader;
    Instant asked_at;
    Instant progress_at;
    std::uint32_t requests = 0;
    State state = State::unused;
  };

  void resolve();
  void advance_phase();
  void open_connections();
  Flow next_free_flow();
  void sweep();
  void reset_connections();

  void receive_segment(Connection& connection, const wire::TcpHeader& header, ByteView data);
  void on_reset(Connection& connection);
  void on_progress(Connection& connection);
  void on_response(Connection& connection);
  void ask_or_wait(Connection& connection);
  [[nodiscard]] bool may_ask() const { return requests_left_ != 0 && next_request_at_ <= stack_.now; }
  void ask(Connection& connection);
  const Resource& take_resource();
  Instant take_place_in_schedule();
  [[nodiscard]] bool delays_ack(const Connection& connection) const;
  void close(Connection& connection);
  void abort(Connection& connection);
  void fail(Connection& connection, Fault fault);
  void release(Connection& connection);
  void enter(Connection& connection, State state);

  [[nodiscard]] std::uint32_t& count(State state) { return counts_[static_cast<std::size_t>(state)]; }
  [[nodiscard]] const HttpSettings& settings() const { return workload_.settings; }

  Workload workload_;
  FrameSink* sink_;
  Stats* stats_;
  Stack stack_;
  ReaderMemory reader_memory_;

  std::vector<Connection> connections_;
  ZeroedArray<std::uint32_t> by_flow_;  // one more than the connection's index, or 0
  List<Connection, Queued> unused_;
  List<Connection, Queued> waiting_;
  std::vector<Connection*> owing_ack_;  // in this turn
  std::array<std::uint32_t, 7> counts_{};

  Phase phase_ = Phase::resolving;
  Instant phase_ends_at_ = never;
  Instant next_sweep_at_;  // or the next ARP request
  std::size_t sweep_index_ = 0;
  std::uint32_t last_flow_ = 0;
  std::size_t next_resource_ = 0;
  std::uint64_t requests_left_;
  bool heard_back_ = false;  // a response or a fault

  // The time between requests is in 65,536ths of a nanosecond, and what is left over is carried.
  std::uint64_t request_interval_;
  std::uint64_t interval_carry_ = 0;
  Instant next_request_at_;
};

}  // namespace headway::gen
