// One worker's TCP: the passive side of RFC 9293 for all of its ports. It does no I/O and reads no clock. Give it a
// burst of segments with receive(), then call finish_burst(); what it has to send goes to a Link.
#pragma once

#include <array>
#include <cstdint>
#include <optional>
#include <span>
#include <vector>

#include "engine/base/timer_wheel.hpp"
#include "engine/net/network_limit.hpp"
#include "engine/net/too_big.hpp"
#include "engine/tcp/connection.hpp"
#include "engine/tcp/cookies.hpp"
#include "engine/tcp/fallback_table.hpp"
#include "engine/tcp/flow_table.hpp"
#include "engine/tcp/half_open.hpp"
#include "engine/tcp/limits.hpp"
#include "engine/tcp/prefix_census.hpp"
#include "engine/tcp/profiles.hpp"
#include "engine/tcp/segment.hpp"
#include "engine/tcp/stream.hpp"
#include "engine/tcp/time_wait.hpp"
#include "engine/tcp/timings.hpp"
#include "engine/tcp/trial.hpp"
#include "engine/tcp/wind_down.hpp"

namespace headway::tcp {

// A segment whose checksum is good and whose destination is ours.
struct Arrival {
  net::Flow flow;
  FlowHash hash{};
  wire::TcpHeader header;
  ByteView payload;
  wire::Ecn ecn = wire::Ecn::not_ect;  // from the IP header
  wire::MacAddress via;                // the station that passed it to us

  // SEG.LEN: the SYN and the FIN count.
  [[nodiscard]] Bytes length() const {
    return size_of(payload) + Bytes{header.has(wire::TcpFlags::syn) ? 1U : 0U} +
           Bytes{header.has(wire::TcpFlags::fin) ? 1U : 0U};
  }
};

struct PoolUses {
  PoolUse connections;
  PoolUse half_open;
  PoolUse time_wait;
  PoolUse send_pieces;
  PoolUse receive_buffers;
  PoolUse receive_pages;
  PoolUse cubic_senders;
  PoolUse bbr_senders;
  PoolUse flights;
  PoolUse scoreboard_records;
};

class Stack final : public Transport {
 public:
  // `ports` is indexed by Flow::interface, and lasts until it is replaced.
  Stack(std::span<const PortSettings> ports, const Limits& limits, const Secrets& secrets, Link& link);
  Stack(const Stack&) = delete;
  Stack& operator=(const Stack&) = delete;
  ~Stack() = default;

  // Once, before the first segment.
  void serve(Application& application) { applications_[0] = &application; }
  // Likewise, if any port has a TLS listener.
  void serve_tls(Application& layer) { applications_[1] = &layer; }
  // Likewise. Without a table, which outlives the stack, no connection falls back.
  void share(FallbackTable& table, std::size_t worker = 0) {
    fallbacks_ = &table;
    worker_ = worker;
  }

  // Between bursts, with as many ports as before and the same MTUs. Connections and handshakes keep the settings and
  // the listener that they began with. Of the limits, it takes what Limits::reload() does.
  void reload(std::span<const PortSettings> ports, const Limits& limits);
  // Between bursts. May be null.
  void report_acks_to(AckObserver* observer) { ack_observer_ = observer; }

  [[nodiscard]] FlowHash hash(const net::Flow& flow) const { return secrets_.hash(flow); }
  // Whether the segment is for a listener, or for a connection that has outlived its listener.
  [[nodiscard]] bool claims(const Arrival& arrival) const;

  // A burst goes through in stages, so that its cache misses overlap.
  void receive(std::span<const Arrival> arrivals, Instant now);
  void receive(const Arrival& arrival, Instant now) { receive({&arrival, 1}, now); }
  void receive(const net::TooBig& message, Instant now);
  // Runs the timers that are due, then sends what the burst and the application have made ready. Call it every turn
  // of the loop.
  void finish_burst(Instant now);
  // When finish_burst() next has work, if no segment comes. May be in the past.
  [[nodiscard]] Instant next_wakeup() const;
  // Refuses new connections from the first call on, and ends the others as they fall idle. Returns how many are
  // left that matter.
  std::size_t wind_down(Instant now);
  // Resets every connection, but for those that a drain has excused: their clients may still be reading.
  void abort_all();

