#include <utility>
#include <vector>

#include "tests/gen/script.hpp"

namespace headway::gen::test {
namespace {

class Extensions : public Script {
 protected:
  using Blocks = std::vector<std::pair<std::uint32_t, std::uint32_t>>;

  static constexpr std::string_view endless_head = "HTTP/1.1 200 OK\r\n\r\n";

  Sent connect(TcpExtensions offered, TcpExtensions agreed, std::uint16_t mss = 1460) {
    settings_.extensions = offered;
    server_permits_sack_ = agreed.sack;
    if (agreed.timestamps) server_timestamps_ = {.value = 1};
    return start_connected(mss);
  }

  // The bytes [from, from + size) of a response that has no end.
  [[nodiscard]] Frame bytes(std::size_t from, std::size_t size) const {
    std::string stream{endless_head};
    stream.resize(from + size, 'x');
    return segment(static_cast<int>(from), stream.substr(from));
  }

  Frame stamped(std::uint32_t value, std::size_t from) {
    server_timestamps_ = {.value = value};
    return bytes(from, 100);
  }

  Blocks blocks_after(std::size_t from) {
    turn({bytes(from, 500)});
    Blocks blocks;
    for (const auto& [left, right] : take().header.sack) {
      blocks.emplace_back((left - server_start).count(), (right - server_start).count());
    }
    return blocks;
  }

  std::uint32_t echo_after(const std::vector<Frame>& frames) {
    turn(frames);
    return take().header.timestamps.value().echo;
  }
};

TEST_F(Extensions, AreUsedOnlyIfBothSidesWantThem) {
  constexpr TcpExtensions both{.sack = true, .timestamps = true};
  EXPECT_FALSE(connect(both, {}).header.timestamps);
  EXPECT_TRUE(syn_.header.sack_permitted && syn_.header.timestamps);
  EXPECT_EQ(syn_.header.window_scale, 2);
  EXPECT_EQ(blocks_after(500), Blocks{});

  EXPECT_FALSE(connect({}, both).header.timestamps);
  EXPECT_FALSE(syn_.header.sack_permitted || syn_.header.timestamps);
  EXPECT_EQ(blocks_after(500), Blocks{});
}

// RFC 2018 §7, case 3, with 5000 taken from each number.
TEST_F(Extensions, SackReportsTheLatestBlockFirstAndJoinsBlocks) {
  connect({.sack = true}, {.sack = true});
  EXPECT_EQ(blocks_after(0), Blocks{});
  EXPECT_EQ(blocks_after(1000), (Blocks{{1000, 1500}}));
  EXPECT_EQ(blocks_after(2000), (Blocks{{2000, 2500}, {1000, 1500}}));
  EXPECT_EQ(blocks_after(3000), (Blocks{{3000, 3500}, {2000, 2500}, {1000, 1500}}));
  EXPECT_EQ(blocks_after(1500), (Blocks{{1000, 2500}, {3000, 3500}}));
  EXPECT_EQ(blocks_after(500), (Blocks{{3000, 3500}}));
}

// RFC 2883 §4.1.1 and §4.1.2.
TEST_F(Extensions, ADuplicateIsReportedFirstAndOnlyOnce) {
  connect({.sack = true}, {.sack = true});
  blocks_after(0);
  EXPECT_EQ(blocks_after(0), (Blocks{{0, 500}}));
  EXPECT_EQ(blocks_after(1500), (Blocks{{1500, 2000}}));
  EXPECT_EQ(blocks_after(0), (Blocks{{0, 500}, {1500, 2000}}));
}

TEST_F(Extensions, SackHasRoomForFourBlocksOrThreeBesideTimestamps) {
  const auto after_six_gaps = [&](TcpExtensions extensions) {
    connect(extensions, extensions);
    for (std::size_t from = 1000; from < 6000; from += 1000) blocks_after(from);
    return blocks_after(6000);
  };
  EXPECT_EQ(after_six_gaps({.sack = true}), (Blocks{{6000, 6500}, {5000, 5500}, {4000, 4500}, {3000, 3500}}));
  EXPECT_EQ(after_six_gaps({.sack = true, .timestamps = true}), (Blocks{{6000, 6500}, {5000, 5500}, {4000, 4500}}));
}

// RFC 7323 §4.3, its first example.
TEST_F(Extensions, ADelayedAckEchoesTheFirstSegmentThatItCovers) {
  EXPECT_EQ(connect({.timestamps = true}, {.timestamps = true}).header.timestamps.value().echo, 1);
  EXPECT_EQ(echo_after({stamped(2, 0), stamped(3, 100)}), 2);
}

// Its second: A, C, B, E, D.
TEST_F(Extensions, OnlyASegmentThatAdvancesTheWindowIsEchoed) {
  connect({.timestamps = true}, {.timestamps = true});
  EXPECT_EQ(echo_after({stamped(1, 0)}), 1);
  EXPECT_EQ(echo_after({stamped(3, 200)}), 1);
  EXPECT_EQ(echo_after({stamped(2, 100)}), 2);
  EXPECT_EQ(echo_after({stamped(5, 400)}), 2);
  EXPECT_EQ(echo_after({stamped(4, 300)}), 4);
}

TEST_F(Extensions, TimestampsTickEachMillisecondAndComeOutOfTheMss) {
  settings_.headers = {"X: " + std::string(100, 'x')};
  EXPECT_EQ(connect({.timestamps = true}, {.timestamps = true}, 100).data.size(), 88);
  wire_.frames.clear();
  now_ += 7ms;
  turn({bytes(0, 100)});
  EXPECT_EQ(take().header.timestamps.value().value - syn_.header.timestamps.value().value, 7);
}

}  // namespace
}  // namespace headway::gen::test
