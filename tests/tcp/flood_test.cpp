// Senders whose addresses may be forged: the half-open table, SYN cookies, and the limits on what they can draw.
#include <set>

#include "tests/tcp/script.hpp"

namespace headway::tcp::test {
namespace {

constexpr Client modern{.mss = 1460, .scale = 7, .timestamps = true, .sack = true, .ecn = true};

class HalfOpenTable : public Script {
 protected:
  Sent knock(const Client& client) {
    introduce(client);
    receive_syn();
    return expect_syn_ack();
  }
};

TEST_F(HalfOpenTable, TakesNoConnectionsPlace) {
  limits.connections = 1;
  limits.prefix_connections = 1;
  for (std::uint16_t port = 1; port <= 100; ++port) knock({.port = port});
  EXPECT_EQ(stack().pool_uses().connections.used, 0U);
  EXPECT_TRUE(application.streams.empty());
  connect();
  EXPECT_EQ(state(), "ESTABLISHED");
}

TEST_F(HalfOpenTable, WhenItIsFullCookiesTakeOverUntilThereIsRoom) {
  limits.half_open = 3;
  limits.handshake_timeout = 1s;
  for (std::uint16_t port = 1; port <= 100; ++port) knock({.port = port});
  EXPECT_EQ(stack().pool_uses().half_open.used, 3U);
  EXPECT_EQ(count(Event::cookies_sent), 97U);
  connect();
  EXPECT_EQ(state(), "ESTABLISHED");

  advance(1s);
  EXPECT_EQ(count(Event::handshakes_timed_out), 3U);
  knock({.port = 101});
  EXPECT_EQ(state(), "SYN-RECEIVED");
}

TEST_F(HalfOpenTable, AHandshakeThatEndsAtAFullTableIsReset) {
  limits.connections = 1;
  knock({.port = 1});
  connect({.port = 2});
  choose(1);
  receive({});
  expect_reset();
  EXPECT_EQ(state(), "CLOSED");
}

// RFC 5961 §3.2 and §7.
TEST_F(HalfOpenTable, AnInexactResetIsChallengedWithinTheLimit) {
  limits.challenge_rate = 3;
  knock({});
  for (int i = 0; i < 10; ++i) arrive({.flags = TcpFlags::rst, .seq = 1});
  EXPECT_EQ(ignore_sent(), 3U);
  EXPECT_EQ(count(Event::challenges_withheld), 7U);
  receive({});
  EXPECT_EQ(state(), "ESTABLISHED");
}

// The cookie and the entry have different numbers, and the client takes whichever reaches it first.
TEST_F(HalfOpenTable, ACookieStillCountsAfterItsRepeatedSynHasGotAnEntry) {
  limits.half_open = 1;
  knock({.port = 1});
  knock({.port = 2});
  choose(1);
  receive({.flags = TcpFlags::rst});
  choose(2);
  receive_syn();
  ignore_sent();
  ASSERT_EQ(state(), "SYN-RECEIVED");
  receive({});
  EXPECT_EQ(state(), "ESTABLISHED");
  EXPECT_EQ(stack().pool_uses().half_open.used, 0U);
}

class SynCookie : public HalfOpenTable {
 protected:
  SynCookie() {
    limits.half_open = 0;
    limits.connections = 32;
  }

