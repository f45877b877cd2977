// Writes what passes the server's interface as a pcap file of whole Ethernet frames, so it shows packets that the path
// goes on to drop, as a capture on a real server would.
#pragma once

#include <ostream>

#include "bench/sim/simulation.hpp"

namespace headway::sim {

class Capture final : public Observer {
 public:
  // Both outlive it.
  Capture(const Scenario& scenario, std::ostream& file);

  void on_sent(const Packet& packet, const path::Fate& fate, const tcp::Sender* sender, Instant now) override;
  void on_arrival(const Packet& packet, Instant now) override;

 private:
  void write(const wire::Envelope& envelope, const wire::TcpHeader& header, ByteView payload, Instant now);
  [[nodiscard]] wire::Envelope to_client(const Packet& packet) const;

  const Scenario* scenario_;
  std::ostream* file_;
};

}  // namespace headway::sim
