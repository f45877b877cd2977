// The edge's own TCP, between an application that answers each request and a device that cuts runs into packets.
#pragma once

#include <cstdint>
#include <span>
#include <string>
#include <vector>

#include "bench/sim/dice.hpp"
#include "bench/sim/fetch.hpp"
#include "engine/tcp/fallback_table.hpp"
#include "engine/tcp/stack.hpp"

namespace headway::sim {

// What every response holds at these places. Its period is a prime, so a misplaced byte shows.
ByteView content(Offset offset, Bytes size);

class Server final : tcp::Application, tcp::Link {
 public:
  // Both are called from within the stack.
  class Network {
   public:
    virtual void on_packet(const Packet& packet) = 0;
    virtual void on_timeout(std::size_t fetch) = 0;

   protected:
    ~Network() = default;
  };

  // The spans outlive it.
  Server(std::span<const tcp::PortSettings> ports, std::span<const Fetch> fetches, Network& network, Hardship hardship,
         std::uint64_t seed);

  void receive(const Packet& packet, Instant now);
  void receive_too_big(const Packet& quoted, Bytes mtu, Instant now);
  void finish_burst(Instant now);
  [[nodiscard]] Instant deadline() const { return std::max(stack_.next_wakeup(), busy_until_); }

  [[nodiscard]] net::Flow flow_of(std::size_t fetch) const;
  // Null unless the connection is in the table.
  [[nodiscard]] const tcp::Sender* sender_of(std::size_t fetch) const;
  [[nodiscard]] wire::Seq snd_max(std::size_t fetch) const;
  [[nodiscard]] const tcp::Stack& stack() const { return stack_; }
  [[nodiscard]] bool idle() const { return stack_.connections().use().used + stack_.half_open().use().used == 0; }
  // The first thing that the stack did wrong, if any; once idle, that includes what it has not given back.
  [[nodiscard]] std::string fault() const;

 private:
  struct Stream {
    Numbering numbering;
    Offset highest = 0;  // follows the highest number sent
    Offset input = 0;
    std::size_t requests = 0;
    Offset owed = 0;
    Offset written = 0;
  };

  [[nodiscard]] static std::size_t fetch_of(const net::Flow& flow);
  [[nodiscard]] std::size_t fetch_of(tcp::StreamId id) const;
  void check_payload(const Packet& packet, tcp::Payload& payload);

  bool send(const tcp::Segment& segment) override;
  void suspect(const net::Flow& flow) override { network_.on_timeout(fetch_of(flow)); }

  void on_open(tcp::StreamId /*id*/, Instant /*now*/) override {}
  std::size_t on_input(tcp::StreamId id, ByteView bytes, Instant now) override;
  void on_input_end(tcp::StreamId id, Instant /*now*/) override { stack_.close(id); }
  void on_writable(tcp::StreamId id, Instant now) override;
  void on_deadline(tcp::StreamId /*id*/, Instant /*now*/) override {}
  void on_close(tcp::StreamId /*id*/) override {}

  std::span<const tcp::PortSettings> ports_;
  std::span<const Fetch> fetches_;
  Network& network_;
  int refusals_;
  Dice dice_;
  std::vector<Stream> streams_;
  Pin pin_;
  Instant now_;
  Instant busy_until_;
  std::string fault_;
  tcp::FallbackTable fallbacks_;
  tcp::Stack stack_;
};

}  // namespace headway::sim
