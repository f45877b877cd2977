// [tcp.trial]: who is in which group, and what is counted for each.
#include "tests/paths/visits.hpp"

namespace headway::tcp::test {
namespace {

class OnTrial : public Visits {
 protected:
  // The trial has six segments where the control group has ten.
  void start_trial(std::uint32_t percent) {
    ports[0].trial = {.share = percent * (Trial::whole / 100), .settings = settings()};
    ports[0].trial->settings.initial_window = {.policy = Policy::fixed, .segments = 6};
  }
  const GroupStats& control() { return stack().trials()[0].control; }
  const GroupStats& trial() { return stack().trials()[0].trial; }
  std::optional<Duration> mean_time() { return control().time_to_last_byte.mean(); }
};

TEST_F(OnTrial, ItsShareOfConnectionsGetsItsSettings) {
  start_trial(20);
  std::map<Offset, unsigned> windows;
  for (int i = 0; i < 1000; ++i) ++windows[window_for()];
  EXPECT_NEAR(windows[6], 200, 50);  // four standard deviations
  EXPECT_EQ(windows[10], 1000 - windows[6]);
  EXPECT_EQ(trial().connections, windows[6]);
  EXPECT_EQ(control().connections, windows[10]);
}

TEST_F(OnTrial, APrefixsClientsAndOtherPortsAreInNeitherGroup) {
  start_trial(100);
  ports[0].prefixes.push_back({net::Prefix::parse("203.0.113.0/24").value(), settings()});
  lose_first_flight({.address = "203.0.113.1"});
  lose_first_flight({.interface = 1});
  EXPECT_EQ(window_for({.address = "203.0.113.1"}), 10);
  EXPECT_EQ(window_for(), 6);
  EXPECT_EQ(control().connections, 0U);
  EXPECT_EQ(trial().connections, 1U);
  EXPECT_EQ(trial().events[Event::data_segments_sent], 6U);
  EXPECT_EQ(trial().events[Event::retransmissions], 0U);
}

TEST_F(OnTrial, EachGroupAnswersForItsOwnLosses) {
  settings().fallback = false;
  start_trial(50);
  for (int i = 0; i < 20; ++i) {
    if (first_flight({}, 7000) == 6) advance(1s);
    leave();
  }
  const std::uint64_t tried = trial().connections;
  ASSERT_TRUE(tried > 0 && tried < 20);
  for (const Event event : {Event::first_flights, Event::first_flights_with_loss, Event::first_flight_retransmissions,
                            Event::retransmissions, Event::timeouts}) {
    EXPECT_EQ(trial().events[event], tried) << name_of(event);
    EXPECT_EQ(control().events[event], event == Event::first_flights ? 20 - tried : 0) << name_of(event);
  }
}

TEST_F(OnTrial, EcnMarksAreCountedInFirstFlightsAndAfter) {
  start_trial(100);
  first_flight({.ecn = true}, 6000);
  receive({.flags = TcpFlags::ack | TcpFlags::ece, .ack = 6000});
  EXPECT_EQ(trial().events[Event::first_flights_with_marks], 1U);
  EXPECT_EQ(trial().events[Event::ecn_reductions], 1U);
  EXPECT_EQ(control().events[Event::ecn_reductions], 0U);
}

TEST_F(OnTrial, TimeToLastByteEndsAtItsAcknowledgment) {
  start_trial(0);
  connect();
  advance(5s);
  write(3000);
  expect_segments(0, 3);
  advance(30ms);
  receive_ack(2);
  EXPECT_EQ(mean_time(), std::nullopt);
  advance(10ms);
  receive_ack(3);
  EXPECT_EQ(mean_time(), 40ms);
}

TEST_F(OnTrial, EachResponseIsTimedEvenIfTheNextRequestCarriesItsAck) {
  start_trial(0);
  connect();
  application.after_input = [&] { EXPECT_TRUE(enqueue(1000)); };
  receive({.size = 10});
  expect_segment(0);
  advance(10ms);
  receive({.size = 10, .ack = 1000});
  expect_segment(1);
  advance(30ms);
  receive_ack(2);
  EXPECT_EQ(control().time_to_last_byte.count(), 2U);
  EXPECT_EQ(mean_time(), 20ms);
}

TEST_F(OnTrial, AResponseWrittenInPartsIsOne) {
  start_trial(0);
  first_flight({}, 15'000);
  application.after_writable = [&] { EXPECT_TRUE(enqueue(1000)); };
  stack().await_writable(stream().id);
  advance(10ms);
  receive_ack(10);
  ignore_sent();
  stack().promise_more(stream().id);
  advance(10ms);
  receive_ack(16);
  advance(50ms);
  write(1000);
  expect_segment(16);
  advance(10ms);
  receive_ack(17);
  EXPECT_EQ(control().time_to_last_byte.count(), 1U);
  EXPECT_EQ(mean_time(), 80ms);
}

TEST_F(OnTrial, AResponseThatProvesWholeAfterItsAckIsTimedThen) {
  start_trial(0);
  connect();
  write(1000);
  expect_segment(0);
  stack().promise_more(stream().id);
  advance(10ms);
  receive_ack(1);
  stack().end_response(stream().id);
  finish_burst();
  EXPECT_EQ(mean_time(), 10ms);
}

TEST_F(OnTrial, AnAbandonedResponseIsNotTimed) {
  start_trial(0);
  window_for();
  EXPECT_EQ(control().time_to_last_byte.count(), 0U);
}

TEST(TimeHistogram, PercentilesAreWithinTwoPercentAtEveryScale) {
  for (const Duration step : {Duration{1us}, Duration{37us}, Duration{1ms}, Duration{4s}}) {
    std::array<ResponseTimes, 2> halves;
    for (unsigned i = 1; i <= 1000; ++i) halves.at(i % 2).add(i * step);
    halves[0] += halves[1];
    for (const unsigned percent : {1U, 50U, 90U, 99U, 100U}) {
      const Duration found = halves[0].percentile(percent).value_or(Duration{});
      EXPECT_LE(std::chrono::abs(found - 10 * percent * step), 10 * percent * step / 50) << percent;
    }
  }
}

TEST(TimeHistogram, TakesAnyTime) {
  ResponseTimes histogram;
  EXPECT_EQ(histogram.percentile(50), std::nullopt);
  histogram.add(-1s);
  histogram.add(Duration::max());
  EXPECT_EQ(histogram.percentile(50), 0s);
  EXPECT_GT(histogram.percentile(100), 1h);
}

}  // namespace
}  // namespace headway::tcp::test
