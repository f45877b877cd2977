#include "bench/sim/forger.hpp"

namespace headway::sim {

std::vector<Packet> Forger::forge(const Packet& honest, wire::Seq snd_max) {
  const wire::TcpHeader& header = honest.header;
  if (honest.size != Bytes{} || header.has(wire::TcpFlags::syn | wire::TcpFlags::fin)) return {honest};
  const std::optional<wire::Seq> before = highest_ack_;
  highest_ack_ = std::max(before.value_or(header.ack), header.ack);
  if (!before) return {honest};  // the handshake is left alone

  std::vector<Packet> out;
  if (*before < header.ack && dice_.chance(how_.divided_acks)) divide(honest, *before, out);
  if (dice_.chance(how_.unsent_acks)) {
    out.emplace_back(honest).header.ack = snd_max + up_to(Bytes{dice_.pick({1U, 3000U, 1U << 30U})});
  }
  out.push_back(honest);
  if (dice_.chance(how_.false_sacks)) out.back().header.sack = false_blocks(header, snd_max);
  if (dice_.chance(how_.forged_duplicates)) {
    const Packet copy = out.back();
    out.insert(out.end(), static_cast<std::size_t>(dice_.magnitude(1, 64)), copy);
  }
  return out;
}

void Forger::divide(Packet ack, wire::Seq from, std::vector<Packet>& out) {
  constexpr int most_parts = 24;
  const wire::Seq whole = ack.header.ack;
  const Bytes longest{dice_.pick({1U, 100U, 1000U})};
  ack.header.ack = from;
  for (int parts = 0; parts < most_parts && (ack.header.ack += up_to(longest)) < whole; ++parts) out.push_back(ack);
}

// Mostly within the flight, where they are believable; also behind it, across either end, backwards and far away.
wire::SackBlocks Forger::false_blocks(const wire::TcpHeader& header, wire::Seq snd_max) {
  const auto anywhere = [&] {
    if (dice_.chance(5)) return wire::Seq{static_cast<std::uint32_t>(dice_.roll())};
    if (dice_.chance(15)) return dice_.pick({header.ack, snd_max});
    const Bytes margin{dice_.chance(20) ? 3000U : 1U};
    return header.ack - margin + up_to(snd_max - header.ack + 2 * margin);
  };
  wire::SackBlocks blocks;
  do {
    const wire::Seq left = anywhere();
    blocks.push_back({left, dice_.chance(50) ? left + up_to(Bytes{dice_.pick({1U, 3000U})}) : anywhere()});
  } while (blocks.size() < wire::SackBlocks::most(header.timestamps.has_value()) && dice_.chance(60));
  return blocks;
}

}  // namespace headway::sim
