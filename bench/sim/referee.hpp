// Holds the server to the rules, from what passes its interface and from what the path really did with each packet.
// The only thing that it asks the sender is cwnd, and that can only make it stricter.
#pragma once

#include <array>
#include <optional>
#include <string>
#include <vector>

#include "bench/sim/ceiling.hpp"
#include "bench/sim/reassembly.hpp"
#include "bench/sim/simulation.hpp"

namespace headway::sim {

// One connection. Each of its calls returns the rule that was broken, or nothing.
class Judge {
 public:
  Judge(const Fetch& fetch, const tcp::PortSettings& port);

  [[nodiscard]] std::string on_sent(const Packet& packet, bool carried, Bytes cwnd, Instant now);
  void on_arrival(const Packet& packet, Instant now);
  [[nodiscard]] std::string on_timeout(Instant now);
  void on_too_big();

 private:
  struct Transmission {
    Range range;
    Instant time;
    bool repeated = false;  // then it has left the network, but news of it still dates those before it
  };

  // From a retransmission or an echo of congestion, until all that was then outstanding has been acknowledged.
  struct Episode {
    Ceiling reduced;
    Offset until = 0;
    Offset flight_at_repair = 0;
    bool congestion = false;  // the path did drop or mark something
    bool doubt = false;       // something was resent needlessly, so the sender may undo its reduction
  };

  void on_syn_ack(const wire::TcpHeader& header, Instant now);
  [[nodiscard]] std::string check_departure(Range range, Offset cwnd, Instant now);
  [[nodiscard]] std::string check_form(const Packet& packet) const;
  [[nodiscard]] std::string check_promptness(Instant now) const;
  [[nodiscard]] std::string check_pipe(Range range, Offset cwnd, Instant now);
  [[nodiscard]] std::string check_flight(Range range, Offset cwnd);
  [[nodiscard]] Offset ceiling() const;
  [[nodiscard]] Offset duplicate_credit() const;
  [[nodiscard]] bool take_timeout_allowance();
  void forget_sacks();
  Episode& prolong_episode();
  Episode& on_repair();
  void end_episode();
  Offset on_delivered(Range range, Instant now);
  void on_duplicate();
  void on_advance(Offset ack, Instant now);
  void on_request(const wire::TcpHeader& header);

  const Fetch* fetch_;
  const tcp::PortSettings* port_;
  const tcp::Settings* settings_;
  bool truthful_;  // the client's SACKs are

  // The handshake.
  wire::TcpHeader syn_;
  Instant syn_ack_sent_ = never;
  unsigned syn_acks_ = 0;
  Numbering numbering_;
  Offset smss_ = 0;
  bool sack_ = false;
  bool ecn_ = false;

  Offset owed_ = 0;
  Offset una_ = 0;
  Offset max_ = 0;
  Offset edge_ = 0;
  Reassembly carried_;   // what the path has let through
  Reassembly reported_;  // what the client says that it has
  std::vector<Transmission> pipe_;

  std::optional<Ceiling> ceiling_;
  std::optional<Episode> episode_;
  // The most that was outstanding in this round trip and the two before. One does not end while anything is amiss.
  std::array<Offset, 3> peak_flights_{};
  Offset round_end_ = 0;
  Offset duplicates_ = 0;  // in this episode, or before it
  unsigned duplicates_in_a_row_ = 0;
  // PRR brings a flight down by degrees, so the ceiling from before a reduction holds until that flight has drained.
  Offset former_ceiling_ = 0;
  Offset former_flight_end_ = 0;

  // What may go whatever the window.
  bool may_force_repair_ = true;
  Offset probe_end_ = 0;
  Instant gap_reported_ = never;  // the latest ACK, if one since the last probe has had SACK blocks
  int after_timeout_ = 0;         // segments

  std::optional<Offset> sent_since_timeout_;  // until the next ACK
  Instant timer_started_ = never;
  Instant idle_since_ = never;
  Duration longest_round_trip_{};
};

class Referee final : public Observer {
 public:
  // `scenario` outlives it.
  explicit Referee(const Scenario& scenario);

  // The first rule that was broken, if any.
  [[nodiscard]] const std::string& verdict() const { return verdict_; }

  void on_sent(const Packet& packet, const path::Fate& fate, const tcp::Sender* sender, Instant now) override;
  void on_arrival(const Packet& packet, Instant now) override { judges_[packet.fetch].on_arrival(packet, now); }
  void on_timeout(std::size_t fetch, Instant now) override { record(fetch, judges_[fetch].on_timeout(now), now); }
  void on_too_big(std::size_t fetch) override { judges_[fetch].on_too_big(); }

 private:
  void record(std::size_t fetch, const std::string& breach, Instant now);

  std::vector<Judge> judges_;
  std::string verdict_;
};

}  // namespace headway::sim
