#include "bench/gen/options.hpp"

#include <gmock/gmock.h>

#include <sstream>

#include "bench/gen/report.hpp"
#include "tests/gen/script.hpp"

namespace headway::gen::test {
namespace {

using ::testing::AllOf;
using ::testing::ElementsAre;
using ::testing::HasSubstr;

Options options_of(const std::string& more, const std::string& source = "198.18.0.2") {
  std::istringstream line("-l 0 --no-huge -- --target 198.18.0.1:8080 --source " + source + ' ' + more);
  return parse_command_line({std::istream_iterator<std::string>{line}, {}}).value();
}

std::string complaint_about(const std::string& more, const std::string& source = "198.18.0.2") {
  try {
    const Workload workload{options_of(more, source).http};
  } catch (const std::invalid_argument& error) {
    return error.what();
  }
  return "accepted";
}

TEST(CommandLine, GivesDpdkWhatPrecedesTheDashes) {
  const Options options = options_of("--mode http -i --stats-period 0.5 --path /a /b --path /c --duration 2s --hold");
  EXPECT_THAT(options.eal, ElementsAre("-l", "0", "--no-huge"));
  EXPECT_TRUE(options.interactive && options.http.hold);
  EXPECT_EQ(options.stats_period, 500ms);
  EXPECT_EQ(options.http.duration, 2s);
  EXPECT_THAT(options.http.paths, ElementsAre("/a", "/b", "/c"));
}

TEST(CommandLine, SaysWhatIsWrong) {
  EXPECT_THAT(complaint_about("--connections -1"), HasSubstr("--connections: \"-1\" is not a number from 1"));
  EXPECT_THAT(complaint_about("--duration nan"), HasSubstr("--duration"));
  EXPECT_THAT(complaint_about("--mode ftp"), HasSubstr("http"));
  EXPECT_THAT(complaint_about("--connections 1000000"), HasSubstr("--source 198.18.0.2-198.18.0.17"));
  EXPECT_THAT(complaint_about("--path index.html"), HasSubstr("begin with /"));
  EXPECT_THAT(complaint_about("--header nothing"), HasSubstr("--header"));
  EXPECT_THAT(complaint_about("--hold --requests-per-connection 2"), HasSubstr("only one"));
  EXPECT_THAT(complaint_about("--open-loop"), HasSubstr("needs a --rate"));
  EXPECT_THAT(complaint_about("--paths /no/list"), HasSubstr("--paths: cannot read the file /no/list"));
  EXPECT_THAT(complaint_about("--verify /no --path /a%20b/?q"), HasSubstr("/no/a b/index.html"));
  EXPECT_THAT(complaint_about("", "198.18.0.0-198.18.0.9"), HasSubstr("includes the target"));
  EXPECT_THAT(complaint_about("", "198.18.0.9-198.18.0.2"), HasSubstr("upward"));
  EXPECT_THAT(complaint_about("", "2001:db8::1"), HasSubstr("not an IPv4 address"));
}

TEST(SetCommand, ChangesTheRequest) {
  HttpSettings settings = options_of("--path /old --host example.com --header Old:1").http;
  for (const char* line : {"path /new", "host none", R"(header "A: 1" "B: 2")"})
    settings = with_setting(settings, line);
  const auto bytes = Workload{settings}.resources.at(0).request.bytes;
  EXPECT_EQ(std::string(bytes.begin(), bytes.end()),
            "GET /new HTTP/1.1\r\nHost: 198.18.0.1:8080\r\nA: 1\r\nB: 2\r\n\r\n");
  for (const char* line : {"", "speed 1", "rate", "rate 1 2", "hold maybe"}) {
    EXPECT_THROW(with_setting(settings, line), std::invalid_argument) << line;
  }
}

TEST(Latency, QuantilesAreWithinOnePartInSixtyFour) {
  Times histogram;
  EXPECT_EQ(histogram.quantile(0.5), 0ns);
  for (int i = 1; i <= 1000; ++i) histogram.add(i * 1us);
  EXPECT_GE(histogram.quantile(0.5), 500us);
  EXPECT_LE(histogram.quantile(0.5), 508us);
  EXPECT_GE(histogram.quantile(0.99), 990us);
  histogram.add(Duration::max());
  EXPECT_EQ(histogram.quantile(1), Duration::max());
}

TEST(Reports, GiveCountsInAllAndRatesSinceTheLastOne) {
  Report report{.driver = "net_memif", .total = {.elapsed = 3s, .busy = 1s}, .earlier = {.elapsed = 1s}};
  report.earlier.events.add(Event::requests, 100);
  report.total.events.add(Event::requests, 700);
  report.total.events.add(Event::rx_bytes, 500'000'000);
  report.total.faults.add(Fault::timeout, 4);
  EXPECT_THAT(to_json(report), AllOf(HasSubstr(R"("requests":700,)"), HasSubstr(R"("requests_per_second":300.0,)"),
                                     HasSubstr(R"("rx_gbit_per_second":2.0,)"), HasSubstr(R"("busy":0.5,)"),
                                     HasSubstr(R"("timeout":4,)")));
  EXPECT_THAT(to_text(report), AllOf(HasSubstr(" 300/s"), HasSubstr("2.000 Gbit/s"), HasSubstr("4 timeout")));
}

}  // namespace
}  // namespace headway::gen::test
