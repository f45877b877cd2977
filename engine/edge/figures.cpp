#include "engine/edge/figures.hpp"

#include <nlohmann/json.hpp>
#include <set>

#include "engine/edge/edge.hpp"

namespace headway::edge {
namespace {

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
    const tcp::TrialGroups total = trial_on(i, snapshots);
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

}  // namespace

Json stats_json(Edge& edge, const std::deque<worker::Snapshot>& snapshots) {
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

tcp::TrialGroups trial_on(std::size_t port, const std::deque<worker::Snapshot>& snapshots) {
  tcp::TrialGroups total;
  for (const worker::Snapshot& snapshot : snapshots) {
    total.control += snapshot.trials[port].control;
    total.trial += snapshot.trials[port].trial;
  }
  return total;
}

origin::StatsByOrigin origin_stats(Edge& edge) {
  std::set<std::string> urls;
  for (const config::Site& site : edge.config().sites)
    urls.insert(site.upstream.origins.begin(), site.upstream.origins.end());
  return edge.proxy().ledger().read(urls);
}

double seconds(Duration time) {
  return std::chrono::duration<double>{time}.count();
}

Json microseconds(std::optional<Duration> time) {
  return time ? Json(std::chrono::ceil<std::chrono::microseconds>(*time).count()) : Json(nullptr);
}

}  // namespace headway::edge
