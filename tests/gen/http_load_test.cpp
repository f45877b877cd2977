#include <set>

#include "tests/gen/script.hpp"

namespace headway::gen::test {
namespace {

constexpr std::string_view request = "GET / HTTP/1.1\r\nHost: 198.18.0.1\r\n\r\n";
constexpr std::string_view response = "HTTP/1.1 200 OK\r\nContent-Length: 2\r\n\r\nhi";
constexpr int response_size = 40;
constexpr TcpFlags fin = TcpFlags::fin | TcpFlags::ack;

using Load = Script;

TEST_F(Load, ResolvesTheGatewayAndAnswersForEverySource) {
  settings_.addressing.gateway = parse_address("198.18.0.9");
  start();
  EXPECT_EQ(wire_.frames.at(0).back(), 9);
  wire_.frames.clear();

  turn({arp(1, 7, 102), arp(1, 7, 101)});
  const Frame reply{2, 0, 0, 0, 0, 1, 2, 0,   0,  0, 0,   2, 8, 6, 0, 1, 8, 0,   6,  4, 0,
                    2, 2, 0, 0, 0, 0, 2, 198, 18, 0, 101, 2, 0, 0, 0, 0, 1, 198, 18, 0, 7};
  EXPECT_EQ(wire_.frames, std::deque{reply});
  wire_.frames.clear();

  turn({arp(2, 9, 100)});
  EXPECT_EQ(take().envelope.destination_mac, server_mac);
}

TEST_F(Load, GivesUpWhenNobodyAnswersArp) {
  start();
  wait(5s);
  EXPECT_TRUE(load_->finished());
  EXPECT_EQ(stats_.faults[Fault::unresolved], 1);
}

TEST_F(Load, EachRequestCarriesTheAckOfWhatCameBefore) {
  const Sent first = start_connected();
  EXPECT_EQ(syn_.header.mss, 1460);
  EXPECT_EQ(first.data, request);
  EXPECT_EQ(ack_of(first), 0);

  now_ += 50us;
  turn({segment(0, response)});
  const Sent second = take();
  EXPECT_EQ(second.data, request);
  EXPECT_EQ(ack_of(second), response_size);
  EXPECT_TRUE(silent());
  EXPECT_EQ(stats_.events[Event::requests], 1);
  EXPECT_EQ(stats_.latency.max(), 50us);
}

TEST_F(Load, AcknowledgesEverySecondSegmentAndTheRestAtTheEndOfTheTurn) {
  start_connected();
  turn({segment(0, "HTTP"), segment(4, "/1.1"), segment(8, " 200")});
  EXPECT_EQ(ack_of(take()), 8);
  EXPECT_EQ(ack_of(take()), 12);
  EXPECT_TRUE(silent());
}

TEST_F(Load, ReassemblesReorderedOverlappingAndRepeatedData) {
  start_connected();
  turn({segment(30, response.substr(30), fin), segment(10, response.substr(10, 25)),
        segment(10, response.substr(10, 5))});
  for (int duplicate = 0; duplicate < 3; ++duplicate) EXPECT_EQ(ack_of(take()), 0);

  turn({segment(0, response.substr(0, 12))});
  EXPECT_EQ(ack_of(take()), response_size + 1);
  EXPECT_EQ(stats_.events[Event::requests], 1);
  EXPECT_EQ(stats_.fault_count(), 0);
}

TEST_F(Load, KeepsAJumboSegmentThatComesEarly) {
  start_connected();
  const std::string head = "HTTP/1.1 200 OK\r\nContent-Length: 8000\r\n\r\n";
  turn({segment(static_cast<int>(head.size()), std::string(8000, 'x')), segment(0, head)});
  EXPECT_EQ(stats_.events[Event::body_bytes], 8000);
}

TEST_F(Load, RetransmitsItsSynRequestAndFin) {
  settings_.requests_per_connection = 1;
  const auto lose_and_take_again = [&] {
    const Frame lost = wire_.frames.at(0);
    wire_.frames.clear();
    wait(190ms);
    EXPECT_TRUE(silent());
    wait(20ms);
    EXPECT_EQ(wire_.frames, std::deque{lost});
    return take();
  };
  start_resolved();
  accept(lose_and_take_again());
  EXPECT_TRUE(lose_and_take_again().data.ends_with("Connection: close\r\n\r\n"));
  turn({segment(0, response, fin)});
  EXPECT_EQ(lose_and_take_again().header.flags, fin);

  turn({segment(response_size + 1, "")});
  const Sent next = take();
  EXPECT_EQ(next.header.flags, TcpFlags::syn);
  EXPECT_NE(next.header.source_port, syn_.header.source_port);
  EXPECT_EQ(stats_.events[Event::retransmissions], 3);
}

TEST_F(Load, SplitsALongRequestAndResendsOnlyWhatIsMissing) {
  settings_.headers = {"X: " + std::string(100, 'x')};
  EXPECT_EQ(start_connected(100).data.size(), 100);
  wire_.frames.clear();
  turn({segment(0, "")});
  wait(210ms);
  EXPECT_EQ(take().data.size(), request.size() + 5);
  EXPECT_TRUE(silent());
}

TEST_F(Load, HoldsAConnectionIdleAndStillAnswersForIt) {
  settings_.hold = true;
  start_connected();
  turn({segment(0, response)});
  EXPECT_EQ(take().data, "");
  wait(10s);
  EXPECT_TRUE(silent());
  EXPECT_EQ(stats_.open_connections, 1);

  turn({segment(response_size - 1, "")});  // a keep-alive probe
  EXPECT_EQ(ack_of(take()), response_size);
  turn({segment(response_size, "", fin)});
  EXPECT_EQ(take().header.flags, fin);
  EXPECT_EQ(stats_.fault_count(), 0);
}

TEST_F(Load, KeepsToItsRate) {
  settings_.rate = 300;
  start_connected();
  int answered = 0;
  turn({segment(0, response)});
  for (int step = 0; step < 1000; ++step) {
    wait(1ms);
    while (!silent()) {
      if (!take().data.empty()) turn({segment(++answered * response_size, response)});
    }
  }
  EXPECT_EQ(answered, 300);
}

TEST_F(Load, KeepsAnAckForTheNextRequestForFortyMilliseconds) {
  settings_.rate = 10;
  start_connected();
  turn({segment(0, response)});
  wait(39ms);
  EXPECT_TRUE(silent());
  wait(11ms);
  EXPECT_EQ(ack_of(take()), response_size);
  EXPECT_TRUE(silent());
}

TEST_F(Load, AnOpenLoopChargesAStallToEveryRequestThatItHeldUp) {
  const auto latencies_after_a_stall = [&](int responses) {
    stats_ = {};
    settings_.rate = 100;
    start_connected();
    now_ += 100ms;
    for (int answered = 0; answered < responses; ++answered) {
      turn({segment(answered * response_size, response)});
      take();
    }
    return stats_.latency;
  };
  EXPECT_EQ(latencies_after_a_stall(3).quantile(0.5), 0ms);

  // They were due at 0, 10 ... 80 ms, and all were answered at 100 ms.
  settings_.open_loop = true;
  const Times latencies = latencies_after_a_stall(9);
  EXPECT_EQ(latencies.count(), 9);
  EXPECT_EQ(latencies.mean(), 60ms);
}

TEST_F(Load, CountsNothingButFaultsFromTheWarmUpAndResetsAtTheEnd) {
  settings_.warmup = 1s;
  settings_.duration = 2s;
  start_connected();
  turn({segment(0, response)});
  take();
  turn({segment(response_size, "HTTP/1.1 204 No Content\r\n\r\n")});
  take();
  turn({segment(response_size + 27, "")});
  wait(2999ms);
  EXPECT_TRUE(load_->measuring());
  wait(1ms);
  EXPECT_TRUE(load_->finished());
  EXPECT_EQ(take().header.flags, TcpFlags::rst);
  EXPECT_EQ(stats_.events[Event::requests], 0);
  EXPECT_EQ(stats_.faults[Fault::wrong_status], 1);
}

TEST_F(Load, ACountedRunEndsEvenWhenItIsRefused) {
  settings_.requests = 1;
  start_resolved();
  syn_ = take();
  acknowledged_ = syn_.header.seq + Bytes{1};
  turn({segment(0, "", TcpFlags::rst | TcpFlags::ack)});
  EXPECT_EQ(stats_.faults[Fault::refused], 1);
  EXPECT_TRUE(load_->finished());
}

TEST_F(Load, NamesEachWayThatAConnectionFails) {
  const auto after = [&](const auto& mishap) {
    stats_ = {};
    start_connected();
    mishap();
    EXPECT_EQ(stats_.fault_count(), 1);
    return stats_.faults;
  };
  EXPECT_EQ(after([&] { turn({segment(0, "", TcpFlags::rst)}); })[Fault::reset], 1);
  EXPECT_EQ(after([&] { turn({segment(0, response.substr(0, 39), fin)}); })[Fault::truncated], 1);
  EXPECT_EQ(after([&] { turn({segment(0, std::string{response} + '!')}); })[Fault::malformed], 1);
  EXPECT_EQ(after([&] { wait(5010ms); })[Fault::timeout], 1);
  EXPECT_EQ(after([&] { load_->stop(); })[Fault::no_response], 1);
  const auto corrupt = [&] {
    Frame frame = segment(0, response);
    ++frame.back();
    turn({frame});
  };
  EXPECT_EQ(after(corrupt)[Fault::bad_checksum], 1);
}

TEST_F(Load, IgnoresAResetOutsideItsWindow) {
  start_connected();
  turn({segment(-5, "", TcpFlags::rst), segment(0, response)});
  EXPECT_EQ(stats_.events[Event::requests], 1);
}

TEST_F(Load, ResetsWhatTheServerRemembersOfAnEarlierConnection) {
  start_resolved();
  syn_ = take();
  acknowledged_ = wire::Seq{77};
  turn({segment(0, "")});
  const Sent answer = take();
  EXPECT_EQ(answer.header.flags, TcpFlags::rst);
  EXPECT_EQ(answer.header.seq, wire::Seq{77});
}

TEST_F(Load, BeginsNothingWhileThePortIsBehind) {
  wire_.blocked = true;
  start_resolved();
  wait(1s);
  EXPECT_TRUE(silent());
  wire_.blocked = false;
  turn();
  EXPECT_EQ(take().header.flags, TcpFlags::syn);
}

TEST_F(Load, ARequestWaitsForThePortWithItsAckAndNewConnectionsGoFirst) {
  settings_.connections = 257;  // one more than may be in their handshakes
  start_resolved();
  const Sent syn = take();
  wire_.frames.clear();
  wire_.blocked = true;
  accept(syn);
  EXPECT_EQ(take().data, "");  // a handshake is completed at once
  EXPECT_TRUE(silent());

  wire_.blocked = false;
  turn();
  EXPECT_EQ(take().header.flags, TcpFlags::syn);
  EXPECT_EQ(take().data, request);

  wire_.blocked = true;
  turn({segment(0, response)});
  wait(100ms);
  EXPECT_TRUE(silent());
  wire_.blocked = false;
  turn();
  const Sent next = take();
  EXPECT_EQ(next.data, request);
  EXPECT_EQ(ack_of(next), response_size);
}

TEST_F(Load, GivesMoreConnectionsThanOneAddressHasPortsATupleEach) {
  settings_.connections = 65'000;
  start_resolved();
  EXPECT_EQ(wire_.frames.size(), 256);  // handshakes at once
  std::set<std::pair<std::uint8_t, std::uint16_t>> tuples;
  while (!silent()) {
    const Sent sent = take();
    if (sent.header.flags != TcpFlags::syn) continue;
    tuples.emplace(sent.envelope.source.bytes.back(), sent.header.source_port);
    accept(sent);
  }
  EXPECT_EQ(tuples.size(), 65'000);
  EXPECT_EQ(stats_.open_connections, 65'000);
}

}  // namespace
}  // namespace headway::gen::test
