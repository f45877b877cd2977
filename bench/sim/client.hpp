// A model of a client's TCP and the application above it. It shares no code with engine/tcp, so that a mistake there
// is not matched by one here.
#pragma once

#include <cstdint>
#include <vector>

#include "bench/sim/dice.hpp"
#include "bench/sim/fetch.hpp"
#include "bench/sim/reassembly.hpp"

namespace headway::sim {

class Client {
 public:
  // `fetch` and `result` outlive it. What it sends is appended to `outbox`.
  Client(std::size_t index, const Fetch& fetch, FetchResult& result, std::vector<Packet>& outbox, std::uint64_t seed);

  void connect_at(Instant time) { next_step_ = time; }
  void receive(const Packet& packet, Instant now);
  [[nodiscard]] Instant deadline() const;
  void on_deadline(Instant now);

  [[nodiscard]] bool was_reset() const { return state_ == State::reset; }

 private:
  enum class State : std::uint8_t { unborn, syn_sent, open, reset };

  [[nodiscard]] const ReceiverSettings& settings() const { return fetch_->receiver; }

  // Receiving.
  void on_syn_ack(const wire::TcpHeader& header, Instant now);
  void on_ack(wire::Seq ack);
  void on_text(const Packet& packet, Instant now);
  [[nodiscard]] bool store(Range range);
  void read(Instant now);

  // Sending.
  void take_step(Instant now);
  void transmit(Instant now);
  void send(wire::Seq seq, wire::TcpFlags flags, Bytes size, Instant now);
  void send_ack(Instant now) { send(snd_nxt_, wire::TcpFlags::ack, Bytes{}, now); }
  void add_syn_options(wire::TcpHeader& header) const;
  void add_sack(wire::TcpHeader& header);

  std::size_t index_;
  const Fetch* fetch_;
  FetchResult* result_;
  std::vector<Packet>* outbox_;
  Dice dice_;
  State state_ = State::unborn;

  // What the handshake agreed.
  Numbering numbering_;
  std::uint8_t scale_ = 0;
  bool sack_ = false;
  bool timestamps_ = false;
  bool ecn_ = false;

  // We have at most one segment outstanding: the SYN, a request or the FIN.
  wire::Seq snd_una_;
  wire::Seq snd_nxt_;
  std::size_t requests_ = 0;
  bool fin_sent_ = false;
  Duration rto_ = std::chrono::seconds{1};
  Instant retransmit_at_ = never;
  Instant next_step_ = never;

  Reassembly held_;
  Range duplicate_;  // to be reported in the next ACK
  Offset awaited_ = 0;
  Offset read_ = 0;
  Offset last_ack_sent_ = 0;
  std::uint32_t ts_recent_ = 0;
  unsigned unacknowledged_ = 0;  // segments
  unsigned quick_acks_;
  unsigned renegings_ = 0;
  bool echo_congestion_ = false;
  bool has_paused_ = false;
  Instant ack_at_ = never;
  Instant resume_at_ = never;
};

}  // namespace headway::sim