  bool write(StreamId stream, std::span<const Slice> slices) override;
  [[nodiscard]] bool writable(StreamId stream) const override;
  void await_writable(StreamId stream) override;
  [[nodiscard]] Bytes room(StreamId stream) const override;
  void await_room(StreamId stream) override;
  void promise_more(StreamId stream) override;
  void end_response(StreamId stream) override;
  void abandon_response(StreamId stream) override;
  void resume_input(StreamId stream) override;
  void set_deadline(StreamId stream, Instant deadline) override;
  [[nodiscard]] Bytes queued(StreamId stream) const override;
  [[nodiscard]] Remote remote(StreamId stream) const override;
  [[nodiscard]] Figures figures(StreamId stream) const override;
  void close(StreamId stream) override;
  void abort(StreamId stream) override;

  // For a layer that holds back what it is given, and adds bytes of its own: write() in its two halves, one that queues
  // and one that times the response.
  [[nodiscard]] bool enqueue(StreamId stream, std::span<const Slice> slices);
  void note_response(StreamId stream) { connection(stream).response.on_write(now()); }
  // Once, before the application's first bytes: a TLS connection's first flight is not watched until then.
  void begin_first_flight(StreamId stream);
  // Ends any delay of the ACK for what has come so far.
  void acknowledge(StreamId stream);
  [[nodiscard]] Outlook outlook(StreamId stream) const;
  // Of the latest segment or burst.
  [[nodiscard]] Instant now() const { return context_.now; }

  [[nodiscard]] const FlowTable<Connection>& connections() const { return connections_; }
  [[nodiscard]] const FlowTable<HalfOpen>& half_open() const { return half_open_; }
  [[nodiscard]] const FlowTable<TimeWait>& time_wait() const { return time_wait_.entries(); }
  [[nodiscard]] const Timings& timings() const { return timings_; }
  [[nodiscard]] const Counters<Event>& events() const { return events_; }
  [[nodiscard]] const Counters<Drop>& drops() const { return drops_; }
  [[nodiscard]] std::span<const TrialGroups> trials() const { return trials_.by_port(); }
  [[nodiscard]] const Profiles& profiles() const { return profiles_; }
  [[nodiscard]] PoolUses pool_uses() const;

 private:
  enum class Turn : std::uint8_t { done, again, refused };

  [[nodiscard]] Application& application_of(const Connection& c) const { return *applications_[c.tls ? 1 : 0]; }
  [[nodiscard]] Connection& connection(StreamId stream) const {
    return connections_[static_cast<std::uint32_t>(stream)];
  }
  [[nodiscard]] StreamId stream_of(const Connection& c) const { return StreamId{connections_.index_of(c)}; }
  void make_ready(Connection& c) {
    if (!c.ListHook<Ready>::linked()) ready_[c.flow.interface].push_back(c);
  }

  // stack.cpp: turns, timers and the end of a connection.
  void take_turns(List<Connection, Ready>& ready);
  Turn take_turn(Connection& c);
  // The last quarter of the send pieces is for connections that have few. The others wait for their ACKs.
  [[nodiscard]] bool has_its_share(const Connection& c) const {
    return c.sender.pieces() >= 16 && pieces_.available() < pieces_.use().capacity / 4;
  }
  [[nodiscard]] bool may_write_again(const Connection& c) const {
    return c.may_write_again(now()) && !has_its_share(c);
  }
  [[nodiscard]] bool has_news(const Connection& c) const;
  void offer_room(Connection& c);
  void tell_application(Connection& c);
  void on_timer(Connection& c);
  void reset(Connection& c, Event why);
  void release(Connection& c);

  // stack_admission.cpp. admits() counts a refusal. Only a completed handshake is counted in: a SYN proves no address.
  [[nodiscard]] bool admits(const net::Flow& flow);
  void count_in(const Connection& c) { census_.add(c.flow.remote); }
  [[nodiscard]] bool crowded() const {
    const PoolUse use = connections_.use();
    return use.used >= use.capacity - use.capacity / 64;
  }
  void evict_idle();
  [[nodiscard]] Instant idle_since(const Connection& c) const;

  // stack_listen.cpp: segments with no connection, SYN cookies and TIME-WAIT.
  [[nodiscard]] bool listens_for(const net::Flow& flow) const;
  void on_stranger(const Arrival& arrival, const std::optional<wire::Seq>& old_snd_nxt = std::nullopt);
  void turn_away(const Arrival& arrival, Drop why);
  void refuse(const Arrival& arrival);
  [[nodiscard]] const Settings& settings_for(const Arrival& arrival) const;
  // The caller releases its settings.
  [[nodiscard]] Handshake negotiate(const Arrival& arrival, const wire::TcpHeader& syn, Secrets::Origins origins);
  void accept(const Arrival& syn, std::optional<wire::Seq> old_snd_nxt);
  [[nodiscard]] bool take_cookie(const Arrival& arrival);
  void on_time_wait(TimeWait& entry, const Arrival& arrival);

