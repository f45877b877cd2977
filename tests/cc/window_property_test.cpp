#include <gtest/gtest.h>
#include <rapidcheck.h>

#include <algorithm>
#include <cstdint>
#include <sstream>
#include <vector>

#include "headway/cc/window.hpp"
#include "tests/cc/printers.hpp"
#include "tests/cc/reference_window.hpp"

namespace headway::cc {
namespace {

constexpr Bytes largest_count{0xffff'ffff};

// Mostly within two bytes of a bound or of a landmark, where a comparison or a sum would go wrong. Otherwise, of any
// magnitude.
Bytes pick(Bytes low, Bytes high, std::vector<Bytes> landmarks = {}) {
  const auto number = [](std::int64_t from, std::int64_t to) {
    return *rc::gen::resize(rc::kNominalSize, rc::gen::inRange(from, to + 1));
  };
  landmarks.insert(landmarks.end(), {low, high});
  const std::int64_t value = number(0, 2) != 0 ? (*rc::gen::elementOf(landmarks)).count() + number(-2, 2)
                                               : number(0, high.count()) >> number(0, 24);
  return Bytes{static_cast<std::uint32_t>(std::clamp<std::int64_t>(value, low.count(), high.count()))};
}

Bytes pick_smss() {
  return pick(Bytes{1}, Bytes{65'535}, {Bytes{536}, Bytes{1460}});
}

Window pick_window() {
  Window w{.smss = pick_smss()};
  w.cwnd = pick(w.smss, max_window, {10 * w.smss, w.smss.count() * w.smss, max_window - w.smss});
  w.ssthresh = pick(2 * w.smss, max_window, {w.cwnd});
  w.slow_start_step = pick(w.smss, max_window, {2 * w.smss});
  w.counted = pick(Bytes{}, w.cwnd - Bytes{1}, {w.cwnd - w.smss});
  w.inflation_left = pick(Bytes{}, largest_count, {w.smss});
  return w;
}

// Every field is filled, so that one which means nothing for this kind is seen to change nothing.
Ack pick_ack(const Window& w) {
  Ack ack{.kind =
              *rc::gen::element(AckKind::advance, AckKind::advance, AckKind::advance_unused, AckKind::third_duplicate,
                                AckKind::later_duplicate, AckKind::partial, AckKind::full)};
  ack.acked = pick(Bytes{}, largest_count, {w.smss, w.slow_start_step, w.cwnd, w.cwnd - w.counted, 2 * max_window});
  ack.flight_size = pick(Bytes{}, largest_count, {w.smss, 2 * w.smss, 3 * w.smss, 4 * w.smss, w.cwnd, 2 * max_window});
  ack.limited_transmit = pick(Bytes{}, 2 * w.smss, {w.smss});
  return ack;
}

void check_invariants(const Window& w) {
  RC_ASSERT(w.cwnd >= w.smss);
  RC_ASSERT(w.cwnd <= max_window);
  RC_ASSERT(w.counted < w.cwnd);
  RC_ASSERT(w.ssthresh >= 2 * w.smss);
  RC_ASSERT(w.ssthresh <= max_window);
}

void check_step(Window& window, const Ack& ack, Avoidance avoidance) {
  const Window before = window;
  Window expected = window;
  reference::on_ack(expected, ack, avoidance);
  on_ack(window, ack, avoidance);
  if (window != expected) RC_LOG() << "from " << before << "\non " << ack << '\n';
  RC_ASSERT(window == expected);
  check_invariants(window);
}

void apply_rare_event(Window& window) {
  const Bytes size = pick(Bytes{}, largest_count, {window.smss, window.cwnd});
  switch (*rc::gen::element(0, 1, 2)) {
    case 0:
      on_timeout(window, size, *rc::gen::element(Timeout::first, Timeout::during_repair, Timeout::repeated));
      break;
    case 1:
      on_restart(window, size);
      break;
    default:
      on_smaller_segments(window, pick_smss());
  }
  check_invariants(window);
}

// A failure prints its seed, which RC_PARAMS="seed=..." replays.
template <typename Property>
void expect_always(int cases, Property property) {
  rc::detail::TestParams params = rc::detail::configuration().testParams;
  params.maxSuccess = std::max(params.maxSuccess, cases);
  const auto result = rc::detail::checkTestable(property, rc::detail::TestMetadata{}, params);
  std::ostringstream message;
  rc::detail::printResultMessage(result, message);
  EXPECT_TRUE(result.template is<rc::detail::SuccessResult>()) << message.str();
}

class EitherAvoidance : public testing::TestWithParam<Avoidance> {
 protected:
  static void expect_all_equal(const std::vector<Window>& states, const std::vector<Ack>& acks) {
    for (const Window& state : states) {
      for (const Ack& ack : acks) {
        Window actual = state;
        Window expected = state;
        on_ack(actual, ack, GetParam());
        reference::on_ack(expected, ack, GetParam());
        ASSERT_EQ(actual, expected) << "from " << state << "\non " << ack;
      }
    }
  }
};

INSTANTIATE_TEST_SUITE_P(Window, EitherAvoidance, testing::Values(Avoidance::byte_counting, Avoidance::per_ack),
                         [](const auto& test) {
                           return test.param == Avoidance::per_ack ? "per_ack" : "byte_counting";
                         });

TEST_P(EitherAvoidance, OneAckFromAnyStateEqualsTheReference) {
  expect_always(3000, [] {
    Window window = pick_window();
    check_step(window, pick_ack(window), GetParam());
  });
}

TEST_P(EitherAvoidance, ALongLifeEqualsTheReferenceAndKeepsTheInvariants) {
  expect_always(100, [] {
    const auto abc_limit = *rc::gen::element<std::uint16_t>(1, 2, 8, 65'535);
    Window window = open_window(pick(Bytes{}, largest_count), pick_smss(), abc_limit);
    check_invariants(window);
    for (int run = 0; run < 40; ++run) {
      const Ack ack = pick_ack(window);
      for (int left = *rc::gen::element(1, 1, 3, 50); left > 0; --left) check_step(window, ack, GetParam());
      if (run % 8 == 7) apply_rare_event(window);
    }
  });
}

// Random cases could miss one corner in a given run. This takes every combination of them in every run.
TEST_P(EitherAvoidance, EveryCombinationOfExtremesEqualsTheReference) {
  for (const Bytes smss : {Bytes{1}, Bytes{1460}, Bytes{65'535}}) {
    const std::vector windows{smss, 2 * smss, 2 * smss + Bytes{1}, max_window - Bytes{1}, max_window};
    std::vector counts{Bytes{}, smss - Bytes{1}, smss + Bytes{1}, 3 * smss, 2 * max_window + Bytes{2}, largest_count};
    counts.insert(counts.end(), windows.begin(), windows.end());

    std::vector<Window> states;
    for (const Bytes cwnd : windows) {
      for (const Bytes ssthresh : {2 * smss, max_window}) {
        states.push_back({cwnd, ssthresh, smss, smss, Bytes{}, Bytes{}});
        states.push_back({cwnd, ssthresh, smss, max_window, cwnd - Bytes{1}, largest_count});
        states.push_back({cwnd, ssthresh, smss, 2 * smss, cwnd - smss, Bytes{1}});
      }
    }
    std::vector<Ack> acks;
    for (int kind = 0; kind <= static_cast<int>(AckKind::full); ++kind) {
      for (const Bytes count : counts) {
        acks.push_back({static_cast<AckKind>(kind), count, count, Bytes{}});
        acks.push_back({static_cast<AckKind>(kind), count, count, 2 * smss});
      }
    }
    expect_all_equal(states, acks);
  }
}

}  // namespace
}  // namespace headway::cc
