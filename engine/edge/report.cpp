#include "engine/edge/report.hpp"

#include <nlohmann/json.hpp>
#include <stdexcept>

#include "engine/edge/edge.hpp"
#include "engine/edge/purge.hpp"

namespace headway::edge {
namespace {

using Json = nlohmann::ordered_json;

// Over all workers. A longer list is of no use to a reader, and its text would take gigabytes.
constexpr std::size_t most_connections_listed = 65'536;

// Each add() sums into what is there already, so that one object can gather every worker.
void add(Json& total, std::uint64_t amount) {
  total = (total.is_null() ? 0 : total.get<std::uint64_t>()) + amount;
}

template <typename Event>
void add(Json& totals, const Counters<Event>& counters) {
  counters.for_each([&](std::string_view name, std::uint64_t value) { add(totals[std::string{name}], value); });
}

void add(Json& total, PoolUse use) {
  add(total["used"], use.used);
  add(total["capacity"], use.capacity);
}

double seconds(Duration time) {
  return std::chrono::duration<double>{time}.count();
}

Json microseconds(std::optional<Duration> time) {
  return time ? Json(std::chrono::ceil<std::chrono::microseconds>(*time).count()) : Json(nullptr);
}

Json port_json(const config::Port& port, const drivers::Port& device) {
  const drivers::Capabilities& can = device.capabilities();
  const drivers::PortCounters counters = device.counters();
  return {{"name", port.name},
          {"device", port.device},
          {"driver", device.driver()},
          {"mac", to_string(wire::MacAddress{device.mac()})},
          {"link", device.link().up ? "up" : "down"},
          {"queues", device.queues()},
          {"rss", device.rss()},
          {"rx_checksum_offload", can.rx_tcp_checksum},
          {"tx_checksum_offload", can.tx_tcp_checksum},
          {"tso", can.tso},
          {"rx_packets", counters.rx_packets},
          {"rx_bytes", counters.rx_bytes},
          {"rx_missed", counters.rx_missed},
          {"rx_errors", counters.rx_errors},
          {"rx_no_buffer", counters.rx_no_buffer},
          {"tx_packets", counters.tx_packets},
          {"tx_bytes", counters.tx_bytes},
          {"tx_errors", counters.tx_errors}};
}

void add_worker(Json& stats, const Edge& edge, std::size_t index, const worker::WorkerStats& worker) {
  add(stats["packets"], worker.packets.traffic);
  add(stats["drops"], worker.packets.drops);
  add(stats["drops"], worker.tcp_drops);
  add(stats["tcp"], worker.tcp);
  add(stats["http"], worker.http);
  add(stats["tls"], worker.tls);
  add(stats["http2"], worker.http2);

  Json& pools = stats["pools"];
  add(pools["packets"], edge.hardware().packet_use(index));
  add(pools["attachments"], edge.hardware().carrier_use(index));
  add(pools["connections"], worker.tcp_pools.connections);
  add(pools["half_open"], worker.tcp_pools.half_open);
  add(pools["time_wait"], worker.tcp_pools.time_wait);
  add(pools["send_pieces"], worker.tcp_pools.send_pieces);
  add(pools["receive_buffers"], worker.tcp_pools.receive_buffers);
  add(pools["receive_pages"], worker.tcp_pools.receive_pages);
  add(pools["cubic_senders"], worker.tcp_pools.cubic_senders);
  add(pools["bbr_senders"], worker.tcp_pools.bbr_senders);
  add(pools["flights"], worker.tcp_pools.flights);
  add(pools["scoreboard_records"], worker.tcp_pools.scoreboard_records);
  for (const auto& [name, use] : worker.http_pools) {
    if (!name.empty()) add(pools[std::string{name}], use);
  }

  stats["workers"].push_back({{"core", edge.config().cores[index]},
                              {"busy_seconds", seconds(worker.busy)},
                              {"packets_received", worker.packets.traffic[worker::Traffic::received]},
                              {"packets_sent", worker.packets.traffic[worker::Traffic::sent]},
                              {"connections", worker.tcp_pools.connections.used},
                              {"connections_established", worker.tcp[tcp::Event::connections_established]}});
}

Json origins_json(Edge& edge) {
  Json list = Json::array();
  for (const auto& [url, stats] : origin_stats(edge)) add(list.emplace_back(Json{{"origin", url}}), stats.counters);
  return list;
}

Json percent(std::uint64_t part, std::uint64_t whole) {
  return whole == 0 ? Json(nullptr) : Json(100 * static_cast<double>(part) / static_cast<double>(whole));
}

Json group_json(const tcp::GroupStats& group) {
  using tcp::Event;
  const Counters<Event>& events = group.events;
  Json json{{"connections", group.connections}};
  for (const Event event : tcp::compared_events) json[std::string{name_of(event)}] = events[event];
  json["first_flight_loss_percent"] = percent(events[Event::first_flights_with_loss], events[Event::first_flights]);
  json["retransmission_percent"] = percent(events[Event::retransmissions], events[Event::data_segments_sent]);
  json["responses"] = group.time_to_last_byte.count();
  json["last_byte_mean_us"] = microseconds(group.time_to_last_byte.mean());
  for (const unsigned rank : {50U, 90U, 99U}) {
    json["last_byte_p" + std::to_string(rank) + "_us"] = microseconds(group.time_to_last_byte.percentile(rank));
  }
  return json;
}

Json trials_json(const std::vector<config::Port>& ports, const std::deque<worker::Snapshot>& snapshots) {
  Json list = Json::array();
  for (std::size_t i = 0; i < ports.size(); ++i) {
    const std::optional<tcp::Trial>& trial = ports[i].tcp.trial;
    if (!trial) continue;
    tcp::TrialGroups total;
    for (const worker::Snapshot& snapshot : snapshots) {
      total.control += snapshot.trials[i].control;
      total.trial += snapshot.trials[i].trial;
    }
    list.push_back({{"port", ports[i].name},
                    {"share_percent", percent(trial->share, tcp::Trial::whole)},
                    {"control", group_json(total.control)},
                    {"trial", group_json(total.trial)}});
  }
  return list;
}

Json reloads_json(const ReloadStats& reloads) {
  const auto& time = reloads.last_success;
  return {{"succeeded", reloads.succeeded},
          {"failed", reloads.failed},
          {"last_success_time", time ? Json(time->time_since_epoch().count()) : Json(nullptr)},
          {"last_failed", reloads.last_failed},
          {"need_restart", reloads.need_restart},
          {"lingering", reloads.lingering}};
}

Json stats_json(Edge& edge) {
  const std::deque<worker::Snapshot> snapshots = edge.snapshots(0);
  Json stats{{"uptime_seconds", seconds(edge.uptime())}};
  for (const char* key :
       {"packets", "drops", "tcp", "tls", "http", "http2", "files", "proxy", "pools", "ports", "workers"})
    stats[key] = nullptr;
  for (std::size_t i = 0; i < snapshots.size(); ++i) add_worker(stats, edge, i, snapshots[i].stats);

  const origin::FileStats files = edge.file_stats();
  add(stats["files"], files.counters);
  add(stats["files"]["evictions"], files.store.evictions);
  add(stats["pools"]["content_bytes"], files.store.bytes);
  add(stats["pools"]["content_entries"], files.store.entries);
  add(stats["pools"]["open_files"], files.open_files);
  add(stats["pools"]["prefixes"], edge.fallbacks().use());

  const proxy::ProxyStats proxy = edge.proxy().stats();
  add(stats["proxy"], proxy.counters);
  add(stats["proxy"]["open_requests"], proxy.requests);
  add(stats["proxy"]["open_fetches"], proxy.fetches);
  add(stats["pools"]["proxy_buffers"], proxy.buffers);
  stats["origins"] = origins_json(edge);

  for (std::size_t i = 0; i < edge.config().ports.size(); ++i) {
    stats["ports"].push_back(port_json(edge.config().ports[i], edge.hardware().ports()[i]));
  }
  stats["reloads"] = reloads_json(edge.reloads());
  stats["trials"] = trials_json(edge.config().ports, snapshots);
  return stats;
}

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

Json connections_json(Edge& edge) {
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
  return {{"connections", std::move(list)}, {"total", total}};
}

Json prefixes_json(const Edge& edge) {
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
  return {{"prefixes", std::move(list)}};
}

Json answer_to(Edge& edge, std::string_view request) {
  const std::string_view verb = request.substr(0, request.find(' '));
  const std::string_view arguments = request.substr(std::min(verb.size() + 1, request.size()));
  if (verb == "purge") return {{"purged", purge(edge, arguments)}};
  if (verb == "stats") return stats_json(edge);
  if (verb == "connections") return connections_json(edge);
  if (verb == "prefixes") return prefixes_json(edge);
  throw std::invalid_argument{"this edge does not know \"" + std::string{verb} +
                              "\"; it has stats, connections, prefixes, reload, drain and purge"};
}

}  // namespace

std::string report(Edge& edge, std::string_view request) {
  return answer_to(edge, request).dump(-1, ' ', false, Json::error_handler_t::replace);
}

origin::StatsByOrigin origin_stats(Edge& edge) {
  std::set<std::string> urls;
  for (const config::Site& site : edge.config().sites)
    urls.insert(site.upstream.origins.begin(), site.upstream.origins.end());
  return edge.proxy().ledger().read(urls);
}

}  // namespace headway::edge