  // stack_handshake.cpp: SYN-RECEIVED.
  void on_half_open(HalfOpen& entry, const Arrival& arrival);
  void on_syn_in_handshake(HalfOpen& entry, const wire::TcpHeader& syn);
  void reject(HalfOpen& entry, Drop why);
  void on_timer(HalfOpen& entry);
  void forget(HalfOpen& entry);
  void complete(HalfOpen& entry, const Arrival& ack);
  enum class Proof : std::uint8_t { half_open, cookie };
  void establish(const Arrival& ack, const Handshake& handshake, const Opening& opening, Proof proof);

  // stack_input.cpp: segments of a connection.
  [[nodiscard]] bool is_surely_new(const Arrival& arrival) const;
  void prefetch_slot(const Arrival& arrival) const;
  [[nodiscard]] bool prefetch_connection(const Arrival& arrival) const;
  void dispatch(const Arrival& arrival);
  void on_unconnected(const Arrival& arrival);
  void on_segment(Connection& c, const Arrival& arrival);
  void take_in(Connection& c, const Arrival& arrival);
  [[nodiscard]] bool screen(Connection& c, const Arrival& arrival);
  void on_reset(Connection& c, const wire::TcpHeader& header);
  [[nodiscard]] bool on_ack(Connection& c, const Arrival& arrival);
  void on_fin_acknowledged(Connection& c) const;
  void on_text(Connection& c, const Text& text);
  void on_other_text(Connection& c, Text whole);
  [[nodiscard]] bool take_bytes(Connection& c, wire::Seq seq, ByteView bytes);
  void deliver_buffered(Connection& c);
  [[nodiscard]] Bytes deliver(Connection& c, ByteView bytes);
  void on_fin(Connection& c);
  void reject(Connection& c, const Arrival& arrival, Drop why);
  void challenge(Connection& c);
  [[nodiscard]] bool may_challenge(ReplyLimit& limit);

  // stack_watch.cpp: RFC 6928 §12's monitoring, and timings. watch() follows each ACK, turn and timeout.
  void before_opening(Connection& c);
  void watch(Connection& c) {
    if (c.sender.opening().has_news()) report_first_flight(c);
    if (c.response_has_ended()) time_response(c);
    if (trials_.running()) [[unlikely]]
      trials_.observe(c, events_);
  }
  void time_response(Connection& c);
  void report_first_flight(Connection& c);

  // stack_wind_down.cpp
  void see_some_off();
  void see_off(Connection& c);

  // stack_path_mtu.cpp
  void suspect_black_hole(Connection& c);
  void age_path_mtu(Connection& c);

  // stack_output.cpp: every kind of segment that we send.
  [[nodiscard]] Segment segment_of(const Connection& c, wire::Seq seq, wire::TcpFlags flags) const;
  [[nodiscard]] bool send_run(Connection& c, const Run& run);
  bool send_ack(Connection& c, std::optional<wire::SackBlock> duplicate = std::nullopt);
  void send_syn_ack(HalfOpen& entry);
  void send_cookie(const Arrival& arrival);
  [[nodiscard]] bool send_bare(const HalfOpen& entry, wire::TcpFlags flags);
  void send_reset(const Connection& c);
  void send_reset(const Arrival& cause);
  void send_ack(const TimeWait& entry);

  std::span<const PortSettings> ports_;
  Limits limits_;
  Secrets secrets_;
  Link& link_;
  std::array<Application*, 2> applications_{};  // by Connection::tls
  AckObserver* ack_observer_ = nullptr;
  FallbackTable* fallbacks_ = nullptr;
  std::size_t worker_ = 0;

  FlowTable<Connection> connections_;
  FlowTable<HalfOpen> half_open_;
  TimeWaitTable time_wait_;
  Profiles profiles_;
  Pool<Piece> pieces_;
  SenderPools sender_pools_;
  ReceivePools receive_pools_;
  Counters<Event> events_;
  Counters<Drop> drops_;
  SenderContext context_;
  Timings timings_;
  Trials trials_;
  std::vector<List<Connection, Ready>> ready_;  // for each port, so that a full one holds up no other
  List<Connection, Ready> aborted_;             // to be released, whether or not their port has room
  TimerWheel timers_;
  TimerWheel handshake_timers_;  // apart, so that a flood's cannot make a connection's late
  Cookies cookies_;
  net::NetworkLimit reset_limit_;
  PrefixCensus census_;
  std::size_t hand_ = 0;  // in connections_
  Instant hand_rests_until_;
  WindDown wind_down_;
  std::array<ByteView, most_previewed> previewed_;
};

}  // namespace headway::tcp
