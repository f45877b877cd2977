#include "engine/edge/report.hpp"

#include <algorithm>
#include <nlohmann/json.hpp>

#include "engine/edge/edge.hpp"
#include "engine/edge/figures.hpp"

namespace headway::edge {
namespace {

// Over all workers. A longer list is of no use to a reader, and its text would take gigabytes.
constexpr std::size_t most_connections_listed = 65'536;

std::string endpoint(const wire::IpAddress& address, std::uint16_t port) {
  const std::string host = to_string(address);
  return (address.family() == wire::Family::v6 ? "[" + host + "]" : host) + ":" + std::to_string(port);
}

Json connection_json(const worker::ConnectionRow& row, const std::string& port, std::size_t worker) {
  const bool limited = row.window.ssthresh != cc::max_window;
  const bool paced = row.pacing_rate != cc::Rate::unlimited();
  return {{"state", name_of(row.state)},
          {"port", port},
          {"worker", worker},
          {"local", endpoint(row.local_address, row.flow.local_port)},
          {"remote", endpoint(row.flow.remote, row.flow.remote_port)},
          {"recv_queue", row.unread.count()},
          {"send_queue", row.queued.count()},
          {"congestion", name_of(row.congestion)},
          {"phase", name_of(row.phase)},
          {"mss", row.window.smss.count()},
          {"cwnd", row.window.cwnd.count()},
          {"ssthresh", limited ? Json(row.window.ssthresh.count()) : Json(nullptr)},
          {"flight", row.flight.count()},
          {"pipe", row.pipe.count()},
          {"pacing_rate_bps", paced ? Json(row.pacing_rate.bits_per_second()) : Json(nullptr)},
          {"send_window", row.peer_window.count()},
          {"rtt_us", microseconds(row.round_trip.srtt())},
          {"rttvar_us", microseconds(row.round_trip.rttvar())},
          {"rto_us", microseconds(row.round_trip.rto())},
          {"backoff", row.round_trip.backoff()},
          {"retransmissions", row.retransmissions},
          {"bytes_acked", row.bytes_acked},
          {"tls", row.tls},
          {"timestamps", row.timestamps},
          {"sack", row.sack},
          {"ecn", row.ecn},
          {"send_scale", row.send_scale},
          {"receive_scale", row.receive_scale}};
}

}  // namespace

std::string report_stats(Edge& edge) {
  return control::to_text(stats_json(edge, edge.snapshots(0)));
}

std::string report_connections(Edge& edge) {
  const std::deque<worker::Snapshot> snapshots = edge.snapshots(most_connections_listed / edge.config().cores.size());
  Json list = Json::array();
  std::size_t total = 0;
  for (std::size_t i = 0; i < snapshots.size(); ++i) {
    const std::vector<worker::ConnectionRow>& rows = snapshots[i].connections;
    // Connections come and go during the scan, so the table's count is used only when the list is cut short.
    total += rows.size() < rows.capacity() ? rows.size() : snapshots[i].stats.tcp_pools.connections.used;
    for (const worker::ConnectionRow& row : rows) {
      list.push_back(connection_json(row, edge.config().ports[row.flow.interface].name, i));
    }
  }
  return control::to_text({{"connections", std::move(list)}, {"total", total}});
}

std::string report_prefixes(const Edge& edge) {
  const Instant now = edge.now();
  Json list = Json::array();
  for (const tcp::Fallback& fallback : edge.fallbacks().fallbacks(now)) {
    list.push_back({{"prefix", to_string(fallback.prefix)},
                    {"initial_window", "rfc3390"},
                    {"flights_with_loss", fallback.lost},
                    {"flights_with_marks", fallback.marked},
                    {"age_seconds", seconds(std::max(now - fallback.since, Duration{}))},
                    {"expires_in_seconds", seconds(fallback.until - now)},
                    {"fallbacks", fallback.times}});
  }
  return control::to_text({{"prefixes", std::move(list)}});
}

}  // namespace headway::edge
