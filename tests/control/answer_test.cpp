#include "engine/control/answer.hpp"

#include <gmock/gmock.h>

#include "tests/config/folder.hpp"

namespace headway::control {
namespace {

TEST(Render, StatsAreAnOutlineWithoutTheDropsThatNeverHappened) {
  constexpr std::string_view stats = R"({"uptime_seconds": 5, "tcp": {"resets": 0},
      "drops": {"bad_checksum": 0, "no_route": 7}, "pools": {"packets": {"used": 1, "capacity": 8}},
      "ports": [{"name": "e0", "link": true, "drops": {"no_route": 0}}]})";
  EXPECT_EQ(render("stats", stats, Format::text), R"(uptime_seconds  5
tcp
  resets        0
drops
  no_route      7
pools
  packets       used 1  capacity 8
ports
  0
    name        e0
    link        true
    drops       none
)");
}

TEST(Render, AnOriginShowsOnlyWhatHasHappenedToIt) {
  constexpr std::string_view stats = R"({"origins": [{"origin": "http://a", "requests": 2, "timeouts": 0}]})";
  EXPECT_EQ(render("stats", stats, Format::text), R"(origins
  0
    origin    http://a
    requests  2
)");
}

TEST(Render, ATrialsGroupsStandSideBySide) {
  constexpr std::string_view stats = R"({"uptime_seconds": 5, "trials": [{"port": "e0", "share_percent": 2.5,
      "control": {"connections": 3900, "retransmission_percent": 0.125001},
      "trial": {"connections": 0, "retransmission_percent": null}}]})";
  EXPECT_EQ(render("stats", stats, Format::text), R"(uptime_seconds  5
trial on e0, 2.5%         control  trial
  connections             3900     0
  retransmission_percent  0.13     -
)");
}

TEST(Render, PrefixesSayWhoFellBackAndWhy) {
  constexpr std::string_view prefixes = R"({"prefixes": [{"prefix": "203.0.113.0/24", "initial_window": "rfc3390",
      "flights_with_loss": 7, "flights_with_marks": 3, "age_seconds": 12.2, "expires_in_seconds": 587.8,
      "fallbacks": 2}]})";
  EXPECT_EQ(render("prefixes", prefixes, Format::text), R"(Prefix          Window   Age  Expires  Times  Why
203.0.113.0/24  rfc3390  12s  588s     2      10 first flights in a row: 7 with loss, 3 with ECN marks
)");
  EXPECT_EQ(render("prefixes", R"({"prefixes": []})", Format::text), "no prefix has fallen back\n");
}

TEST(Render, ConnectionsReadAsInSs) {
  constexpr std::string_view connections = R"({"total": 9, "connections": [
      {"state": "ESTABLISHED", "port": "e0", "worker": 1, "local": "198.18.0.1:80", "remote": "198.18.0.2:4000",
       "recv_queue": 0, "send_queue": 50000, "mss": 1448, "cwnd": 14600, "ssthresh": 7240, "flight": 1449,
       "send_window": 65535, "rtt_us": 1250, "rttvar_us": 40, "rto_us": 400000, "backoff": 1, "retransmissions": 3,
       "bytes_acked": 5000000000, "congestion": "reno", "timestamps": true, "send_scale": 7, "receive_scale": 2,
       "sack": true, "ecn": true, "pacing_rate_bps": 112128000},
      {"state": "SYN-RECEIVED", "port": "e0", "worker": 0, "local": "[2001:db8::1]:80", "remote": "[2001:db8::2]:1",
       "recv_queue": 0, "send_queue": 0, "mss": 1220, "cwnd": 12200, "ssthresh": null, "rtt_us": null}]})";
  EXPECT_EQ(render("connections", connections, Format::text),
            "State         Recv-Q  Send-Q  Local Address:Port  Peer Address:Port  Port  Worker\n"
            "ESTABLISHED   0       50000   198.18.0.1:80       198.18.0.2:4000    e0    1\n"
            "\t ts sack ecn reno wscale:7,2 rto:400 backoff:1 rtt:1.25/0.04 mss:1448 cwnd:10 ssthresh:5"
            " bytes_acked:5000000000 pacing_rate 112128000bps unacked:2 retrans:3 snd_wnd:65535\n"
            "SYN-RECEIVED  0       0       [2001:db8::1]:80    [2001:db8::2]:1    e0    0\n"
            "\t mss:1220 cwnd:10\n"
            "(2 of 9 connections shown)\n");
}

TEST(Render, JsonKeepsEveryFieldInOrder) {
  EXPECT_EQ(render("stats", R"({"z":1,"drops":{"a":0}})", Format::json),
            "{\n  \"z\": 1,\n  \"drops\": {\n    \"a\": 0\n  }\n}\n");
}

TEST(Render, AnErrorOrAHalfAnswerIsAFailure) {
  EXPECT_EQ(config::refusal_of([] { render("stats", error_answer("a \"b\" \xFF"), Format::json); }), "a \"b\" \uFFFD");
  EXPECT_THAT(config::refusal_of([] { render("stats", R"({"a":)", Format::json); }), testing::HasSubstr("cut short"));
}

}  // namespace
}  // namespace headway::control
