#include "engine/edge/serve.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <csignal>
#include <memory>
#include <optional>
#include <stdexcept>

#include "engine/capture/protocol.hpp"
#include "engine/control/health.hpp"
#include "engine/control/log.hpp"
#include "engine/control/server.hpp"
#include "engine/control/signals.hpp"
#include "engine/control/supervisor.hpp"
#include "engine/edge/capturing.hpp"
#include "engine/edge/drain.hpp"
#include "engine/edge/edge.hpp"
#include "engine/edge/purge.hpp"
#include "engine/edge/reload.hpp"
#include "engine/edge/report.hpp"
#include "engine/edge/scrape.hpp"
#include "engine/metrics/monitor.hpp"

namespace headway::edge {
namespace {

void log_ports(const Edge& edge) {
  for (std::size_t i = 0; i < edge.config().ports.size(); ++i) {
    const drivers::Port& device = edge.hardware().ports()[i];
    const drivers::Capabilities& can = device.capabilities();
    control::log_info(
        fmt::format("port {}: {}, {}, queues {}, RSS {}, checksums in {}, segmentation in {}{}",
                    edge.config().ports[i].name, device.driver(), to_string(wire::MacAddress{device.mac()}),
                    device.queues(), device.rss() ? "on" : "off", can.tx_tcp_checksum ? "the device" : "software",
                    can.tso ? "the device" : "software", device.link().up ? "" : "; waiting for its link"));
  }
}

// The control thread, from the edge's start to its exit.
class Instance {
 public:
  explicit Instance(const config::Config& config)
      : control_({.dir = config.dir, .path = config.control},
                 [this](std::string_view request) { return answer(request); }),
        monitor_(config.metrics ? std::make_unique<metrics::Monitor>(*config.metrics, health_) : nullptr),
        edge_(config) {}
  Instance(const Instance&) = delete;
  Instance& operator=(const Instance&) = delete;
  ~Instance() { health_.end(); }

  void run() {
    announce();
    while (obey_signals() && !(drain_ && drain_->advance())) {
      control_.poll(std::chrono::milliseconds{50});
      edge_.tend();
      capture_.tend();
      watch_workers();
      if (monitor_) monitor_->tend([this] { return scrape(edge_); });
    }
    control::log_info("stopping");
  }

 private:
  void announce() {
    log_ports(edge_);
    health_.begin_serving([this] { return edge_.longest_silence(); });
    control::Supervisor::ready();
    control::log_info(fmt::format("ready: workers on cores {}, {} hugepages, control socket {}",
                                  fmt::join(edge_.config().cores, ","),
                                  edge_.hardware().eal().has_hugepages() ? "with" : "no", control_.path()));
  }

  // False if the edge is to stop at once.
  bool obey_signals() {
    while (const std::optional<int> signal = signals_.take()) {
      if (*signal == SIGINT) return false;
      if (*signal == SIGTERM) drain();
      if (*signal == SIGUSR1) edge_.access_log().reopen();
      if (*signal == SIGHUP) reload();
    }
    return true;
  }

  std::string answer(std::string_view request) {
    if (request == "drain") return drain().answer();
    if (request == "reload") return reload();
    if (capture::is_request(request)) return capture_.start(request, control_.caller());

    const std::string_view verb = request.substr(0, request.find(' '));
    if (verb == "stats") return report_stats(edge_);
    if (verb == "connections") return report_connections(edge_);
    if (verb == "prefixes") return report_prefixes(edge_);
    if (verb == "purge") return purge(edge_, request.substr(std::min(verb.size() + 1, request.size())));
    throw std::invalid_argument{fmt::format(
        R"(this edge does not know "{}"; it has stats, connections, prefixes, reload, drain, purge and capture)",
        verb)};
  }

  std::string reload() {
    edge_.access_log().reopen();  // whatever becomes of the rest, since a rotation may count on it
    if (drain_) return refuse_reload(edge_, "the edge is draining");
    control::Supervisor::reloading();
    std::string outcome = edge::reload(edge_);
    control::Supervisor::ready();
    return outcome;
  }

  // Asking again changes nothing.
  Drain& drain() {
    if (drain_) return *drain_;
    health_.begin_draining();
    control::Supervisor::stopping(drain_.emplace(edge_).time_left());
    return *drain_;
  }

  // A watchdog that goes unfed has the edge killed, with a core dump, and started again.
  void watch_workers() {
    const bool stalled = health_.state() == control::Health::State::stalled;
    if (!stalled) supervisor_.feed_watchdog(edge_.now());
    if (stalled == std::exchange(was_stalled_, stalled)) return;
    control::log_warning(stalled ? "a worker has stopped polling; see whether something else has its core"
                                 : "all workers are polling again");
  }

  control::Signals signals_{SIGINT, SIGTERM, SIGHUP, SIGUSR1};
  control::Supervisor supervisor_;
  control::Health health_;
  control::Server control_;  // before the edge, so that a second instance is refused before it touches a device
  std::unique_ptr<metrics::Monitor> monitor_;  // likewise, and so that it can say that the edge is starting
  Edge edge_;
  capture::Service capture_ = capture_service(edge_);
  std::optional<Drain> drain_;
  bool was_stalled_ = false;
};

}  // namespace

int serve(const config::Config& config) {
  std::signal(SIGPIPE, SIG_IGN);  // a closed log must not take the edge down
  Instance{config}.run();
  return 0;
}

}  // namespace headway::edge
