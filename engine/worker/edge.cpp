#include "engine/worker/edge.hpp"

#include <pthread.h>

#include "engine/control/log.hpp"
#include "engine/proxy/site.hpp"

namespace headway::worker {
namespace {

// The site as the workers see it. The proxy service is told of one that has origins.
http::Site enrol(const config::Site& settings, proxy::ProxyService& proxy) {
  http::Site site{.hosts = settings.hosts, .root = settings.root};
  for (const auto& [name, value] : settings.add_fields) site.add_fields.add(name, value);
  if (!settings.upstream.origins.empty()) {
    site.proxied = {.id = proxy.add_site({.policy = settings.policy, .upstream = settings.upstream}),
                    .policy = settings.policy};
  }
  return site;
}

std::vector<http::Site> enrol(const std::vector<config::Site>& settings, proxy::ProxyService& proxy) {
  std::vector<http::Site> sites;
  sites.reserve(settings.size());
  for (const config::Site& each : settings) sites.push_back(enrol(each, proxy));
  return sites;
}

template <typename Body>
std::jthread start_service(const char* name, Body body) {
  return std::jthread{[name, body](const std::stop_token& stop) {
    pthread_setname_np(pthread_self(), name);
    body(stop);
  }};
}

}  // namespace

Edge::Edge(const config::Config& config)
    : config_(config),
      hardware_(config),
      clock_(hardware_.eal()),
      started_(clock_.now()),
      links_up_(config.ports.size()),
      fallbacks_(secrets_, config.cores.size()),
      store_(hardware_.content(), config.cores.size()),
      files_(store_),
      proxy_(store_),
      sites_(enrol(config.sites, proxy_)),
      routes_(sites_, files_) {
  for (const config::Port& port : config.ports) tcp_settings_.push_back(port.tcp);
  try {
    start();
  } catch (...) {
    stop();
    throw;
  }
}

void Edge::start() {
  const Service service{.ports = tcp_settings_,
                        .limits = config_.limits,
                        .secrets = secrets_,
                        .fallbacks = fallbacks_,
                        .sites = sites_,
                        .store = store_,
                        .files = files_,
                        .proxy = proxy_,
                        .credentials = config_.credentials};
  for (std::size_t i = 0; i < config_.cores.size(); ++i) {
    const Seat seat = hardware_.seat(i);
    tls::BufferPool* buffers =
        seat.ciphertext != nullptr ? &ciphertext_.emplace_back(seat.ciphertext->bytes()) : nullptr;
    workers_.push_back(std::make_unique<Worker>(seat, service, buffers));
  }
  tend();
  file_thread_ = start_service("files", [this](const std::stop_token& stop) { files_.run(stop); });
  proxy_thread_ =
      start_service("proxy", [this](const std::stop_token& stop) { proxy_.run(stop, [this] { return now(); }); });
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

void Edge::tend() {
  orders_.wall_clock_offset = std::chrono::system_clock::now().time_since_epoch() - clock_.now();
  for (std::size_t i = 0; i < links_up_.size(); ++i) {
    const bool up = hardware_.ports()[i].link().up;
    hardware_.relay_link(i, up);
    if (up == links_up_[i]) continue;
    if (up && !hardware_.seat(0).mailbox().messages.push({LinkUp{static_cast<std::uint16_t>(i)}})) continue;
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

std::deque<Snapshot> Edge::snapshots(std::size_t connections) {
  std::deque<Snapshot> taken(workers_.size());
  for (Snapshot& snapshot : taken) {
    snapshot.connections.reserve(connections);
    snapshot.trials.resize(config_.ports.size());
  }
  for (std::size_t i = 0; i < workers_.size(); ++i) workers_[i]->request(taken[i]);
  for (const Snapshot& snapshot : taken) {
    while (!snapshot.done.load(std::memory_order_acquire)) std::this_thread::sleep_for(std::chrono::microseconds{200});
  }
  return taken;
}

}  // namespace headway::worker
