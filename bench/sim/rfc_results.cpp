#include "bench/sim/rfc_results.hpp"

#include <fmt/core.h>

#include "bench/path/options.hpp"
#include "bench/path/units.hpp"
#include "bench/sim/question.hpp"
#include "bench/sim/rfc6928_table.hpp"

namespace headway::sim {
namespace {

using namespace std::chrono_literals;
using std::to_string;

// No sender of the time was paced, and none fell back.
tcp::Settings unpaced(std::uint16_t initial_window) {
  tcp::Settings settings;
  settings.initial_window = {cc::InitialWindow::Policy::fixed, initial_window};
  settings.pacing = false;
  settings.fallback = false;
  return settings;
}

// With the timers of RFC 2988, which RFC 3390 assumes.
tcp::Settings sender_of_2002(std::uint16_t initial_window) {
  tcp::Settings settings = unpaced(initial_window);
  settings.initial_rto = 3s;
  settings.min_rto = 1s;
  return settings;
}

// Linux's algorithm when RFC 6928's experiments were made.
tcp::Settings sender_of_2010(std::uint16_t initial_window) {
  tcp::Settings settings = unpaced(initial_window);
  settings.congestion = tcp::Congestion::cubic;
  return settings;
}

// With no timestamps, so that a segment holds a whole MSS.
ReceiverSettings old_receiver(std::uint16_t mss, bool sack) {
  return {.mss = mss, .sack = sack, .timestamps = false, .ack_delay = 200ms};
}

Question fetch_over(std::string_view path, Offset size, const ReceiverSettings& receiver) {
  return {.path = path::parse(path), .size = size, .client = {.receiver = receiver}};
}

Summary ask(const Question& question, const tcp::Settings& settings) {
  return answer(question, port_with(settings));
}

std::string resent_text(const Summary& summary) {
  return percent_text(summary.per_segment(summary.total.retransmissions));
}

Table round_trips_table() {
  Table table{"RFC 6928 section 5.1: round trips", {"Segments", "IW 3: RFC", "ours", "IW 10: RFC", "ours"}};
  for (const auto [segments, with_3, with_10] : rfc6928_round_trips) {
    table.rows.push_back({to_string(segments), to_string(with_3), to_string(round_trips(3, segments)),
                          to_string(with_10), to_string(round_trips(10, segments))});
  }
  return table;
}

Table four_segments_table() {
  Table table{"RFC 3390 section 8: one segment against four",
              {"Path", "IW 1", "IW 4", "Time", "Throughput", "Drops", "RFC"}};
  const auto add = [&](const char* name, std::string_view path, const char* theirs) {
    const Question question = fetch_over(path, 16 << 10, old_receiver(512, false));
    const Summary one = ask(question, sender_of_2002(1));
    const Summary four = ask(question, sender_of_2002(4));
    const double before = seconds(one.mean_time());
    const double after = seconds(four.mean_time());
    table.rows.push_back({name, time_text(one.mean_time()), time_text(four.mean_time()), change_text(before, after),
                          change_text(1 / before, 1 / after),
                          fmt::format("{}, {}", one.total.dropped, four.total.dropped), theirs});
  };
  add("28.8 kbit/s modem", "rate 28.8kbit/s delay 75ms", "time about -10%, no more drops");
  add("Satellite", "rate 1.536Mbit/s delay 280ms", "throughput up to +30%");
  add("28.8 kbit/s, 3-packet buffer", "rate 28.8kbit/s delay 75ms queue 3", "not harmful");
  add("9.6 kbit/s, 3-packet buffer", "rate 9.6kbit/s delay 75ms queue 3", "not harmful");
  return table;
}

// What the appendix says of a receiver without SACK.
const char* duplicates_in_rfc(const DropPattern& pattern) {
  if (pattern.dropped.size() == 1 || pattern.dropped.size() == pattern.window) return "0";
  if (pattern.window == 3) return pattern.dropped.back() == 2 ? "1" : "0";
  return "0 or 1";
}

Table duplicates_table() {
  constexpr Offset behind = 20;
  Table table{"RFC 3390 appendix A: duplicate segments",
              {"Window", "Dropped", "No SACK: RFC", "ours", "SACK: RFC", "ours", "More data, no SACK", "Its timeouts"}};
  for (const DropPattern& pattern : every_drop_pattern()) {
    const FetchResult longer = meet_drops(pattern, old_receiver(512, false), behind);
    table.rows.push_back({to_string(pattern.window), path::ordinals_text(pattern.dropped), duplicates_in_rfc(pattern),
                          to_string(meet_drops(pattern, old_receiver(512, false)).duplicates), "0",
                          to_string(meet_drops(pattern, old_receiver(512, true)).duplicates),
                          to_string(longer.duplicates), to_string(longer.timeouts)});
  }
  return table;
}

Table slow_link_table() {
  Table table{"RFC 3390 section 6: the timer on a 9.6 kbit/s link",
              {"initial_rto", "IW", "SACK", "RFC", "Timeouts", "Needless segments", "Time"}};
  for (const Duration initial_rto : {1s, 3s}) {
    for (const bool sack : {false, true}) {
      for (const std::uint16_t window : std::array<std::uint16_t, 2>{1, 3}) {
        tcp::Settings settings = sender_of_2002(window);
        settings.initial_rto = initial_rto;
        const Summary result = ask(fetch_over("rate 9.6kbit/s", 14'600, old_receiver(1460, sack)), settings);
        const char* at_one_second = window == 1 ? "spurious timeout" : "the same, but worse";
        table.rows.push_back({path::time_text(initial_rto), to_string(window), sack ? "yes" : "no",
                              initial_rto == 1s ? at_one_second : "no timeout", to_string(result.total.timeouts),
                              to_string(result.total.retransmissions), time_text(result.mean_time())});
      }
    }
  }
  return table;
}

Table mix_table() {
  Table table{"RFC 6928 section 10: three segments against ten",
              {"Paths", "Latency: RFC", "ours", "Resent: RFC", "ours"}};
  const auto add = [&](const char* name, Mix mix, unsigned connections, const char* latency, const char* resent) {
    const Question question{.mix = mix,
                            .client = {.receiver = old_receiver(1460, true)},
                            .connections = connections,
                            .runs = 2000 / connections};
    const Summary three = ask(question, sender_of_2010(3));
    const Summary ten = ask(question, sender_of_2010(10));
    const double before = seconds(three.response_time) / static_cast<double>(three.times.size());
    const double after = seconds(ten.response_time) / static_cast<double>(ten.times.size());
    table.rows.push_back({name, latency,
                          fmt::format("{} ({:+.0f} ms)", change_text(before, after), 1e3 * (after - before)), resent,
                          resent_text(three) + " to " + resent_text(ten)});
  };
  add("AvgDC", Mix::average, 1, "-11.7% (-68 ms)", "1.98% to 2.29%");
  add("SlowDC", Mix::slow, 1, "-8.7% (-72 ms)", "3.54% to 4.21%");
  add("AvgDC, 4 connections", Mix::average, 4, "-2% to -20%", "0.9 points more");
  add("SlowDC, 4 connections", Mix::slow, 4, "lower mean", "3.94% to 5.79%");
  return table;
}

Table parallel_table() {
  Table table{"RFC 6928 appendix A: parallel connections on 64 kbit/s",
              {"Connections", "Sender", "RFC", "Time", "Dropped", "Resent", "Fell back"}};
  tcp::Settings watchful = sender_of_2010(10);
  watchful.fallback = true;
  for (const unsigned connections : {1U, 2U, 4U, 6U, 12U}) {
    Question question = fetch_over("rate 64kbit/s delay 150ms queue 40", 15'000, old_receiver(1460, true));
    question.connections = connections;
    question.visits = 20;
    const auto add = [&](const char* sender, const tcp::Settings& settings, const char* theirs) {
      const Summary summary = ask(question, settings);
      const std::uint64_t fell_back = summary.events[tcp::Event::fallback_connections];
      table.rows.push_back({to_string(connections), sender, theirs, time_text(summary.mean_time()),
                            percent_text(summary.per_segment(summary.total.dropped)), resent_text(summary),
                            settings.fallback ? fmt::format("{} of {}", fell_back, summary.fetches) : ""});
    };
    const bool overloaded = 10 * connections > 40;
    add("IW 3", sender_of_2010(3), overloaded ? "much loss" : "");
    add("IW 10", sender_of_2010(10), overloaded ? "much loss" : "faster, few more drops");
    add("IW 10, fallback", watchful, "");
  }
  return table;
}

}  // namespace

// "Infinite bandwidth, no packet loss, and the standard delayed ACKs with large delayed-ACK timer."
std::int64_t round_trips(std::uint16_t initial_window, Offset segments) {
  constexpr Duration round_trip = 20ms;
  Question question = fetch_over("", segments * 1460, old_receiver(1460, true));
  question.path.forward.delay = round_trip / 2;
  const Duration time = ask(question, unpaced(initial_window)).response_time;
  return (time + round_trip - 1ns) / round_trip;
}

std::vector<DropPattern> every_drop_pattern() {
  std::vector<DropPattern> patterns;
  for (std::uint16_t window = 2; window <= 4; ++window) {
    for (int drops = 1; drops <= window; ++drops) {
      for (unsigned bits = 1; bits < 1U << window; ++bits) {
        if (std::popcount(bits) != drops) continue;
        DropPattern& pattern = patterns.emplace_back(DropPattern{.window = window});
        for (unsigned i = 0; i < window; ++i) {
          if ((bits >> i & 1U) != 0) pattern.dropped.push_back(i + 1);
        }
      }
    }
  }
  return patterns;
}

FetchResult meet_drops(const DropPattern& pattern, const ReceiverSettings& receiver, Offset behind) {
  Question question =
      fetch_over("rate 1Mbit/s delay 50ms affect data", (pattern.window + behind) * receiver.mss, receiver);
  question.path.forward.drops = pattern.dropped;
  // A duplicate may still be on its way when the last gap is filled.
  Scenario scenario = question.scenario(port_with(sender_of_2002(pattern.window)), 0);
  scenario.until_closed = true;
  return simulate(scenario).fetches.front();
}

std::vector<Table> rfc_results() {
  return {round_trips_table(), four_segments_table(), duplicates_table(),
          slow_link_table(),   mix_table(),           parallel_table()};
}

}  // namespace headway::sim
