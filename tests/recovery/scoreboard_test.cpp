// The scoreboard against a model that keeps a state for each byte.
#include "engine/tcp/scoreboard.hpp"

#include <gtest/gtest.h>

#include <algorithm>
#include <deque>
#include <map>
#include <random>
#include <vector>

namespace headway::tcp {
namespace {

class ScoreboardModel : public testing::Test {
 protected:
  enum class Byte : std::uint8_t { flying, lost, delivered };

  static wire::Seq seq(std::uint32_t offset) { return wire::Seq{0xffff'ff00 + offset}; }
  std::uint32_t below(std::uint32_t end) { return static_cast<std::uint32_t>(random_() % end); }
  [[nodiscard]] std::uint32_t sent() const { return static_cast<std::uint32_t>(bytes_.size()); }
  [[nodiscard]] Bytes total(Byte state) const {
    return Bytes{static_cast<std::uint32_t>(std::count(bytes_.begin() + una_, bytes_.end(), state))};
  }

  void change(wire::Seq start, wire::Seq end, Byte state) {
    for (auto i = (start - seq(0)).count(); i < (end - seq(0)).count(); ++i) {
      EXPECT_NE(bytes_.at(i), Byte::delivered);
      bytes_[i] = state;
    }
  }

  void send_new() {
    const std::uint32_t start = sent();
    bytes_.resize(start + 1 + below(20), Byte::flying);
    board.on_sent({.start = seq(start), .end = seq(sent())});
  }
  void resend() {
    const Transmission* lost = board.next_lost();
    if (lost == nullptr) return;
    const Transmission part{
        .start = lost->start, .end = lost->start + Bytes{1 + below(lost->size().count())}, .retransmitted = true};
    change(part.start, part.end, Byte::flying);
    board.on_sent(part);
  }
  void lose() {
    const Transmission* oldest = board.oldest();
    if (oldest == nullptr) return;
    EXPECT_GE(oldest->order, last_lost_);
    last_lost_ = oldest->order;
    change(oldest->start, oldest->end, Byte::lost);
    board.mark_oldest_lost();
  }
  void acknowledge(bool selectively) {
    if (una_ == sent()) return;
    const auto deliver = [&](const Transmission& part) { change(part.start, part.end, Byte::delivered); };
    const std::uint32_t left = selectively ? una_ + below(sent() - una_) : una_;
    const std::uint32_t right = std::min(sent(), left + 1 + below(20));
    if (!selectively) {
      board.on_cumulative_ack(seq(right), deliver);
      una_ = right;
    } else if (!board.on_sack(seq(left), seq(right), Bytes{2}, deliver)) {
      return;
    }
    EXPECT_EQ(std::count(bytes_.begin() + left, bytes_.begin() + right, Byte::delivered), right - left);
  }

  Scoreboard::Records records{1, 40};
  Scoreboard board{records};

 private:
  std::mt19937 random_{1};
  std::vector<Byte> bytes_;
  std::uint32_t una_ = 0;
  wire::Seq last_lost_;
};

TEST_F(ScoreboardModel, EveryByteIsDeliveredOnceAndCountedWhereItIs) {
  for (int step = 0; step < 20'000 && !HasFailure(); ++step) {
    const std::uint32_t choice = below(11);
    if (choice < 3 && board.has_room()) send_new();
    if (choice == 3 && board.has_room()) resend();
    if (choice == 4) lose();
    if (choice > 4) acknowledge(choice > 6);
    EXPECT_EQ(board.in_flight(), total(Byte::flying));
    EXPECT_EQ(board.lost(), total(Byte::lost));
    EXPECT_LE(records.use().used, 21U);  // half of what is shared
  }
  board.clear();
  EXPECT_EQ(records.use().used, 0U);
}

// A window of single segments, of which each is one byte.
class ScoreboardSearch : public testing::Test {
 protected:
  static constexpr std::uint32_t window = 10'000;

  ScoreboardSearch() {
    for (std::uint32_t i = 0; i < window; ++i) board.on_sent({.start = wire::Seq{i}, .end = wire::Seq{i + 1}});
  }
  bool sack(std::uint32_t left, std::uint32_t right) {
    return board.on_sack(wire::Seq{left}, wire::Seq{right}, Bytes{1}, [](const Transmission& /*delivered*/) {});
  }

  Scoreboard::Records records{1, std::size_t{4} * window};
  Scoreboard board{records};
  std::mt19937 random{2018};
};

// A third is lost, of the repairs too, and the path reorders by up to 50 segments. Each ACK has RFC 2018's blocks.
TEST_F(ScoreboardSearch, ReachesEveryBlockOfATrueReceiver) {
  std::multimap<std::uint32_t, std::uint32_t> path;  // segments, by when they arrive
  for (std::uint32_t i = 0; i < window; ++i) path.emplace(i + random() % 50, i);
  std::vector<bool> held(window + 1);
  std::deque<std::uint32_t> latest;

  for (; !path.empty(); path.erase(path.begin())) {
    const auto [time, segment] = *path.begin();
    if (segment == 0) continue;  // so that nothing is cumulatively acknowledged
    if (random() % 3 == 0) {
      path.emplace(time + window / 4 + random() % 50, segment);
      continue;
    }
    held[segment] = true;
    latest.push_front(segment);
    latest.resize(std::min<std::size_t>(latest.size(), 3));
    for (const std::uint32_t reported : latest) {
      std::uint32_t left = reported;
      std::uint32_t right = reported;
      while (held[left - 1]) --left;
      while (held[right]) ++right;
      ASSERT_TRUE(sack(left, right)) << "at " << time;
    }
  }
  EXPECT_EQ(board.in_flight(), Bytes{1});
}

TEST_F(ScoreboardSearch, PassesOverScatteredBlocksUntilTheyAreRepeated) {
  std::uint32_t scattered = 0;
  int tries = 0;
  do {
    ASSERT_LT(++tries, 1000);
    scattered = static_cast<std::uint32_t>(random() % window);
  } while (sack(scattered, scattered + 1));

  const Bytes before = board.in_flight();
  while (!sack(scattered, scattered + 1)) ASSERT_LT(++tries, 2000);
  EXPECT_EQ(board.in_flight(), before - Bytes{1});
}

}  // namespace
}  // namespace headway::tcp
