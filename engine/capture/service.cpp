#include "engine/capture/service.hpp"

#include <fmt/format.h>
#include <poll.h>
#include <sys/socket.h>

#include <chrono>
#include <deque>
#include <thread>
#include <utility>
#include <vector>

#include "engine/capture/protocol.hpp"
#include "engine/capture/recorder.hpp"
#include "engine/capture/shared_rings.hpp"
#include "engine/config/spelling.hpp"
#include "engine/control/log.hpp"

namespace headway::capture {
namespace {

std::vector<NamedPort> choose_ports(std::span<const NamedPort> ports, const std::optional<std::string>& wanted) {
  if (!wanted) return {ports.begin(), ports.end()};
  config::Words names;
  for (const NamedPort& port : ports) {
    if (port.name == *wanted) return {port};
    names.push_back(port.name);
  }
  throw std::runtime_error{
      fmt::format("the edge has no port {}; {}", config::in_quotes(*wanted), config::suggest(*wanted, names))};
}

std::string describe_peer(const Descriptor& socket) {
  ucred peer{};
  socklen_t size = sizeof peer;
  if (getsockopt(socket.get(), SOL_SOCKET, SO_PEERCRED, &peer, &size) != 0) return "an unknown process";
  return fmt::format("process {} of user {}", peer.pid, peer.uid);
}

}  // namespace

class Service::Session {
 public:
  Session(const Request& request, std::size_t rings, const std::function<bool()>& await_workers)
      : await_workers_(await_workers), filter_(request.program), snaplen_(request.snaplen), rings_(rings) {}
  Session(const Session&) = delete;
  Session& operator=(const Session&) = delete;
  ~Session() {
    while (!end()) std::this_thread::sleep_for(std::chrono::milliseconds{50});
    if (client_) control::log_info("capture: ended");
  }

  // False while a stalled worker may still be in a recorder.
  bool end() {
    if (!std::exchange(stopped_, true)) {
      for (drivers::PortWatch& watch : watches_) watch.stop();
    }
    ended_ = ended_ || await_workers_();
    return ended_;
  }

  void watch(const drivers::Port& port) {
    for (std::uint16_t queue = 0; queue < port.queues(); ++queue) {
      Recorder& recorder = recorders_.emplace_back(filter_, snaplen_, rings_[recorders_.size()]);
      watches_.emplace_back(port, queue, recorder).start();
    }
  }

  void hand_over(const Grant& grant, Descriptor& client) {
    send_grant(client, grant, rings_.file());
    client_ = std::move(client);
    control::log_info("capture: begun for " + owner());
  }

  [[nodiscard]] std::string owner() const { return describe_peer(client_); }
  [[nodiscard]] bool abandoned() const {
    pollfd watched{.fd = client_.get(), .events = POLLRDHUP};
    return poll(&watched, 1, 0) > 0;
  }

 private:
  const std::function<bool()>& await_workers_;
  Descriptor client_;
  Filter filter_;
  std::uint32_t snaplen_;
  SharedRings rings_;
  std::deque<Recorder> recorders_;
  std::deque<drivers::PortWatch> watches_;
  bool stopped_ = false;
  bool ended_ = false;
};

Service::Service(std::vector<NamedPort> ports, std::function<bool()> await_workers)
    : ports_(std::move(ports)), await_workers_(std::move(await_workers)) {}

Service::~Service() = default;

std::string Service::start(std::string_view request, Descriptor& client) {
  const Request asked = parse_request(request);
  const std::vector<NamedPort> chosen = choose_ports(ports_, asked.port);
  if (!await_workers_()) throw std::runtime_error{"a worker has stopped polling, so no capture can begin"};
  tend();
  if (session_) {
    throw std::runtime_error{
        fmt::format("a capture is already running, for {}; the edge runs one at a time", session_->owner())};
  }
  Grant grant;
  for (const NamedPort& each : chosen) grant.ports.push_back({each.name, each.device, each.port->queues()});
  auto session = std::make_unique<Session>(asked, grant.rings(), await_workers_);
  for (const NamedPort& each : chosen) session->watch(*each.port);
  session->hand_over(grant, client);
  session_ = std::move(session);
  return {};
}

void Service::tend() {
  if (session_ && session_->abandoned() && session_->end()) session_.reset();
}

}  // namespace headway::capture
