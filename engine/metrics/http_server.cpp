#include "engine/metrics/http_server.hpp"

#include <fcntl.h>
#include <fmt/core.h>
#include <microhttpd.h>
#include <netinet/in.h>
#include <sys/socket.h>

#include <algorithm>
#include <cerrno>
#include <cstring>
#include <list>
#include <stdexcept>
#include <utility>

#include "engine/base/descriptor.hpp"

namespace headway::metrics {
namespace {

// Longer than the usual intervals between scrapes, so that Prometheus can keep its connection.
constexpr unsigned idle_seconds = 120;

std::string_view remedy_for(int error) {
  switch (error) {
    case EADDRINUSE:
      return "stop the program that has the port (`ss -ltnp` names it), or set metrics to another";
    case EADDRNOTAVAIL:
      return "set metrics to an address that `ip address` lists, since the kernel does not have those of DPDK's ports";
    case EACCES:
      return "set metrics to a port above 1023";
    default:
      return "set metrics to another address";
  }
}

template <typename Address>
bool bind_to(const Descriptor& socket, const Address& address) {
  return bind(socket.get(), reinterpret_cast<const sockaddr*>(&address), sizeof address) == 0;
}

bool set_option(const Descriptor& socket, int level, int name, int value) {
  return setsockopt(socket.get(), level, name, &value, sizeof value) == 0;
}

bool bind_to(const Descriptor& socket, const config::ListenAddress& where) {
  const ByteView octets = where.address.octets();
  if (where.address.family() == wire::Family::v4) {
    sockaddr_in address{.sin_family = AF_INET, .sin_port = htons(where.port)};
    std::memcpy(&address.sin_addr, octets.data(), sizeof address.sin_addr);
    return bind_to(socket, address);
  }
  sockaddr_in6 address{.sin6_family = AF_INET6, .sin6_port = htons(where.port)};
  std::memcpy(&address.sin6_addr, octets.data(), sizeof address.sin6_addr);
  return set_option(socket, IPPROTO_IPV6, IPV6_V6ONLY, 0) && bind_to(socket, address);
}

// SO_REUSEADDR disregards the connections that a killed edge left behind, but not another listener.
Descriptor listen_on(const config::ListenAddress& where) {
  const int family = where.address.family() == wire::Family::v4 ? AF_INET : AF_INET6;
  Descriptor listener{socket(family, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0)};
  if (listener && set_option(listener, SOL_SOCKET, SO_REUSEADDR, 1) && bind_to(listener, where) &&
      listen(listener.get(), SOMAXCONN) == 0) {
    return listener;
  }
  const int error = errno;
  throw std::runtime_error{
      fmt::format("cannot serve metrics on {}: {}; {}", to_string(where), std::strerror(error), remedy_for(error))};
}

}  // namespace

// The library counts references to a response, so many clients can share one.
class Answer {
 public:
  explicit Answer(Reply reply)
      : status_(reply.status),
        response_(MHD_create_response_from_buffer(reply.body.size(), reply.body.data(), MHD_RESPMEM_MUST_COPY),
                  MHD_destroy_response) {
    if (!response_) return;
    MHD_add_response_header(response_.get(), "Content-Type", reply.content_type);
    MHD_add_response_header(response_.get(), "Cache-Control", "no-store");
    if (status_ == MHD_HTTP_METHOD_NOT_ALLOWED) MHD_add_response_header(response_.get(), "Allow", "GET, HEAD");
  }

  [[nodiscard]] MHD_Result send_on(MHD_Connection* connection) const {
    return MHD_queue_response(connection, status_, response_.get());
  }

 private:
  unsigned status_;
  std::shared_ptr<MHD_Response> response_;
};

class HttpServer::State {
 public:
  State(const config::ListenAddress& where, Handler handler) : handler_(std::move(handler)) {
    const Descriptor listener = listen_on(where);
    // The library closes its copy. Its own limit on clients is a backstop: those evicted take a turn to go.
    daemon_ = MHD_start_daemon(MHD_USE_EPOLL | MHD_ALLOW_SUSPEND_RESUME, 0, nullptr, nullptr, &State::on_request, this,
                               MHD_OPTION_LISTEN_SOCKET, fcntl(listener.get(), F_DUPFD_CLOEXEC, 0),  //
                               MHD_OPTION_NOTIFY_CONNECTION, &State::on_connection, this,            //
                               MHD_OPTION_CONNECTION_LIMIT, unsigned{2 * max_clients},               //
                               MHD_OPTION_CONNECTION_TIMEOUT, idle_seconds,                          //
                               MHD_OPTION_END);
    if (daemon_ == nullptr) {
      throw std::runtime_error{fmt::format("cannot serve metrics on {}: {}", to_string(where), std::strerror(errno))};
    }
  }
  State(const State&) = delete;
  State& operator=(const State&) = delete;