  static std::uint32_t stamp_of(const Sent& segment) {
    return segment.header.timestamps.value_or(wire::Timestamps{}).value;
  }
  Sent open(const Client& client) {
    const Sent syn_ack = knock(client);
    receive({.echo = stamp_of(syn_ack)});
    return syn_ack;
  }
  Sent first_segment() {
    write(20'000);
    const Sent segment = link.sent.at(0);
    ignore_sent();
    return segment;
  }
  void expect_refused(const Incoming& ack, Where where = Where::current()) {
    receive(ack, where);
    expect_reset(where);
    EXPECT_EQ(state(), "CLOSED");
  }
};

TEST_F(SynCookie, HoldsNothingAndIsNotSentAgain) {
  knock(modern);
  EXPECT_EQ(state(), "CLOSED");
  EXPECT_EQ(stack().next_wakeup(), never);
}

TEST_F(SynCookie, KeepsEveryOfferWhereThereAreTimestamps) {
  std::uint16_t port = 0;
  for (const std::optional<std::uint8_t> scale : {std::optional<std::uint8_t>{}, {0}, {7}, {14}}) {
    for (const auto& [sack, ecn] : {std::pair{false, false}, {false, true}, {true, false}, {true, true}}) {
      const Sent syn_ack = open({.mss = 1460,
                                 .window = 16'384,
                                 .scale = scale,
                                 .timestamps = true,
                                 .sack = sack,
                                 .ecn = ecn,
                                 .port = ++port});
      EXPECT_EQ(syn_ack.header.window_scale.has_value(), scale.has_value());
      EXPECT_EQ(syn_ack.header.sack_permitted, sack);
      EXPECT_EQ(syn_ack.header.has(TcpFlags::ece), ecn);
      EXPECT_EQ(connection().send_scale, scale.value_or(0));
      EXPECT_EQ(connection().sender.sack(), sack);
      const Sent data = first_segment();
      EXPECT_EQ(data.size, 1448U);
      EXPECT_EQ(data.ecn, ecn ? wire::Ecn::ect0 : wire::Ecn::not_ect);
    }
  }
  EXPECT_EQ(count(Event::cookies_accepted), 16U);
}

TEST_F(SynCookie, DeclinesWhatItCannotKeepWithoutTimestamps) {
  const Sent syn_ack = open({.mss = 1460, .sack = true, .ecn = true});
  EXPECT_FALSE(syn_ack.header.sack_permitted || syn_ack.header.has(TcpFlags::ece));
  EXPECT_FALSE(connection().sender.sack() || connection().sender.ecn());
  EXPECT_EQ(first_segment().size, 1460U);
  EXPECT_FALSE(knock({.scale = 7, .port = 1}).header.window_scale);
}

TEST_F(SynCookie, DeclinesEcnIfTheSettingsDo) {
  settings().ecn = false;
  EXPECT_FALSE(open(modern).header.has(TcpFlags::ece));
  EXPECT_EQ(first_segment().ecn, wire::Ecn::not_ect);
}

// RFC 9293 §3.7.1: a segment may be smaller than the client allows, but never larger.
TEST_F(SynCookie, RoundsTheMssDown) {
  ports[0].mtu = Bytes{9000};
  const std::map<std::uint16_t, std::uint32_t> sizes{{535, 64},    {536, 536},   {1219, 536},  {1220, 1220},
                                                     {1380, 1360}, {1452, 1440}, {1460, 1460}, {8960, 8940}};
  for (const auto& [mss, size] : sizes) {
    open({.mss = mss, .port = mss});
    EXPECT_EQ(first_segment().size, size) << mss;
  }
  open({.mss = std::nullopt, .address = "2001:db8::2"});
  EXPECT_EQ(first_segment().size, 1220U);
}

// RFC 7323 §5.3: the client would drop a segment that looks older than the SYN-ACK.
TEST_F(SynCookie, TimestampsGoOnFromItsOwn) {
  const std::uint32_t first = stamp_of(knock(modern));
  advance(30ms);
  receive({.echo = first});
  write(100);
  const std::uint32_t second = stamp_of(expect_data(0, 100));
  EXPECT_GE(static_cast<std::int32_t>(second - first), 0);
  advance(5ms);
  receive({.ack = 100, .echo = second});
  write(100);
  EXPECT_EQ(stamp_of(expect_data(100, 100)), second + 5);
}

TEST_F(SynCookie, TheRequestStandsInForALostAck) {
  receive({.size = 100, .echo = stamp_of(knock(modern))});
  EXPECT_EQ(stream().taken, 100);
}

TEST_F(SynCookie, MeasuresTheRoundTripButNotAClientsWait) {
  const std::uint32_t first = stamp_of(knock(modern));
  advance(30ms);
  receive({.echo = first});
  EXPECT_EQ(connection().sender.path_delay().smoothed(), 31ms);  // rounded up

  const std::uint32_t second = stamp_of(knock({.timestamps = true, .port = 1}));
  advance(10s);  // the ACK is lost
  receive({.size = 100, .echo = second});
  EXPECT_FALSE(connection().sender.path_delay().known());
}

TEST_F(SynCookie, ALateCopyOfTheRequestDoesNotRunItAgain) {
  knock({});
  receive({.flags = fin_ack, .size = 100});
  ignore_sent();
  close();
  expect_fin(0);
  receive({.ack = 1});
  receive({.seq = 0, .size = 100, .ack = 0});
  ignore_sent();
  EXPECT_EQ(application.streams.size(), 1U);
  EXPECT_EQ(state(), "TIME-WAIT");
}

// Were the second segment taken for the first, the request would lose its start and nobody would know.
TEST_F(SynCookie, ALaterSegmentDoesNotOpenTheConnection) {
  const std::uint32_t echo = stamp_of(knock(modern));
  for (const Offset seq : {1, 3, 1448}) receive({.seq = seq, .size = 100, .echo = echo});
  EXPECT_EQ(state(), "CLOSED");
  EXPECT_EQ(count(Drop::ahead_of_cookie), 3U);
  receive({.size = 100, .echo = echo});
  EXPECT_EQ(stream().taken, 100);
}

TEST_F(SynCookie, EveryBitOfItIsChecked) {
  const std::uint32_t echo = stamp_of(knock(modern));
  for (unsigned bit = 0; bit < 32; ++bit) {
    receive({.ack = Offset{1} << bit, .echo = echo});
    ignore_sent();
  }
  EXPECT_TRUE(application.streams.empty());
  for (const unsigned bit : {0U, 1U, 2U, 3U, 4U, 5U, 31U}) expect_refused({.ack = 0, .echo = echo ^ (1U << bit)});
  expect_refused({.omit_timestamp = true});
  expect_refused({.flags = TcpFlags::syn | TcpFlags::ack, .seq = 0, .echo = echo});
  receive({.flags = TcpFlags::rst | TcpFlags::ack, .echo = echo});
  EXPECT_GT(count(Event::cookies_refused), 0U);
  receive({.echo = echo});
  EXPECT_EQ(state(), "ESTABLISHED");
}

TEST_F(SynCookie, IsGoodFor30SecondsAndNeverFor60) {
  for (std::uint16_t port = 1; port < 20; port += 2) {  // at many points of the period
    knock({.port = port});
    knock({.port = static_cast<std::uint16_t>(port + 1)});
    advance(30s);
    receive({});
    EXPECT_EQ(state(), "ESTABLISHED");
    knock({.port = 100});
    advance(30s);
    knock({.port = 100});  // the flood goes on
    choose(port);
    expect_refused({});
    advance(7s);
  }
}

TEST(CookieKey, BindsTheFlowAndThePeriodAndTheEdge) {
  const Secrets secrets = Secrets::from_seed(1);
  const net::Flow flow{.remote = wire::IpAddress::parse("198.18.0.2").value(), .remote_port = 1, .local_port = 80};
  const Instant now{1h};
  Cookies cookies{secrets};
  const wire::TcpHeader ack{.seq = wire::Seq{1}, .ack = cookies.issue(flow, {}, now).iss + Bytes{1}};
  EXPECT_EQ(cookies.redeem(flow, ack, now).verdict, Cookies::Verdict::good);
  std::vector<net::Flow> others(4, flow);
  ++others[0].remote.bytes[15];
  ++others[1].remote_port;
  ++others[2].local_port;
  ++others[3].local_address;
  for (const net::Flow& other : others) EXPECT_EQ(cookies.redeem(other, ack, now).verdict, Cookies::Verdict::wrong);

  // Until it has sent one, a worker takes none.
  EXPECT_EQ(Cookies{secrets}.redeem(flow, ack, now).verdict, Cookies::Verdict::unexpected);
  const std::set keys{secrets.cookie_key(0), secrets.cookie_key(2), Secrets::from_seed(2).cookie_key(0),
                      Secrets::random().cookie_key(0), Secrets::random().cookie_key(0)};
  EXPECT_EQ(keys.size(), 5U);
}

class ResetLimit : public Script {
 protected:
  std::size_t resets_for(std::string_view address) {
    introduce({.address = address, .server_port = 81});
    for (int i = 0; i < 20; ++i) arrive({.flags = TcpFlags::syn, .seq = -1});
    return ignore_sent();
  }
};

TEST_F(ResetLimit, IsForEachNetworkAndEachSecond) {
  limits.reset_rate = 5;
  EXPECT_EQ(resets_for("198.18.1.2"), 5U);
  EXPECT_EQ(resets_for("198.18.1.200"), 0U);
  EXPECT_EQ(resets_for("198.18.2.2"), 5U);
  EXPECT_EQ(resets_for("2001:db8:1:1::2"), 5U);
  EXPECT_EQ(resets_for("2001:db8:1:2::2"), 0U);
  EXPECT_EQ(count(Event::resets_withheld), 85U);
  advance(1s);
  EXPECT_EQ(resets_for("198.18.1.2"), 5U);
}

TEST_F(ResetLimit, DoesNotHoldBackAConnectionsOwn) {
  limits.reset_rate = 1;
  connect({.port = 1});
  EXPECT_EQ(resets_for("198.18.0.2"), 1U);
  choose(1);
  stack().abort(stream().id);
  finish_burst();
  expect_reset();
}

using MssFloor = Script;

TEST_F(MssFloor, FollowsItsSetting) {
  limits.min_mss = Bytes{500};
  connect({.mss = 499});
  write(1000);
  expect_data(0, 500);
  expect_data(500, 500);
  EXPECT_EQ(count(Event::mss_raised), 1U);
}

}  // namespace
}  // namespace headway::tcp::test
