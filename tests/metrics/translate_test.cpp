// The expected texts follow Prometheus's description of its exposition format, version 0.0.4.
#include "engine/metrics/translate.hpp"

#include <gmock/gmock.h>

#include <set>
#include <vector>

namespace headway::metrics {
namespace {

using testing::HasSubstr;

std::string translated(std::string_view figures, const std::vector<Entry>& entries) {
  return translate(figures, entries);
}

TEST(Translate, TheNameGivesTheTypeAndAMetricWithNoFigureIsLeftOut) {
  EXPECT_EQ(translated(R"({"a": {"sent": 9007199254740991, "open": 0.5}})",
                       {{"a.sent", "sent_total", "Sent."}, {"b.c", "absent", "No."}, {"a.open", "open", "Open."}}),
            "# HELP sent_total Sent.\n# TYPE sent_total counter\nsent_total 9007199254740991\n"
            "# HELP open Open.\n# TYPE open gauge\nopen 0.5\n");
}

TEST(Translate, AFigureBelongsToTheFirstEntryThatFitsIt) {
  EXPECT_EQ(translated(R"({"no_a_left": 1, "no_b_left": 2, "no_c_left": 3})",
                       {{"no_{what:a|c}_left", "some", "Some."}, {"no_{what}_left", "rest", "Rest."}}),
            "# HELP some Some.\n# TYPE some gauge\nsome{what=\"a\"} 1\nsome{what=\"c\"} 3\n"
            "# HELP rest Rest.\n# TYPE rest gauge\nrest{what=\"b\"} 2\n");
}

TEST(Translate, AnItemOfAListGoesByItsFirstFieldWhateverThatHolds) {
  const std::string text =
      translated(R"({"ports": [{"name": "a.\"b\\\n", "link": "down", "driver": "x"}, {"name": 7, "link": "up"}]})",
                 {{"ports.{port}.name"}, {"ports.{port}.link", "up", "Up."}, {"ports.{port}", "port_info", "Is."}});
  EXPECT_EQ(text, R"(# HELP up Up.
# TYPE up gauge
up{port="a.\"b\\\n"} 0
up{port="7"} 1
# HELP port_info Is.
# TYPE port_info gauge
port_info{port="a.\"b\\\n",driver="x"} 1
port_info{port="7"} 1
)");
}

TEST(Translate, AHistogramsBucketsAreCumulativeAndTheirBoundsNeverChange) {
  std::string expected = "# HELP t Time.\n# TYPE t histogram\n";
  int so_far = 0;
  for (const char* bound :
       {"0.0001", "0.00025", "0.0005", "0.001", "0.0025", "0.005", "0.01", "0.025", "0.05", "0.1",
        "0.25",   "0.5",     "1",      "2.5",   "5",      "10",    "25",   "50",    "100",  "+Inf"}) {
    expected += "t_bucket{le=\"" + std::string{bound} + "\"} " + std::to_string(++so_far) + "\n";
  }
  EXPECT_EQ(translated(R"({"t": {"buckets": [1,1,1,1,1,1,1,1,1,1,1,1,1,1,1,1,1,1,1,1], "sum": 321.5}})",
                       {{"t", "t", "Time."}}),
            expected + "t_sum 321.5\nt_count 20\n");
}

TEST(Translate, AFigureThatTheCatalogueLacksStillShows) {
  const std::string text = translate(R"({"tcp": {"novelties": 3}, "ports": [{"name": "e0", "shiny": true}]})");
  EXPECT_THAT(text, HasSubstr("headway_uncatalogued{path=\"tcp.novelties\"} 3\n"));
  EXPECT_THAT(text, HasSubstr("headway_uncatalogued{path=\"ports.e0.shiny\"} 1\n"));
}

TEST(Catalogue, EachMetricHasANameAndAHelpOfItsOwn) {
  std::set<std::string_view> seen;
  for (const Entry& entry : catalogue()) {
    if (entry.name.empty()) continue;
    EXPECT_TRUE(entry.name.starts_with("headway_") && seen.insert(entry.name).second) << entry.name;
    EXPECT_TRUE(entry.help.ends_with('.') && seen.insert(entry.help).second) << entry.name;
    EXPECT_EQ(entry.help.find_first_of("\\\n"), std::string_view::npos) << entry.name;  // which would need escaping
  }
}

}  // namespace
}  // namespace headway::metrics
