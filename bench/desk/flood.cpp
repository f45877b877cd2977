#include <stdexcept>

#include "bench/desk/clients.hpp"
#include "engine/tcp/limits.hpp"

namespace headway::desk {
namespace {

// The nth SYN has n for its sequence number, so each answer says which it is for.
class Flood final : public Clients {
 public:
  Flood(const Load& load, Gateway& gateway) : at_once_(load.connections), gateway_(gateway) {}

  void poll() override {
    for (; sent_ < received.answers + at_once_; ++sent_) {
      const Peer peer{.host = static_cast<std::uint16_t>(sent_),
                      .port = static_cast<std::uint16_t>(1024 + (sent_ >> 16U) % 60'000)};
      gateway_.send(peer, {.seq = sequence_of(sent_), .flags = wire::TcpFlags::syn});
    }
  }

  // The few SYNs that found room in the table are answered again when their timers run out, which does not count.
  void receive(const Segment& segment) override {
    if (segment.header.flags != (wire::TcpFlags::syn | wire::TcpFlags::ack)) {
      throw std::runtime_error{"a SYN was answered with something other than a SYN-ACK"};
    }
    if (segment.header.ack == sequence_of(received.answers + 1)) ++received.answers;
  }

  [[nodiscard]] bool warm() const override { return received.answers > tcp::Limits{}.half_open; }

 private:
  static wire::Seq sequence_of(std::uint64_t number) { return wire::Seq{static_cast<std::uint32_t>(number)}; }

  std::uint32_t at_once_;
  Gateway& gateway_;
  std::uint64_t sent_ = 0;
};

}  // namespace

std::unique_ptr<Clients> make_flood(const Load& load, Gateway& gateway) {
  return std::make_unique<Flood>(load, gateway);
}

}  // namespace headway::desk
