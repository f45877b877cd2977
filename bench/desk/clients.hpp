// The clients of one worker. That worker's thread owns them.
#pragma once

#include <cstddef>
#include <cstdint>
#include <memory>

#include "bench/desk/catalogue.hpp"
#include "bench/desk/gateway.hpp"

namespace headway::desk {

// What has arrived, and was right.
struct Received {
  std::uint64_t answers = 0;  // whole responses, or SYN-ACKs
  std::uint64_t body_bytes = 0;
};

// The wire loses nothing, so they resend nothing. They throw at anything that is not the right answer.
class Clients {
 public:
  virtual ~Clients() = default;

  // Begins whatever can begin.
  virtual void poll() = 0;
  virtual void receive(const Segment& segment) = 0;
  // Whether the load has reached its steady state.
  [[nodiscard]] virtual bool warm() const = 0;

  Received received;
};

// Each asks again as soon as it has a response. Those of different workers are on different networks.
std::unique_ptr<Clients> make_visitors(const Load& load, const Catalogue& catalogue, Gateway& gateway,
                                       std::size_t worker);
// SYNs, of which none is followed up.
std::unique_ptr<Clients> make_flood(const Load& load, Gateway& gateway);

}  // namespace headway::desk
