#include "engine/capture/client.hpp"

#include <fmt/format.h>
#include <poll.h>
#include <sys/socket.h>
#include <sys/time.h>

#include <array>
#include <csignal>

#include "engine/capture/collector.hpp"
#include "engine/capture/output_file.hpp"
#include "engine/control/client.hpp"

namespace headway::capture {
namespace {

// Tells the edge to stop at a signal, or when the time is up. A handler does it, because a reader that is stuck may
// hold this process in a write for any time.
class Stopper {
 public:
  Stopper(const Descriptor& edge, std::optional<double> seconds) {
    socket = edge.get();
    std::signal(SIGPIPE, SIG_IGN);
    struct sigaction action{};
    action.sa_handler = stop;
    action.sa_flags = static_cast<int>(SA_RESETHAND);  // so the second of a kind ends the process
    for (const int signal : {SIGINT, SIGTERM, SIGALRM}) sigaction(signal, &action, nullptr);
    if (std::signal(SIGHUP, SIG_IGN) != SIG_IGN) sigaction(SIGHUP, &action, nullptr);  // not under nohup
    if (!seconds) return;
    const auto micros = std::chrono::ceil<std::chrono::microseconds>(std::chrono::duration<double>{*seconds}).count();
    const itimerval timer{.it_value = {.tv_sec = micros / std::micro::den, .tv_usec = micros % std::micro::den}};
    setitimer(ITIMER_REAL, &timer, nullptr);
  }
  Stopper(const Stopper&) = delete;
  Stopper& operator=(const Stopper&) = delete;
  ~Stopper() { socket = -1; }

  [[nodiscard]] static bool asked() { return stopping != 0; }

 private:
  static void stop(int /*signal*/) {
    const int saved = errno;
    stopping = 1;
    shutdown(socket, SHUT_WR);
    errno = saved;
  }

  static inline volatile std::sig_atomic_t socket = -1;
  static inline volatile std::sig_atomic_t stopping = 0;
};

// Workers make no system call, so nothing can wake us for a packet. Returns whether the edge closed unasked.
bool copy_packets(Collector& collector, Pcapng& blocks, const OutputFile& file, const Descriptor& edge) {
  constexpr int pause_ms = 1;
  bool ended = false;
  bool unasked = false;
  while (true) {
    const bool more = collector.collect(blocks, ended);
    const bool reader_is_there = file.write(blocks.bytes());
    blocks.clear();
    if (!reader_is_there || collector.has_enough() || (ended && !more)) return unasked;

    std::array watched{pollfd{.fd = edge.get(), .events = POLLRDHUP}, pollfd{.fd = file.descriptor()}};
    if (ended || poll(watched.data(), watched.size(), more ? 0 : pause_ms) <= 0) continue;
    if (watched[1].revents != 0) return false;
    ended = true;
    unasked = !Stopper::asked();
  }
}

}  // namespace

Outcome run(const control::Endpoint& endpoint, const Options& options) {
  const Request request{.port = options.port,
                        .snaplen = options.snaplen == 0 ? longest_frame : options.snaplen,
                        .program = compile(options.filter)};
  const Moment start = Moment::now();
  const Descriptor edge = control::reach(endpoint);
  send_request(edge, request);
  auto [grant, memory] = receive_grant(edge);
  const SharedRings rings{std::move(memory), grant.rings()};
  const OutputFile file{options.file};
  const Stopper stopper{edge, options.seconds};

  Pcapng blocks;
  std::vector<std::string> names;
  for (const PortRings& port : grant.ports) {
    blocks.add_interface(port.name, port.device, request.snaplen, options.filter);
    names.push_back(port.name);
  }
  std::fputs(fmt::format("capturing on {}\n", fmt::join(names, ", ")).c_str(), stderr);

  Collector collector{grant, rings, start, options.count.value_or(UINT64_MAX)};
  const bool edge_stopped = copy_packets(collector, blocks, file, edge);
  shutdown(edge.get(), SHUT_WR);
  const Tally tally = collector.finish(blocks);
  std::ignore = file.write(blocks.bytes());
  return {.captured = tally.captured, .dropped = tally.dropped, .edge_stopped = edge_stopped};
}

}  // namespace headway::capture
