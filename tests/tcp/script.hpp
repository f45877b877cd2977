// Packet scripts: a test plays the client and the application against the real stack, in virtual time.
//
// A script accounts for every segment that the stack sends: one that is neither expected nor ignored fails the test
// at its next step. Both directions' sequence numbers wrap within the first few segments.
#pragma once

#include <gtest/gtest.h>

#include <chrono>
#include <map>
#include <optional>
#include <source_location>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "tests/tcp/doubles.hpp"

namespace headway::tcp::test {

using namespace std::chrono_literals;
using wire::TcpFlags;
using Policy = cc::InitialWindow::Policy;

// Who the client is, and what its SYN offers.
struct Client {
  std::optional<std::uint16_t> mss = 1000;
  std::uint32_t window = 60'000;  // in bytes
  std::optional<std::uint8_t> scale;
  bool timestamps = false;
  bool sack = false;
  bool ecn = false;
  std::string_view address = "198.18.0.2";
  std::uint16_t port = 40'000;  // tells the clients of one script apart
  std::uint16_t server_port = 80;
  std::uint16_t interface = 0;
  std::uint32_t isn = 0xffff'fa00;
};

// The bytes [first, second).
using Blocks = std::vector<std::pair<Offset, Offset>>;

// A segment from the client. What is left out is what a well-behaved client would put next.
struct Incoming {
  TcpFlags flags = TcpFlags::ack;
  std::optional<Offset> seq;  // when given, the client's own position stays where it is
  std::uint32_t size = 0;
  std::optional<Offset> ack;            // kept for later segments
  std::optional<std::uint32_t> window;  // in bytes; kept for later segments
  std::optional<std::uint32_t> timestamp;
  std::uint32_t echo = 0;
  bool omit_timestamp = false;
  Blocks sack;
  wire::Ecn ecn = wire::Ecn::not_ect;
};

inline constexpr TcpFlags fin_ack = TcpFlags::fin | TcpFlags::ack;

class Script : public testing::Test {
 protected:
  using Where = std::source_location;

  Script();
  // Resets what is left, and checks that every pool is empty and every pin released.
  void TearDown() override;

  // To be changed before the first segment.
  Settings& settings() { return ports[0].defaults; }
  std::vector<PortSettings> ports{2, PortSettings{.listen = {80}}};
  Limits limits{.connections = 8, .time_wait = 4, .send_pieces = 4096, .receive_pages = 128};

  // The client. Steps concern the one that was introduced or chosen last.
  void introduce(const Client& client);
  void choose(std::uint16_t port) { peer_ = &peers_.at(port); }
  void connect(const Client& client = {}, Where where = Where::current());
  void receive_syn(Where where = Where::current());
  void receive(const Incoming& incoming, Where where = Where::current());
  // Leaves the burst open, for more segments and then finish_burst().
  void arrive(const Incoming& incoming);
  // Acknowledges all that comes before this segment.
  void receive_ack(Offset segment, Where where = Where::current()) { receive({.ack = segment * smss()}, where); }
  // As many duplicates of the last ACK, each in a burst of its own. What they cause is left to be examined.
  void receive_duplicates(unsigned count, Where where = Where::current());

  // The application.
  void write(std::size_t size, Where where = Where::current());
  void close(Where where = Where::current());
  void read(std::size_t size = SIZE_MAX, Where where = Where::current());
  // As write(), but fit for a callback: nothing is sent yet.
  [[nodiscard]] bool enqueue(std::size_t size);

  // Time.
  void finish_burst();
  void advance(Duration time, Where where = Where::current());
  // The same, and nothing may be sent before its last microsecond.
  void wait_exactly(Duration time, Where where = Where::current());
  // Moves the clock alone, as for a worker that was busy.
  void skip(Duration time) { now_ += time; }
  [[nodiscard]] Instant now() const { return now_; }

  // What the stack has sent. Segments are numbered from 0 in units of SMSS.
  Sent expect_syn_ack(Where where = Where::current());
  Sent expect_data(Offset offset, Offset size, Where where = Where::current());
  Sent expect_segment(Offset index, Where where = Where::current());
  void expect_segments(Offset first, Offset end, Where where = Where::current());
  Sent expect_fin(Offset offset, Offset size = 0, Where where = Where::current());
  Sent expect_ack(Offset ack, Where where = Where::current());
  Sent expect_reset(Where where = Where::current());
  void expect_nothing(Where where = Where::current());
  // Returns how many segments there were.
  std::size_t ignore_sent();

  // What the stack holds.
  Stack& stack();
  const Connection& connection();
  // As RFC 9293 spells it. CLOSED if neither table has the flow.
  std::string_view state();
  std::uint32_t cwnd() { return connection().sender.window().cwnd.count(); }
  std::uint32_t ssthresh() { return connection().sender.window().ssthresh.count(); }
  Duration rto() { return connection().sender.round_trip().rto(); }
  std::uint64_t count(Event event) { return stack().events()[event]; }
  std::uint64_t count(Drop drop) { return stack().drops()[drop]; }
  ScriptedApplication::Stream& stream() { return application.streams.at(peer_->stream.value()); }

  // The client's view.
  [[nodiscard]] Offset smss() const;
  [[nodiscard]] std::uint32_t client_clock() const;
  [[nodiscard]] Offset ack_of(const Sent& segment) const;
  [[nodiscard]] Blocks sack_of(const Sent& segment) const;
  [[nodiscard]] Offset window_of(const Sent& segment) const;

  RecordingLink link;
  ScriptedApplication application;
  Pin pin;

 private:
  struct Peer {
    Client client;
    net::Flow flow;
    wire::Seq server_isn;
    std::uint8_t server_scale = 0;
    Offset next = 0;
    Offset acked = 0;
    std::optional<std::size_t> stream;
  };

  [[nodiscard]] wire::TcpHeader header_of(const Incoming& incoming) const;
  Sent take(const std::string& expected, TcpFlags flags, Where where);

  Secrets secrets_ = Secrets::from_seed(1);
  Instant now_;
  std::optional<Stack> stack_;
  std::map<std::uint16_t, Peer> peers_;
  Peer* peer_ = nullptr;
};

}  // namespace headway::tcp::test
