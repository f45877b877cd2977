// What an Interface asks of the worker that owns it.
#pragma once

#include <optional>

#include "engine/base/units.hpp"
#include "engine/net/too_big.hpp"
#include "engine/wire/address.hpp"

namespace headway::net {

// What one ARP or neighbour discovery message says about a neighbour. A plain value that may cross threads. It is the
// evidence and not a conclusion, so that each worker can apply RFC 4861's rules to its own table.
struct NeighbourReport {
  wire::IpAddress address;
  std::optional<wire::MacAddress> mac;  // an answer to a unicast probe may leave it out
  bool confirms = false;                // it answers a solicitation, so the neighbour hears us
  bool overrides = false;               // it may replace a MAC address that is already known
  bool creates = false;                 // worth an entry even if nobody has asked
};

// Any call to an Interface that takes the time may call these, resolve() included.
class Output {
 public:
  Output() = default;
  Output(const Output&) = delete;
  Output& operator=(const Output&) = delete;
  virtual ~Output() = default;

  // A finished frame, checksums included, no larger than the MTU allows. Copy it, and do not call the Interface.
  virtual void transmit(ByteView frame) = 0;

  // Pass this to learn() on every other worker's Interface for the same port. learn() never calls it.
  virtual void share(const NeighbourReport& report) = 0;

  // One of these two follows each `pending` from resolve(). They may call the Interface.
  virtual void resolved(const wire::IpAddress& next_hop, const wire::MacAddress& mac) = 0;
  virtual void resolution_failed(const wire::IpAddress& next_hop) = 0;

  // The table was full, and has forgotten one neighbour to make room for another. Do not call the Interface.
  virtual void neighbour_displaced() {}

  // For the owner of the connection, which may be another worker. A program that sends no large segments can ignore it.
  virtual void too_big(const TooBig& /*message*/) {}
};

}  // namespace headway::net