  // The library aborts if it is stopped with a connection suspended.
  ~State() {
    handler_ = [](std::string_view /*path*/) { return stopping(); };
    answer_waiting(stopping());
    MHD_run(daemon_);
    MHD_stop_daemon(daemon_);
  }

  void poll(std::chrono::milliseconds timeout) {
    MHD_run_wait(daemon_, std::exchange(resumed_, false) ? 0 : static_cast<std::int32_t>(timeout.count()));
  }

  void answer_waiting(Reply reply) {
    const Answer answer{std::move(reply)};
    for (Client& client : clients_) {
      if (!std::exchange(client.waiting, false)) continue;
      client.answer = answer;
      MHD_resume_connection(client.connection);
      resumed_ = true;
    }
  }

  [[nodiscard]] std::uint16_t port() const { return MHD_get_daemon_info(daemon_, MHD_DAEMON_INFO_BIND_PORT)->port; }
  [[nodiscard]] std::uint64_t evictions() const { return evictions_; }

 private:
  struct Client {
    MHD_Connection* connection = nullptr;
    bool waiting = false;
    std::optional<Answer> answer;  // from the end of its wait until the library asks again
  };

  static Reply stopping() { return {.status = MHD_HTTP_SERVICE_UNAVAILABLE, .body = "stopping\n"}; }

  static void on_connection(void* self, MHD_Connection* connection, void** /*context*/,
                            MHD_ConnectionNotificationCode event) noexcept {
    State& state = *static_cast<State*>(self);
    if (event == MHD_CONNECTION_NOTIFY_STARTED) return state.admit(connection);
    std::erase_if(state.clients_, [&](const Client& client) { return client.connection == connection; });
  }

  // Called for a request's head, for each piece of its content, at its end, and again after a wait. To answer before
  // the end is to close the connection.
  static MHD_Result on_request(void* self, MHD_Connection* connection, const char* path, const char* method,
                               const char* /*version*/, const char* /*content*/, std::size_t* content_size,
                               void** request) noexcept {
    if (std::strcmp(method, "GET") != 0 && std::strcmp(method, "HEAD") != 0) {
      return Answer{{.status = MHD_HTTP_METHOD_NOT_ALLOWED, .body = "use GET or HEAD\n"}}.send_on(connection);
    }
    if (std::exchange(*request, self) == nullptr || std::exchange(*content_size, 0) != 0) return MHD_YES;
    return static_cast<State*>(self)->respond(connection, path);
  }

  // The library reads the end of the evicted client's stream, and closes it.
  void admit(MHD_Connection* connection) {
    clients_.push_back({.connection = connection});
    if (clients_.size() <= max_clients) return;
    const auto stalest = std::ranges::find(clients_, false, &Client::waiting);
    shutdown(MHD_get_connection_info(stalest->connection, MHD_CONNECTION_INFO_CONNECTION_FD)->connect_fd, SHUT_RDWR);
    clients_.erase(stalest);
    ++evictions_;
  }

  MHD_Result respond(MHD_Connection* connection, std::string_view path) {
    const auto client = std::ranges::find(clients_, connection, &Client::connection);
    if (client == clients_.end()) return MHD_NO;  // evicted
    clients_.splice(clients_.end(), clients_, client);

    if (const std::optional<Answer> answer = std::exchange(client->answer, {})) return answer->send_on(connection);
    if (std::optional<Reply> reply = handler_(path)) return Answer{std::move(*reply)}.send_on(connection);
    if (std::cmp_greater_equal(std::ranges::count(clients_, true, &Client::waiting), max_waiting)) {
      return Answer{{.status = MHD_HTTP_SERVICE_UNAVAILABLE, .body = "too many requests at once\n"}}.send_on(
          connection);
    }
    client->waiting = true;
    MHD_suspend_connection(connection);
    return MHD_YES;
  }

  Handler handler_;
  std::list<Client> clients_;  // by their last request, or else their arrival
  std::uint64_t evictions_ = 0;
  bool resumed_ = false;
  MHD_Daemon* daemon_ = nullptr;
};

HttpServer::HttpServer(const config::ListenAddress& where, Handler handler)
    : state_(std::make_unique<State>(where, std::move(handler))) {}

HttpServer::~HttpServer() = default;

void HttpServer::poll(std::chrono::milliseconds timeout) {
  state_->poll(timeout);
}

void HttpServer::answer_waiting(Reply reply) {
  state_->answer_waiting(std::move(reply));
}

std::uint16_t HttpServer::port() const {
  return state_->port();
}

std::uint64_t HttpServer::evictions() const {
  return state_->evictions();
}

}  // namespace headway::metrics
