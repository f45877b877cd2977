#include "engine/worker/serve.hpp"

#include <fmt/format.h>

#include <csignal>
#include <optional>

#include "engine/control/log.hpp"
#include "engine/control/server.hpp"
#include "engine/worker/edge.hpp"
#include "engine/worker/report.hpp"

namespace headway::worker {
namespace {

// Blocked before any thread starts, so that all inherit the mask and no worker is ever interrupted.
class Signals {
 public:
  Signals() {
    sigemptyset(&set_);
    for (const int signal : {SIGINT, SIGTERM, SIGHUP}) sigaddset(&set_, signal);
    pthread_sigmask(SIG_BLOCK, &set_, nullptr);
    std::signal(SIGPIPE, SIG_IGN);  // a closed log must not take the edge down
  }

  // One that has arrived, or a negative number.
  [[nodiscard]] int take() const {
    const timespec no_wait{};
    return sigtimedwait(&set_, nullptr, &no_wait);
  }

 private:
  sigset_t set_{};
};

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

}  // namespace

int serve(const config::Config& config) {
  const Signals signals;
  std::optional<Edge> edge;
  // First, so that a second instance of this configuration is refused before it touches a device.
  control::Server control{{.dir = config.dir, .path = config.control},
                          [&](std::string_view request) { return report(*edge, request); }};
  edge.emplace(config);
  log_ports(*edge);
  control::log_info(fmt::format("ready: workers on cores {}, {} hugepages, control socket {}",
                                fmt::join(config.cores, ","), edge->hardware().eal().has_hugepages() ? "with" : "no",
                                control.path()));

  for (int signal = 0; signal != SIGINT && signal != SIGTERM; signal = signals.take()) {
    if (signal == SIGHUP) control::log_warning("this version does not reload; restart it to apply new settings");
    control.poll(std::chrono::milliseconds{50});
    edge->tend();
  }
  control::log_info("stopping");
  edge.reset();
  return 0;
}

}  // namespace headway::worker
