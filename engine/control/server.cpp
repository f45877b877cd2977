#include "engine/control/server.hpp"

#include <fcntl.h>
#include <fmt/core.h>
#include <poll.h>
#include <sys/file.h>
#include <sys/socket.h>
#include <sys/stat.h>

#include <array>
#include <cerrno>
#include <optional>
#include <system_error>
#include <vector>

#include "engine/control/answer.hpp"
#include "engine/control/socket.hpp"

namespace headway::control {
namespace {

// Past this the oldest client makes room, so stuck ones cost a bounded amount and lock nobody out.
constexpr std::size_t max_clients = 32;
constexpr std::size_t max_request = std::size_t{16} * 1024;  // room for any URL that a client can ask for

// The kernel drops the lock when its holder dies. On a file system with no locks, the socket is the only guard.
Descriptor lock_folder(const std::string& dir) {
  Descriptor folder{open(dir.c_str(), O_RDONLY | O_DIRECTORY | O_CLOEXEC)};
  if (folder && flock(folder.get(), LOCK_EX | LOCK_NB) != 0 && errno == EWOULDBLOCK) {
    throw std::runtime_error{
        fmt::format("another instance is already running with {}; stop it, or give this one a folder of its own", dir)};
  }
  return folder;
}

// Removes a socket that nobody listens on, and nothing else.
void remove_stale(const std::string& path) {
  struct stat status{};
  if (lstat(path.c_str(), &status) != 0) return;
  if (!S_ISSOCK(status.st_mode)) throw std::system_error{EEXIST, std::generic_category(), path};
  try {
    connect_to(path);
  } catch (const std::system_error& error) {
    if (error.code() != std::errc::connection_refused) throw;
    unlink(path.c_str());
    return;
  }
  throw std::runtime_error{fmt::format(
      "another instance is already running with the control socket {}; stop it, or set another control path", path)};
}

bool must_wait() {
  return errno == EAGAIN || errno == EINTR;
}

}  // namespace

class Server::State {
 public:
  State(const Endpoint& endpoint, Handler handler) : handler_(std::move(handler)), lock_(lock_folder(endpoint.dir)) {
    std::string failures;
    for (const std::string& candidate : socket_paths(endpoint)) {
      try {
        mkdir(candidate.substr(0, candidate.rfind('/')).c_str(), 0755);  // if this matters, listening fails and says so
        remove_stale(candidate);
        listener_ = listen_at(candidate);
        path_ = candidate;
        return;
      } catch (const std::system_error& error) {
        failures += fmt::format("{}; ", error.what());
      }
    }
    throw std::runtime_error{fmt::format(
        "cannot create the control socket: {}set control in headway.toml to a new path that this user can write",
        failures)};
  }
  State(const State&) = delete;
  State& operator=(const State&) = delete;
  ~State() { unlink(path_.c_str()); }

  void poll(std::chrono::milliseconds timeout) {
    std::vector<pollfd> watched{{.fd = listener_.get(), .events = POLLIN}};
    for (const Client& client : clients_) {
      watched.push_back({.fd = client.socket.get(), .events = static_cast<short>(client.answer ? POLLOUT : POLLIN)});
    }
    if (::poll(watched.data(), watched.size(), static_cast<int>(timeout.count())) <= 0) return;

    accept_one();
    for (Client& client : clients_) {
      if (!client.answer) receive(client);
      if (client.answer && client.socket) transmit(client);
    }
    std::erase_if(clients_, [](const Client& client) { return !client.socket; });
    if (clients_.size() > max_clients) clients_.erase(clients_.begin());
  }

  [[nodiscard]] Descriptor& caller() { return *caller_; }
  [[nodiscard]] const std::string& path() const { return path_; }

 private:
  struct Client {
    Descriptor socket;  // closed when there is no more to do
    std::string request;
    std::optional<std::string> answer;
    std::size_t sent = 0;
  };

  void accept_one() {
    Descriptor socket{accept4(listener_.get(), nullptr, nullptr, SOCK_NONBLOCK | SOCK_CLOEXEC)};
    if (socket) clients_.push_back({.socket = std::move(socket)});
  }

  void receive(Client& client) {
    std::array<char, max_request> block{};
    const ssize_t count = read(client.socket.get(), block.data(), block.size());
    if (count < 0 && must_wait()) return;
    if (count < 0 || (count == 0 && client.request.empty())) {
      client.socket = Descriptor{};
      return;
    }
    client.request.append(block.data(), static_cast<std::size_t>(count));
    const std::size_t end = client.request.find_first_of("\r\n");
    if (end != std::string::npos || count == 0) {
      caller_ = &client.socket;
      client.answer = answer(client.request.substr(0, end));
    } else if (client.request.size() >= max_request) {
      client.answer = error_answer("the request is too long");
    }
  }

  std::string answer(std::string_view request) {
    try {
      return handler_(request);
    } catch (const std::exception& error) {
      return error_answer(error.what());
    }
  }

  static void transmit(Client& client) {
    const std::string_view rest = std::string_view{*client.answer}.substr(client.sent);
    const ssize_t count = send(client.socket.get(), rest.data(), rest.size(), MSG_NOSIGNAL);
    if (count < 0 && must_wait()) return;
    if (count > 0) client.sent += static_cast<std::size_t>(count);
    if (count < 0 || client.sent == client.answer->size()) client.socket = Descriptor{};
  }

  Handler handler_;
  Descriptor lock_;
  Descriptor listener_;
  std::string path_;
  std::vector<Client> clients_;  // oldest first
  Descriptor* caller_ = nullptr;
};

Server::Server(const Endpoint& endpoint, Handler handler)
    : state_(std::make_unique<State>(endpoint, std::move(handler))) {}

Server::~Server() = default;

void Server::poll(std::chrono::milliseconds timeout) {
  state_->poll(timeout);
}

Descriptor& Server::caller() {
  return state_->caller();
}

const std::string& Server::path() const {
  return state_->path();
}

}  // namespace headway::control
