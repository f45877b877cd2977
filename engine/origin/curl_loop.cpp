#include "engine/origin/curl_loop.hpp"

#include <curl/curl.h>
#include <poll.h>
#include <sys/epoll.h>

#include <algorithm>
#include <array>
#include <bit>
#include <cerrno>
#include <span>
#include <stdexcept>
#include <system_error>

#include "engine/origin/curl_call.hpp"

namespace headway::origin {
namespace {

constexpr int events_per_run = 64;
// Kept open beyond those in use.
constexpr long idle_connections = 256;

// What epoll keeps for a socket.
struct SocketTag {
  int socket;
  std::uint16_t multi;
  std::uint16_t wanted;  // CURL_CSELECT_IN and CURL_CSELECT_OUT
};

// An error is for the next read or write to find. A read goes before each write, because a write that fails ends the
// call, and the origin may have just said why it is closing (RFC 9112 §9.5).
int readiness(std::uint32_t events, int wanted) {
  return events == EPOLLIN ? CURL_CSELECT_IN : wanted;
}

}  // namespace

struct CurlLoop::Multi {
  Multi(const CurlLoop& owner, std::uint16_t number, const UpstreamSettings& settings)
      : loop(owner),
        index(number),
        ca_file(settings.ca_file),
        ca_digest(settings.ca_digest),
        handle(curl_multi_init(), curl_multi_cleanup) {
    if (!handle) throw std::bad_alloc{};
    const curl_socket_callback on_socket = [](CURL* call, curl_socket_t socket, int what, void* self, void*) {
      static_cast<Multi*>(self)->watch(socket, what, CurlCall::of(call));
      return 0;
    };
    const curl_multi_timer_callback on_timer = [](CURLM*, long milliseconds, void* self) {
      Multi& multi = *static_cast<Multi*>(self);
      multi.timer = milliseconds < 0 ? never : multi.loop.now_ + std::chrono::milliseconds{milliseconds};
      return 0;
    };
    curl_multi_setopt(handle.get(), CURLMOPT_SOCKETFUNCTION, on_socket);
    curl_multi_setopt(handle.get(), CURLMOPT_SOCKETDATA, this);
    curl_multi_setopt(handle.get(), CURLMOPT_TIMERFUNCTION, on_timer);
    curl_multi_setopt(handle.get(), CURLMOPT_TIMERDATA, this);
  }

  [[nodiscard]] bool serves(const UpstreamSettings& settings) const {
    return settings.ca_digest == ca_digest && settings.ca_file == ca_file;
  }

  // A socket that epoll has no room for is never ready, and its call times out.
  void watch(int socket, int what, CurlCall* call) const {
    const bool reads = what == CURL_POLL_IN || what == CURL_POLL_INOUT;
    const bool writes = what == CURL_POLL_OUT || what == CURL_POLL_INOUT;
    const auto wanted = static_cast<std::uint16_t>((reads ? CURL_CSELECT_IN : 0) | (writes ? CURL_CSELECT_OUT : 0));
    const SocketTag tag{.socket = socket, .multi = index, .wanted = wanted};
    epoll_event event{.events = (reads ? EPOLLIN : 0U) | (writes ? EPOLLOUT : 0U),
                      .data = {.u64 = std::bit_cast<std::uint64_t>(tag)}};
    if (event.events == 0) {
      epoll_ctl(loop.epoll_.get(), EPOLL_CTL_DEL, socket, nullptr);
    } else if (epoll_ctl(loop.epoll_.get(), EPOLL_CTL_ADD, socket, &event) != 0) {
      epoll_ctl(loop.epoll_.get(), EPOLL_CTL_MOD, socket, &event);
    }
    if (call != nullptr) call->note_interest(socket, reads);
  }

  void act(int socket, int ready) const {
    int running = 0;
    curl_multi_socket_action(handle.get(), socket, ready, &running);
    curl_multi_setopt(handle.get(), CURLMOPT_MAXCONNECTS, running + idle_connections);
    int left = 0;
    while (const CURLMsg* message = curl_multi_info_read(handle.get(), &left)) {
      CurlCall::of(message->easy_handle)->note_result(message->data.result);
    }
  }

  const CurlLoop& loop;
  std::uint16_t index;
  std::string ca_file;
  std::size_t ca_digest;
  Instant timer = never;
  std::unique_ptr<CURLM, decltype(&curl_multi_cleanup)> handle;
};

CurlLoop::CurlLoop() {
  // Never undone: a thread that resolves a name may outlive every loop.
  static const CURLcode started = curl_global_init(CURL_GLOBAL_DEFAULT);
  if (started != CURLE_OK)
    throw std::runtime_error{std::string{"cannot start libcurl: "} + curl_easy_strerror(started)};
  epoll_ = Descriptor{epoll_create1(EPOLL_CLOEXEC)};
  if (!epoll_) throw std::system_error{errno, std::generic_category(), "cannot watch connections to origins"};
}

CurlLoop::~CurlLoop() = default;

void* CurlLoop::multi_for(const UpstreamSettings& settings) {
  for (const auto& [number, multi] : multis_) {
    if (multi->serves(settings)) return multi->handle.get();
  }
  std::uint16_t index = 0;
  while (multis_.contains(index)) ++index;
  return multis_.emplace(index, std::make_unique<Multi>(*this, index, settings)).first->second->handle.get();
}

void CurlLoop::keep_multis_for(std::span<const UpstreamSettings* const> wanted) {
  std::erase_if(multis_, [&](const auto& each) {
    return std::ranges::none_of(wanted,
                                [&](const UpstreamSettings* settings) { return each.second->serves(*settings); });
  });
}

bool CurlLoop::run() {
  const bool timed = run_timers();
  return run_sockets() || timed;
}

bool CurlLoop::run_timers() {
  bool any = false;
  for (const auto& [number, multi] : multis_) {
    if (multi->timer > now_) continue;
    multi->timer = never;
    multi->act(CURL_SOCKET_TIMEOUT, 0);
    any = true;
  }
  return any;
}

bool CurlLoop::run_sockets() {
  std::array<epoll_event, events_per_run> events{};
  const int count = std::max(epoll_wait(epoll_.get(), events.data(), events_per_run, 0), 0);
  for (const epoll_event& event : std::span{events}.first(static_cast<std::size_t>(count))) {
    const auto tag = std::bit_cast<SocketTag>(std::uint64_t{event.data.u64});
    const auto multi = multis_.find(tag.multi);
    if (multi != multis_.end()) multi->second->act(tag.socket, readiness(event.events, tag.wanted));
  }
  return count > 0;
}

// epoll's own timeout is in milliseconds.
void CurlLoop::wait(Instant until) const {
  for (const auto& [number, multi] : multis_) until = std::min(until, multi->timer);
  if (until <= now_) return;
  const Duration span = until - now_;
  const timespec timeout{.tv_sec = span / std::chrono::seconds{1}, .tv_nsec = (span % std::chrono::seconds{1}).count()};
  pollfd ready{.fd = epoll_.get(), .events = POLLIN};
  ppoll(&ready, 1, &timeout, nullptr);
}

}  // namespace headway::origin
