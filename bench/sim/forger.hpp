// Turns a client's honest ACKs into dishonest ones. It works at the server's end of the path, where it knows exactly
// what has been sent, so its lies fall on the edges that a sender must get right.
#pragma once

#include <optional>
#include <vector>

#include "bench/sim/dice.hpp"
#include "bench/sim/fetch.hpp"

namespace headway::sim {

class Forger {
 public:
  Forger(const Misbehaviour& misbehaviour, std::uint64_t seed) : how_(misbehaviour), dice_(seed) {}

  // What the server gets in place of `honest`. `snd_max` follows the highest number that it has sent.
  std::vector<Packet> forge(const Packet& honest, wire::Seq snd_max);

 private:
  Bytes up_to(Bytes most) { return Bytes{static_cast<std::uint32_t>(dice_.between(1, most.count()))}; }
  void divide(Packet ack, wire::Seq from, std::vector<Packet>& out);
  wire::SackBlocks false_blocks(const wire::TcpHeader& header, wire::Seq snd_max);

  Misbehaviour how_;
  Dice dice_;
  std::optional<wire::Seq> highest_ack_;
};

}  // namespace headway::sim
