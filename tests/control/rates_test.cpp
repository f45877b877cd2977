#include "engine/control/rates.hpp"

#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include <iterator>
#include <sstream>
#include <stdexcept>
#include <vector>

namespace headway::control {
namespace {

constexpr std::string_view at_ten_seconds = R"({"uptime_seconds": 10.0,
  "packets": {"received": 100, "sent": 100}, "drops": {"a": 1, "b": 1},
  "tcp": {"connections_established": 5, "retransmissions": 0, "data_segments_sent": 50},
  "http": {"requests": 7, "hits": 3, "relays": 1}, "pools": {"connections": {"used": 2}},
  "ports": [{"tx_bytes": 0, "rx_missed": 0}, {"tx_bytes": 1000, "rx_missed": 4}],
  "workers": [{"busy_seconds": 3.0}, {"busy_seconds": 1.0}]})";

constexpr std::string_view at_twelve_seconds = R"({"uptime_seconds": 12.0,
  "packets": {"received": 2099, "sent": 3000100}, "drops": {"a": 3, "b": 5},
  "tcp": {"connections_established": 6, "retransmissions": 10, "data_segments_sent": 550},
  "http": {"requests": 24607, "hits": 12, "relays": 4}, "pools": {"connections": {"used": 256}},
  "ports": [{"tx_bytes": 1000000000, "rx_missed": 0}, {"tx_bytes": 1500001000, "rx_missed": 8}],
  "workers": [{"busy_seconds": 3.5}, {"busy_seconds": 2.5}]})";

std::vector<std::string> cells_in(const std::string& line) {
  std::istringstream words{line};
  return {std::istream_iterator<std::string>{words}, {}};
}

TEST(Rates, AreTheRisesOverTheTimeBetween) {
  const std::string line = rates_line(at_ten_seconds, at_twelve_seconds, Format::text);
  EXPECT_THAT(cells_in(line), testing::ElementsAre("1k", "1.5M", "10G", "5", "256", "0.50", "12.3k", "75", "2", "75"));
  EXPECT_EQ(line.size(), rates_heading().size());
  EXPECT_LE(line.size(), 80U);
}

TEST(Rates, InJsonAreOneExactLine) {
  const std::string line = rates_line(at_ten_seconds, at_twelve_seconds, Format::json);
  EXPECT_THAT(line, testing::HasSubstr(R"("interval_seconds":2.0,"rx_packets_per_second":999.5,)"));
  EXPECT_EQ(line.find('\n'), line.size() - 1);
}

TEST(Rates, HaveNoShareOfNothing) {
  std::string idle{at_ten_seconds};
  idle.replace(idle.find("10.0"), 4, "11.0");
  EXPECT_THAT(cells_in(rates_line(at_ten_seconds, idle, Format::text)),
              testing::ElementsAre("0", "0", "0", "0", "2", "0", "0", "-", "-", "0"));
}

TEST(Rates, SkipARestartAndPassOnAnError) {
  EXPECT_EQ(rates_line(at_twelve_seconds, at_ten_seconds, Format::text), "");
  EXPECT_THROW(rates_line(at_ten_seconds, error_answer("no"), Format::text), std::runtime_error);
}

}  // namespace
}  // namespace headway::control
