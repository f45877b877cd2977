// The synflood mode, against a server that the test plays in virtual time.
#include <set>

#include "bench/gen/syn_flood.hpp"
#include "tests/gen/script.hpp"

namespace headway::gen::test {
namespace {

class Flooding : public Script {
 protected:
  void begin() {
    load_ = std::make_unique<SynFlood>(flood_, client_mac, wire_, stats_);
    turn();
    wire_.frames.clear();
    turn({arp(2, 1, 254)});
  }

  FloodSettings flood_{.addressing = {.target = parse_endpoint("198.18.0.1"), .sources = parse_range("198.19.0.0/30")}};
};

TEST_F(Flooding, SendsItsCountOfSoundSynsFromItsRange) {
  flood_.count = 100;
  begin();
  wait(10ms);
  ASSERT_EQ(wire_.frames.size(), 100U);
  std::set<Ipv4> sources;
  while (!silent()) {
    const Sent syn = take();
    sources.insert(wire::load_be32(&syn.envelope.source.bytes[12]));
    EXPECT_EQ(syn.header.flags, TcpFlags::syn);
    EXPECT_EQ(syn.header.mss, 1460);
    EXPECT_TRUE(syn.header.timestamps && syn.header.sack_permitted && syn.header.window_scale);
  }
  EXPECT_EQ(sources, (std::set<Ipv4>{0xc613'0000, 0xc613'0001, 0xc613'0002, 0xc613'0003}));
  wait(1s);
  EXPECT_TRUE(load_->finished());
  EXPECT_EQ(stats_.faults[Fault::no_response], 1U);
}

TEST_F(Flooding, KeepsItsRateAndItsDuration) {
  flood_.rate = 500;
  flood_.duration = 2s;
  flood_.linux_options = false;
  begin();
  wait(3s);
  EXPECT_NEAR(static_cast<double>(wire_.frames.size()), 1000, 2);
  EXPECT_FALSE(take().header.mss);
}

TEST_F(Flooding, CountsOnlyAnswersThatFitASyn) {
  flood_.count = 1;
  begin();
  accept(take());
  EXPECT_EQ(stats_.events[Event::syn_acks], 1U);

  Frame damaged = segment(-1, "", TcpFlags::syn | TcpFlags::ack);
  damaged.back() ^= 1U;
  turn({damaged, segment(-1, "", TcpFlags::rst | TcpFlags::ack)});
  acknowledged_ += Bytes{1};
  turn({segment(-1, "", TcpFlags::syn | TcpFlags::ack)});
  EXPECT_EQ(stats_.events[Event::syn_acks], 1U);
  EXPECT_EQ(stats_.faults[Fault::bad_checksum], 1U);
  EXPECT_EQ(stats_.faults[Fault::refused], 1U);
  EXPECT_TRUE(silent());
}

TEST(SourceRange, MayBeANetwork) {
  EXPECT_EQ(to_string(parse_range("198.19.4.0/22")), "198.19.4.0-198.19.7.255");
  for (const char* bad : {"198.19.4.1/22", "198.19.4.0/33", "198.19.4.0/", "0.0.0.0/0", "198.18.0.0/15"}) {
    EXPECT_THROW(parse_range(bad), std::invalid_argument) << bad;
  }
}

}  // namespace
}  // namespace headway::gen::test
