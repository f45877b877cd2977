// ECN (RFC 3168 §6.1).
#include "tests/recovery/download.hpp"

namespace headway::tcp::test {
namespace {

using wire::Ecn;

constexpr TcpFlags echo = TcpFlags::ack | TcpFlags::ece;
constexpr Client with_ecn{.sack = true, .ecn = true};

class EcnSetup : public Download {
 protected:
  TcpFlags answer_to(TcpFlags syn) {
    introduce({.port = ++port_});
    receive({.flags = TcpFlags::syn | syn, .seq = -1});
    const Sent answer = expect_syn_ack();
    EXPECT_EQ(answer.ecn, Ecn::not_ect);
    return answer.header.flags & (TcpFlags::ece | TcpFlags::cwr);
  }

 private:
  std::uint16_t port_ = 0;
};

TEST_F(EcnSetup, NeedsBothFlagsAndIsAnsweredWithEceAlone) {
  EXPECT_EQ(answer_to(TcpFlags::ece | TcpFlags::cwr), TcpFlags::ece);
  EXPECT_EQ(answer_to(TcpFlags::ece), TcpFlags::none);
  EXPECT_EQ(answer_to(TcpFlags::cwr), TcpFlags::none);
}

TEST_F(EcnSetup, CanBeTurnedOff) {
  settings().ecn = false;
  EXPECT_EQ(answer_to(TcpFlags::ece | TcpFlags::cwr), TcpFlags::none);
}

TEST_F(EcnSetup, ASecondSynWithoutItTurnsItOff) {
  answer_to(TcpFlags::ece | TcpFlags::cwr);
  receive_syn();
  EXPECT_FALSE(expect_syn_ack().header.has(TcpFlags::ece));
}

TEST_F(EcnSetup, WithoutItNothingIsCapableAndEchoesMeanNothing) {
  start(20);
  EXPECT_EQ(last_copy(0).ecn, Ecn::not_ect);
  deliver(0, echo);
  EXPECT_EQ(cwnd(), 11'000U);
}

using EcnSender = Download;

TEST_F(EcnSender, OnlyNewDataIsCapable) {
  open(with_ecn);
  respond(11);
  EXPECT_EQ(last_copy(9).ecn, Ecn::ect0);
  EXPECT_EQ(after(202ms), Segments{10});
  EXPECT_EQ(last_copy(10).ecn, Ecn::ect0);
  EXPECT_EQ(after(1s), Segments{0});
  EXPECT_EQ(last_copy(0).ecn, Ecn::not_ect);
  EXPECT_FALSE(last_copy(0).header.has(TcpFlags::cwr));

  receive({.seq = 5, .size = 1, .ack = 11'000, .window = 0});
  EXPECT_EQ(expect_ack(0).ecn, Ecn::not_ect);
  write(1000);
  advance(rto());
  EXPECT_EQ(expect_data(11'000, 1).ecn, Ecn::not_ect);
}

TEST_F(EcnSender, TheAckOfABareFinStillEchoesTheSameMark) {
  start(2, with_ecn);
  deliver(0, echo);
  close();
  sent();
  answer_with({.flags = echo, .ack = 2001});
  EXPECT_EQ(count(Event::ecn_reductions), 1U);
}

class EcnEcho : public Download, public testing::WithParamInterface<bool> {
 protected:
  void begin() { start(100, {.sack = GetParam(), .ecn = true}); }
};
INSTANTIATE_TEST_SUITE_P(WithAndWithoutSack, EcnEcho, testing::Bool());

TEST_P(EcnEcho, HalvesTheWindowOnceAndIsAnsweredWithOneCwr) {
  begin();
  for (Offset index = 0; index < 10; ++index) {
    EXPECT_EQ(deliver(index, echo), index < 5 ? nothing : Segments{index + 5});
    EXPECT_EQ(cwnd(), 5000U);
  }
  EXPECT_TRUE(last_copy(10).header.has(TcpFlags::cwr));
  EXPECT_FALSE(last_copy(11).header.has(TcpFlags::cwr));
  EXPECT_EQ(count(Event::retransmissions), 0U);
  EXPECT_EQ(count(Event::first_flights_with_marks), 1U);

  pass(rtt);
  deliver(10, echo);
  EXPECT_EQ(cwnd(), 2500U);
}

TEST_P(EcnEcho, ALossInTheSameWindowIsRepairedWithNoSecondReduction) {
  begin();
  deliver(0, echo);
  EXPECT_EQ(deliver({2, 3, 4}), Segments{1});
  EXPECT_EQ(ssthresh(), 5000U);
}

TEST_P(EcnEcho, AMarkAfterALossInTheSameWindowIsNoSecondReduction) {
  begin();
  deliver({1, 2, 3});
  deliver(4, echo);
  EXPECT_EQ(ssthresh(), 5000U);
}

TEST_P(EcnEcho, AWindowOfOneSegmentWaitsForTheTimer) {
  initial_window(1);
  begin();
  EXPECT_EQ(deliver(0, echo), nothing);
  EXPECT_EQ(pass(299ms), nothing);
  EXPECT_EQ(pass(2ms), Segments{1});
}

using EcnReceiver = Download;

TEST_F(EcnReceiver, EchoesFromAMarkUntilCwr) {
  open(with_ecn);
  Offset received = 0;
  const auto echoes = [&](TcpFlags flags, Ecn field) {
    receive({.flags = flags, .size = 100, .ecn = field});
    receive({.size = 100, .ecn = Ecn::ect0});
    return expect_ack(received += 200).header.has(TcpFlags::ece);
  };
  EXPECT_FALSE(echoes(TcpFlags::ack, Ecn::ect0));
  EXPECT_TRUE(echoes(TcpFlags::ack, Ecn::ce));
  EXPECT_TRUE(echoes(TcpFlags::ack, Ecn::ect0));
  EXPECT_TRUE(echoes(TcpFlags::ack | TcpFlags::cwr, Ecn::ce));
  EXPECT_FALSE(echoes(TcpFlags::ack | TcpFlags::cwr, Ecn::ect0));
}

TEST_F(EcnReceiver, IgnoresAMarkOutsideTheWindow) {
  open(with_ecn);
  receive({.seq = 10'000'000, .size = 100, .ecn = Ecn::ce});
  EXPECT_FALSE(expect_ack(0).header.has(TcpFlags::ece));
}

}  // namespace
}  // namespace headway::tcp::test
