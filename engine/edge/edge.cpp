#include "engine/edge/edge.hpp"

#include <algorithm>
#include <stdexcept>
#include <utility>

#include "engine/base/thread.hpp"
#include "engine/control/health.hpp"
#include "engine/control/log.hpp"

namespace headway::edge {
namespace {

std::vector<tcp::PortSettings> tcp_settings_of(const config::Config& config) {
  std::vector<tcp::PortSettings> settings;
  settings.reserve(config.ports.size());
  for (const config::Port& port : config.ports) settings.push_back(port.tcp);
  return settings;
}

constexpr std::chrono::microseconds look_interval{200};

void wait_until(const std::atomic<bool>& done) {
  while (!done.load(std::memory_order_acquire)) std::this_thread::sleep_for(look_interval);
}

}  // namespace

Edge::Edge(const config::Config& config)
    : config_(config),
      hardware_(config),
      clock_(hardware_.eal()),
      started_(clock_.now()),
      links_up_(config.ports.size()),
      tcp_settings_(tcp_settings_of(config)),
      fallbacks_(secrets_, config.cores.size()),
      store_(hardware_.content(), config.cores.size()),
      files_(store_),
      proxy_(store_),
      access_log_(config.cores.size(), http::access::Feed::Size::for_connections(config.max_connections),
                  control::log_warning),
      roster_(config.sites, files_, proxy_),
      has_https_(config.credentials != nullptr) {
  try {
    start();
  } catch (...) {
    stop();
    throw;
  }
}

void Edge::start() {
  access_log_.direct_to(http::access::Destination{config_.access_log});
  const worker::Service service{.ports = tcp_settings_,
                                .limits = config_.limits,
                                .secrets = secrets_,
                                .fallbacks = fallbacks_,
                                .sites = roster_.sites(),
                                .store = store_,
                                .files = files_,
                                .proxy = proxy_,
                                .access_log = access_log_,
                                .credentials = config_.credentials};
  for (std::size_t i = 0; i < config_.cores.size(); ++i) {
    const worker::Seat seat = hardware_.seat(i);
    tls::BufferPool* buffers =
        seat.ciphertext != nullptr ? &ciphertext_.emplace_back(seat.ciphertext->bytes()) : nullptr;
    workers_.push_back(std::make_unique<worker::Worker>(seat, service, buffers));
  }
  tend();
  file_thread_ = start_thread("files", [this](const std::stop_token& stop) { files_.run(stop); });
  proxy_thread_ =
      start_thread("proxy", [this](const std::stop_token& stop) { proxy_.run(stop, [this] { return now(); }); });
  for (std::size_t i = 0; i < workers_.size(); ++i) {
    worker_threads_.emplace_back(hardware_.eal(), config_.cores[i], "worker-" + std::to_string(i),
                                 [this, worker = workers_[i].get()] { worker->run(clock_, orders_); });
  }
}

// Each step lets go of things that the next one owns: the services use the workers' tickets and lines, and packets in
// the ports hold the store's pins, the proxy service's pieces and ciphertext. Those go afterwards, as members.
void Edge::stop() {
  orders_.stop = true;
  worker_threads_.clear();
  file_thread_ = {};
  proxy_thread_ = {};
  workers_.clear();
  hardware_.close_ports();
}

config::Changes Edge::reload(const config::Config& wanted) {
  const auto date = std::chrono::floor<std::chrono::seconds>(std::chrono::system_clock::now());
  auto [next, changes] = config::succeed(config_, wanted, date);
  std::optional<http::access::Destination> log;
  if (next.access_log != config_.access_log) log.emplace(next.access_log);
  std::deque<worker::Handover> handovers(workers_.size());
  prepare_tls(next, handovers, date);
  snapshots(0);  // a roll call, since a handover that one worker has taken cannot be called off
  if (handovers.front().https) {
    changes.warnings.emplace_back(
        "the edge started with no TLS listener, and so with no memory for records that a device can read; it copies "
        "them into packets, which is slower, until a restart");
  }
  hand_over(next, handovers);
  has_https_ = has_https_ || listens_for_tls(next);
  if (log) access_log_.direct_to(std::move(*log));
  config_ = std::move(next);

  ++reloads_.succeeded;
  reloads_.last_success = date;
  reloads_.last_failed = false;
  reloads_.need_restart = changes.need_restart.size();
  return changes;
}

void Edge::prepare_tls(const config::Config& next, std::deque<worker::Handover>& handovers, tls::WallTime now) {
  for (std::size_t i = 0; i < workers_.size(); ++i) {
    if (!has_https_ && listens_for_tls(next)) {
      handovers[i].https = workers_[i]->make_https(next.credentials, late_ciphertext(i), next.limits);
    } else if (next.credentials != config_.credentials) {
      handovers[i].papers = workers_[i]->make_papers(next.credentials, now);
    }
  }
}

// DPDK's memory was sized at the start, so this is the ordinary kind. An attempt that failed may have left some.
tls::BufferPool& Edge::late_ciphertext(std::size_t worker) {
  if (worker < ciphertext_.size()) return ciphertext_[worker];
  auto* memory = static_cast<std::uint8_t*>(late_memory_.emplace_back(config_.tls_memory).data());
  return ciphertext_.emplace_back(MutableBytes{memory, config_.tls_memory});
}

void Edge::hand_over(const config::Config& next, std::deque<worker::Handover>& handovers) {
  std::vector<tcp::PortSettings> ports = tcp_settings_of(next);
  Roster::Tables tables = roster_.replace(next.sites, workers_.size());
  for (std::size_t i = 0; i < workers_.size(); ++i) {
    handovers[i].ports = ports;
    handovers[i].limits = next.limits;
    if (!tables.empty()) handovers[i].sites = std::move(tables[i]);
    workers_[i]->request(handovers[i]);
  }
  for (std::size_t i = 0; i < workers_.size(); ++i) {
    wait_until(handovers[i].done);
    if (!tables.empty()) tables[i] = std::move(handovers[i].sites);
  }
  tcp_settings_.swap(ports);  // which leaves the new ones where the workers found them
  roster_.keep_until_unused(std::move(tables));
  roster_.tidy();
}

ReloadStats Edge::reloads() const {
  ReloadStats stats = reloads_;
  stats.lingering = roster_.lingering();
  return stats;
}

void Edge::tend() {
  roster_.tidy();
  orders_.wall_clock_offset = std::chrono::system_clock::now().time_since_epoch() - clock_.now();
  for (std::size_t i = 0; i < links_up_.size(); ++i) {
    const bool up = hardware_.ports()[i].link().up;
    hardware_.relay_link(i, up);
    if (up == links_up_[i]) continue;
    if (up && !hardware_.seat(0).mailbox().messages.push({worker::LinkUp{static_cast<std::uint16_t>(i)}})) continue;
    links_up_[i] = up;
    control::log_info("port " + config_.ports[i].name + (up ? ": link up" : ": link down"));
  }
}

std::size_t Edge::open_connections() const {
  std::size_t open = 0;
  for (const auto& worker : workers_) open += worker->open_connections();
  return open;
}

Duration Edge::longest_silence() const {
  const Instant present = now();
  Instant earliest = present;
  for (const auto& worker : workers_) earliest = std::min(earliest, worker->turn_began());
  return present - earliest;
}

std::deque<worker::Snapshot> Edge::snapshots(std::size_t connections) {
  std::optional<std::deque<worker::Snapshot>> taken = try_snapshots(connections);
  if (!taken) throw std::runtime_error{"a worker has stopped polling; see whether something else has its core"};
  return std::move(*taken);
}

std::optional<std::deque<worker::Snapshot>> Edge::try_snapshots(std::size_t connections) {
  if (!await_snapshots()) return std::nullopt;  // any that were given up on
  std::deque<worker::Snapshot> taken(workers_.size());
  for (worker::Snapshot& snapshot : taken) {
    snapshot.connections.reserve(connections);
    snapshot.trials.resize(config_.ports.size());
  }
  asked_for_ = std::move(taken);
  for (std::size_t i = 0; i < workers_.size(); ++i) workers_[i]->request(asked_for_[i]);
  if (!await_snapshots()) return std::nullopt;
  return std::exchange(asked_for_, {});
}

bool Edge::await_snapshots() const {
  const auto done = [](const worker::Snapshot& snapshot) { return snapshot.done.load(std::memory_order_acquire); };
  while (!std::ranges::all_of(asked_for_, done)) {
    if (longest_silence() > control::Health::longest_turn) return false;
    std::this_thread::sleep_for(look_interval);
  }
  return true;
}

}  // namespace headway::edge
